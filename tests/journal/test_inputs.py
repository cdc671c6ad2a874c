"""However records arrive, and wherever a restart falls, events are applied in one order."""

import heapq
import json
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.codec import dump_policy
from monitor.journal.checkpoint import Checkpoint
from monitor.journal.entries import Steps
from monitor.journal.inputs import Inputs
from monitor.journal.rerun import Rerun
from monitor.journal.steps import Run
from monitor.log.base import Lane, Slice
from monitor.policy import Policy

START = 1_449_648_000 * 10**9
LANES = [Lane("reference"), Lane("vx", 0), Lane("vx", 1)]
# A lane is records, and a record is an array of stamps. None is an event that cannot be read.
lane_stamps = st.lists(st.lists(st.none() | st.integers(0, 12), min_size=1, max_size=3), max_size=6)
logs = st.tuples(lane_stamps, lane_stamps, lane_stamps)


@pytest.fixture(autouse=True, scope="module")
def tiny_chunks():
    """So that a few records are enough to leave some fetched but not yet decoded."""
    with (
        patch.multiple("monitor.journal.lanes", _CHUNK_BYTES=1, _ENOUGH_EVENTS=2, _CHUNKS_AHEAD=2),
        patch.multiple("monitor.journal.inputs", _EVENTS_PER_STEP=4, _LEAST_EACH=2),
    ):
        yield


def encoded(record):
    stamps = [stamp if stamp is None else START + stamp for stamp in record]
    return json.dumps([{"type": "heartbeat", "ts": ts} for ts in stamps]).encode()


class ListReader:
    """Hands out `written` records of each lane, as many at a time as `pick` says."""

    def __init__(self, log, pick):
        self.pick = pick
        self.rows = {
            lane: list(enumerate(map(encoded, records)))
            for lane, records in zip(LANES, log, strict=True)
        }
        self.written = {lane: len(rows) for lane, rows in self.rows.items()}

    async def ends(self, lanes, uncommitted=False):
        return dict(self.written)

    async def fetch(self, offsets, wait=0):
        slices = {}
        for lane, offset in offsets.items():
            rows = self.rows[lane][offset : min(offset + self.pick(), self.written[lane])]
            slices[lane] = Slice(rows, offset + len(rows), self.written[lane])
        return slices


class Recording(Run):
    def __init__(self):
        positions = {str(lane): (0, 0) for lane in LANES}
        feeds = {lane.topic: lane.topic for lane in LANES}
        super().__init__(Checkpoint("test", dump_policy(Policy()), 0, positions, feeds))
        self.applied = []

    def take(self, step, events=()):
        self.applied += [(event.ts, event.origin) for event in events]
        return super().take(step)


@settings(max_examples=200)
@given(logs, st.randoms(use_true_random=False))
async def test_a_backlog_is_applied_in_merge_order_across_batches_and_restarts(log, random):
    reader, run = ListReader(log, lambda: random.randint(1, 3)), Recording()
    inputs = Inputs(reader, run)
    while not inputs.reached(await inputs.learn_ends()):
        await inputs.fetch(0)
        for batch in inputs.batches():
            run.take(batch.step, batch.events)
            if random.choice((False, True)):
                inputs.close()
                inputs = Inputs(reader, run)
    lanes = [
        [
            (0 if stamp is None else START + stamp, (*lane, offset, index))
            for offset, record in enumerate(records)
            for index, stamp in enumerate(record)
        ]
        for lane, records in zip(LANES, log, strict=True)
    ]
    assert run.applied == list(heapq.merge(*lanes, key=lambda each: each[0]))


@settings(max_examples=200)
@given(logs, st.randoms(use_true_random=False))
async def test_the_journal_repeats_the_order_of_a_live_run(log, random):
    reader, live, steps = ListReader(log, lambda: random.randint(1, 3)), Recording(), Steps()
    total, latest = dict(reader.written), START + 6
    reader.written = dict.fromkeys(LANES, 0)
    inputs = Inputs(reader, live)
    while not inputs.reached(total):
        if unwritten := [lane for lane in LANES if reader.written[lane] < total[lane]]:
            reader.written[random.choice(unwritten)] += 1
        latest += random.randint(0, 1)
        await inputs.fetch(0)
        for batch in inputs.batches(latest):
            live.take(batch.step, batch.events)
            steps.add(batch.step, batch)
    again = Recording()
    entry = json.loads(json.dumps({"steps": steps.taken, "commit": 1, "heads": {}}))
    await Rerun(reader, again).repeat(entry)
    assert again.applied == live.applied
    assert len(live.applied) == sum(len(record) for lane in log for record in lane)
