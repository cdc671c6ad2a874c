"""Each fault once. `make chaos` is the long form."""

import pytest

from tests.chaos.faults import Faults
from tests.chaos.run import chaos


@pytest.mark.timeout(600)
@pytest.mark.parametrize(
    ("brokers", "count"), [(3, len(Faults.ON_KAFKA)), (0, 6)], ids=["kafka", "embedded"]
)
def test_no_decision_or_acknowledgement_is_lost_or_repeated(tmp_path, brokers, count):
    figures = chaos(tmp_path, seed=7, count=count, brokers=brokers)
    assert figures["decisions"] > 20
    assert figures["confirmed_acknowledgements"] > 0
