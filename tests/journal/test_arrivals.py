import json

import pytest

from monitor.engine.policy import Policy
from monitor.journal.arrivals import Arrivals
from monitor.journal.input_partition import Input
from monitor.log.base import Slice, TopicPartition

NOW, SECOND = 1_449_648_000 * 10**9, 10**9
KINDS = {
    "emini": {"type": "emini_state", "state": "normal"},
    "index": {"type": "index", "value": 9},
}


def arrive(feed, *values):
    """The events of these records, each fetched by itself at `NOW`."""
    partition = Input(
        TopicPartition(feed), feed, Policy(), (0, 0), Arrivals(10 * SECOND, lambda: NOW)
    )
    for offset, value in enumerate(values):
        partition.receive(Slice([offset], [value], offset + 1, offset + 1))
        partition.decode()
    return partition.queue.events


def record(feed, seconds):
    return json.dumps({**KINDS[feed], "ts": NOW + seconds * SECOND}).encode()


@pytest.mark.parametrize(
    ("feed", "stamped", "counted"),
    [
        ("emini", [-1, 0, 1, 10], [-1, 0, 0, 0]),
        # What follows a stamp that was ahead is not hidden by it.
        ("emini", [8, -1], [0, 0]),
        ("emini", [8, 9, -1], [0, 0, 0]),
        # What is late whenever that one really came stays late.
        ("emini", [8, -3], [0, -3]),
        ("emini", [-1, 2, -2], [-1, 0, -2]),
        ("emini", [-1, -2], [-1, -2]),
        # The cutoffs go by an index value's own stamp.
        ("index", [8, -1], [0, -1]),
    ],
)
def test_the_stamp_that_each_event_counts_as_having(feed, stamped, counted):
    events = arrive(feed, *(record(feed, seconds) for seconds in stamped))
    assert [(event.ts - NOW) / SECOND for event in events] == counted


def test_a_refused_event_keeps_its_bytes_and_spares_the_rest_of_its_array():
    early, good = record("emini", 11), record("emini", -1)
    alone, first, second = arrive("emini", early, b"[%b, %b]" % (good, early))
    assert alone.raw == early.decode()
    assert first.ts == NOW - SECOND
    assert json.loads(second.raw) == json.loads(early)
    assert "in the future" in second.reason
