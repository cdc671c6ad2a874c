"""All of an engine's input partitions: what has been fetched, and what may be applied."""

import asyncio
from collections.abc import Iterator, Sequence

from monitor.journal.arrivals import Arrivals
from monitor.journal.input_partition import WORKER_OUTPUT, Input
from monitor.journal.steps import Batch, Run, Step, input_lost
from monitor.log.base import LogError, OffsetGone, Reader, TopicPartition
from monitor.log.merge import merged, releasable
from monitor.market.times import NEVER

# Any event may become a record, and a commit must stay small enough to meet its deadline.
_EVENTS_PER_STEP, _LEAST_EACH = 10_000, 100
# So that a flood of findings cannot make a halt wait.
_WORKER_EVENTS_PER_STEP = 200
_BRIEF_WAIT_SECONDS = 0.01
_LOOP_TURNS = 4


class Inputs:
    def __init__(self, reader: Reader, run: Run, max_ahead_ns: int | None = None) -> None:
        """`max_ahead_ns` is None on the event clock."""
        self._reader, self._run, self._max_ahead_ns = reader, run, max_ahead_ns
        self.partitions: list[Input] = []
        self._fetching: asyncio.Task[None] | None = None
        self.follow_positions()

    def follow_positions(self) -> None:
        """Open a partition for each of the checkpoint's positions that has none at that place."""
        checkpoint, policy = self._run.checkpoint, self._run.engine.context.policy
        kept = {(each.name, each.position, each.feed): each for each in self.partitions}
        self.partitions = []
        for name, position in checkpoint.positions.items():
            tp = TopicPartition.parse(name)
            feed = checkpoint.feeds[tp.topic]
            arrivals = None if self._max_ahead_ns is None else Arrivals(self._max_ahead_ns)
            self.partitions.append(
                kept.get((name, position, feed)) or Input(tp, feed, policy, position, arrivals)
            )
        self._confirmed: dict[TopicPartition, int] = {}
        self.partitions.sort(key=lambda each: each.rank)
        self._market = [each for each in self.partitions if each.feed != WORKER_OUTPUT]

    async def learn_ends(self, *, uncommitted: bool = False) -> dict[TopicPartition, int]:
        partitions = [each.tp for each in self.partitions]
        ends = await self._reader.ends(partitions, uncommitted=uncommitted)
        for each in self.partitions:
            each.end = max(each.end, ends[each.tp])
        return ends

    def reached(self, ends: dict[TopicPartition, int]) -> bool:
        return all(each.position[0] >= ends.get(each.tp, 0) for each in self._market)

    def lag(self) -> dict[str, int]:
        """Offsets not yet applied, by feed."""
        behind = dict.fromkeys((each.feed for each in self.partitions), 0)
        for each in self.partitions:
            behind[each.feed] += max(0, each.end - each.position[0])
        return behind

    async def fetch(self, wait: float) -> None:
        """Bring more events into the queues. Raises `OffsetGone`; see `step_past`.

        In a backlog the next fetch is left running, so the broker works while the engine does.
        """
        if self._fetching is None:
            if any(each.can_decode for each in self.partitions):
                wait = 0
            elif any(each.has_unread or each.queue for each in self.partitions):
                wait = min(wait, _BRIEF_WAIT_SECONDS)
            if hungry := [each for each in self.partitions if each.has_room]:
                self._fetching = asyncio.create_task(self._fetch(hungry, wait))
        if self._fetching and not any(each.can_decode for each in self.partitions):
            await asyncio.wait([self._fetching])
        else:
            # A request and its answer each take several turns of the event loop.
            for _ in range(_LOOP_TURNS):
                await asyncio.sleep(0)
        if self._fetching and self._fetching.done():
            done, self._fetching = self._fetching, None
            done.result()
        for each in self.partitions:
            each.decode()

    async def _fetch(self, partitions: list[Input], wait: float) -> None:
        slices = await self._reader.fetch({each.tp: each.next_offset for each in partitions}, wait)
        for each in partitions:
            if each.tp in slices:
                each.receive(slices[each.tp])

    def close(self) -> None:
        if self._fetching and not self._fetching.cancel() and not self._fetching.cancelled():
            self._fetching.exception()

    async def confirm_order(self) -> None:
        """Learn of all that was written before, or together with, what has been fetched."""
        if any(each.next_offset > self._confirmed.get(each.tp, 0) for each in self._market):
            confirmed = {
                each.tp: max(each.committed_end, each.next_offset) for each in self._market
            }
            await self.learn_ends(uncommitted=True)
            self._confirmed = confirmed

    async def step_past(self, gone: OffsetGone) -> list[Step]:
        """Carry on from what a partition still holds, and say what was lost."""
        lost = next(each for each in self.partitions if each.tp == gone.tp)
        start = (await self._reader.offsets_at([lost.tp], None))[lost.tp]
        end = (await self._reader.ends([lost.tp], uncommitted=True))[lost.tp]
        if start <= lost.next_offset <= end:
            raise LogError(str(gone))
        offset = lost.position[0]
        if offset < start:
            what = f"offsets {offset} to {start - 1} of {lost.name} were deleted unread"
        else:
            what = f"{lost.name} was emptied or cut back, so it is read again from its start"
        return [
            {"seek": {lost.name: (start, 0)}},
            input_lost(what, lane=lost.name, offset=offset, resumed_at=start),
        ]

    def batches(self) -> Iterator[Batch]:
        """What can be applied now."""
        most = max(_LEAST_EACH, _EVENTS_PER_STEP // (sum(bool(e.queue) for e in self._market) or 1))
        queues = [each.queue.head(most) for each in self._market]
        counts = releasable(queues, [e.has_unread or len(e.queue) > most for e in self._market])
        yield from _batch(self._market, counts)

    def worker_batches(self) -> Iterator[Batch]:
        """What workers have passed on, once no other input waits: it may move the clock."""
        state = self._run.engine.state
        # A finding needs a time at which to join the queue. The background worker sends one.
        has_time = state.started_at is not None or state.surveillance.handed_over
        if has_time and not any(each.queue or each.has_unread for each in self._market):
            for each in self.partitions[len(self._market) :]:
                yield from _batch([each], [min(len(each.queue), _WORKER_EVENTS_PER_STEP)])


def _batch(partitions: Sequence[Input], counts: Sequence[int]) -> Iterator[Batch]:
    step: Step = {"read": {}}
    released, totals = [], dict[str, int]()
    first_ts, last_ts = NEVER, 0
    for each, count in zip(partitions, counts, strict=True):
        before, queue = each.position, each.release(count)
        if each.position != before:
            step["read"][each.name] = each.position
        if each.arrivals and (runs := each.arrivals.runs(queue.events)):
            step.setdefault("arrived", {})[each.name] = runs
        if queue:
            released.append(queue)
            totals[each.feed] = totals.get(each.feed, 0) + count
            first_ts, last_ts = min(first_ts, queue.stamps[0]), max(last_ts, queue.newest)
        if each.feed == WORKER_OUTPUT:
            first_ts, last_ts = 0, NEVER
    if step["read"]:
        yield Batch(step, merged(released), totals, first_ts, last_ts)
