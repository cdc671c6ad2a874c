"""However records arrive, and wherever a restart falls, events are applied in one order."""

import heapq
import json
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.daemon.inputs import Inputs
from monitor.engine.policy import Policy
from monitor.journal.arrivals import Arrivals
from monitor.journal.checkpoint import Checkpoint
from monitor.journal.codec import dump_policy
from monitor.journal.entries import Steps, snapshot_text
from monitor.journal.rerun import Rerun
from monitor.journal.steps import Run
from monitor.log.base import Slice, TopicPartition
from monitor.market.events import Rejected

START = 1_449_648_000 * 10**9
PARTITIONS = [TopicPartition("reference"), TopicPartition("vx", 0), TopicPartition("vx", 1)]
# A partition is records, and a record is an array of stamps. None is an event that cannot be read.
partition_stamps = st.lists(
    st.lists(st.none() | st.integers(0, 12), min_size=1, max_size=3), max_size=6
)
logs = st.tuples(partition_stamps, partition_stamps, partition_stamps)


@pytest.fixture(autouse=True, scope="module")
def tiny_chunks():
    """So that a few records are enough to leave some fetched but not yet decoded."""
    with (
        patch.multiple(
            "monitor.journal.input_partition",
            _CHUNK_BYTES=1,
            _ENOUGH_EVENTS=2,
            _ENOUGH_QUOTES=2,
            _CHUNKS_AHEAD=2,
        ),
        patch.multiple("monitor.daemon.inputs", _EVENTS_PER_STEP=4, _LEAST_EACH=2),
    ):
        yield


def encoded(record):
    stamps = [stamp if stamp is None else START + stamp for stamp in record]
    return json.dumps([{"type": "heartbeat", "ts": ts} for ts in stamps]).encode()


class ListReader:
    """Hands out `written` records of each partition, as many at a time as `pick` says."""

    def __init__(self, log, pick):
        self.pick = pick
        self.rows = {
            tp: list(enumerate(map(encoded, records)))
            for tp, records in zip(PARTITIONS, log, strict=True)
        }
        self.written = {tp: len(rows) for tp, rows in self.rows.items()}

    def outages(self):
        return {}

    async def ends(self, partitions, uncommitted=False):
        return dict(self.written)

    async def fetch(self, offsets, wait=0):
        slices = {}
        for tp, offset in offsets.items():
            rows = self.rows[tp][offset : min(offset + self.pick(), self.written[tp])]
            numbers, values = [row[0] for row in rows], [row[1] for row in rows]
            slices[tp] = Slice(numbers, values, offset + len(rows), self.written[tp])
        return slices


class Recording(Run):
    def __init__(self):
        positions = {str(tp): (0, 0) for tp in PARTITIONS}
        feeds = {tp.topic: tp.topic for tp in PARTITIONS}
        super().__init__(Checkpoint("test", dump_policy(Policy()), 0, positions, feeds))
        self.applied, self.raw = [], []

    def take(self, step, events=()):
        self.applied += [(event.ts, event.origin) for event in events]
        self.raw += [event.raw for event in events if isinstance(event, Rejected)]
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
    partitions = [
        [
            (0 if stamp is None else START + stamp, (*tp, offset, index))
            for offset, record in enumerate(records)
            for index, stamp in enumerate(record)
        ]
        for tp, records in zip(PARTITIONS, log, strict=True)
    ]
    assert run.applied == list(heapq.merge(*partitions, key=lambda each: each[0]))


@settings(max_examples=200)
@given(logs, st.randoms(use_true_random=False))
async def test_the_journal_repeats_the_order_of_a_live_run(log, random):
    reader, live, steps = ListReader(log, lambda: random.randint(1, 3)), Recording(), Steps()
    total, wall = dict(reader.written), START + 3
    reader.written = dict.fromkeys(PARTITIONS, 0)
    inputs = Inputs(reader, live, max_ahead_ns=3)
    for each in inputs.partitions:
        each.arrivals = Arrivals(3, lambda: wall)
    while not inputs.reached(total):
        if unwritten := [tp for tp in PARTITIONS if reader.written[tp] < total[tp]]:
            reader.written[random.choice(unwritten)] += 1
        wall += random.randint(0, 1)
        await inputs.fetch(0)
        for batch in inputs.batches():
            assert all(event.ts <= wall for event in batch.events)
            live.take(batch.step, batch.events)
            steps.add(batch.step, batch)
    again = Recording()
    entry = {"steps": steps.taken, "commit": 1, "heads": {}, "hash": ""}
    rerun = Rerun(reader, {"snapshot": snapshot_text(again.checkpoint.encode())})
    rerun.run = again
    await rerun.repeat(json.loads(json.dumps(entry)))
    assert (again.applied, again.raw) == (live.applied, live.raw)
    assert len(live.applied) == sum(len(record) for tp in log for record in tp)


@pytest.mark.parametrize(("event_seconds", "largest"), [(0.002, 100), (0.000_001, 3200)])
async def test_steps_stay_brief_however_long_an_event_takes(event_seconds, largest):
    reader, run = ListReader(([], [[0] * 8000], []), lambda: 1), Recording()
    now, sizes = 0, []
    with (
        patch("monitor.daemon.inputs._EVENTS_PER_STEP", 10_000),
        patch("monitor.daemon.inputs.time", SimpleNamespace(perf_counter=lambda: now)),
    ):
        inputs = Inputs(reader, run)
        while not inputs.reached(await inputs.learn_ends()):
            await inputs.fetch(0)
            for batch in inputs.batches():
                sizes.append(len(batch.events))
                now += len(batch.events) * event_seconds
    assert (sum(sizes), max(sizes)) == (8000, largest)
    assert max(sizes[1:]) * event_seconds <= 0.1
