"""A few faults, once each. `make chaos` is the long form."""

import pytest

from tests.chaos.faults import Faults
from tests.chaos.run import chaos, cluster


@pytest.mark.timeout(600)
@pytest.mark.parametrize(
    ("brokers", "clock", "kinds"),
    [
        # Other tests stop brokers, cut a log back, delete a topic and set a quota.
        (
            1,
            "event",
            ["kill_active", "stop_active", "freeze_active", "cut_connections", "lose_replies"],
        ),
        (0, "event", Faults.ON_EMBEDDED),
        (0, "wall", Faults.ON_EMBEDDED),
    ],
    ids=["kafka", "embedded", "wall clock"],
)
def test_no_decision_or_acknowledgement_is_lost_or_repeated(tmp_path, brokers, clock, kinds):
    with cluster(tmp_path, brokers) as kafka:
        figures = chaos(tmp_path, kafka, clock, seed=7, count=len(kinds), kinds=kinds)
    assert figures["decisions"] > 10
    assert figures["confirmed_acknowledgements"] > 0
