"""All of an engine's input partitions: what has been fetched, and what may be applied."""

import asyncio
import time
from collections.abc import Iterator, Sequence

from monitor.daemon.outages import Outages
from monitor.journal.arrivals import Arrivals
from monitor.journal.input_partition import WORKER_OUTPUT, Input
from monitor.journal.steps import Batch, Run, Step, input_lost
from monitor.log.base import LogError, LogsParted, OffsetGone, Reader, TopicPartition
from monitor.log.merge import merged, releasable
from monitor.market.times import NEVER

# Any event may become a record, and a commit must stay small enough to meet its deadline.
_EVENTS_PER_STEP, _LEAST_EACH = 10_000, 10
# Nothing else runs during a step. One that took seconds would cost the instance its lead before
# it could commit, and then its successor too. So steps start small, and grow while they are quick.
_FIRST_STEP_EVENTS, _STEP_SECONDS = 100, 0.1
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
        self._step_events = min(_FIRST_STEP_EVENTS, _EVENTS_PER_STEP)
        self._outages = Outages(reader, run.checkpoint, on_wall=max_ahead_ns is not None)
        # On the event clock: those that may hold earlier events than what has been fetched.
        self._unconfirmed: set[TopicPartition] = set()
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
            each.end = max(each.end, ends.get(each.tp, 0))
        return ends

    def reached(self, ends: dict[TopicPartition, int]) -> bool:
        """Whether all is applied up to `ends`. One that they lack must be heard from first."""
        unreadable = self._reader.outages()
        for each in self._market:
            if each.tp not in unreadable:
                ends.setdefault(each.tp, each.end)
        return all(
            each.position[0] >= ends.get(each.tp, NEVER) or each.tp in self._outages.given_up
            for each in self._market
        )

    def outage_steps(self) -> list[Step]:
        """Stop waiting for partitions that cannot be read, and say which feeds that blinds."""
        steps = self._outages.steps()
        for each in self.partitions if self._outages.given_up else ():
            if each.tp in self._outages.given_up:
                each.end = each.next_offset
        return steps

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
        is_new = any(each.next_offset > self._confirmed.get(each.tp, 0) for each in self._market)
        if is_new or self._unconfirmed - self._outages.given_up:
            confirmed = {
                each.tp: max(each.committed_end, each.next_offset) for each in self._market
            }
            ends = await self.learn_ends(uncommitted=True)
            self._confirmed, self._unconfirmed = confirmed, confirmed.keys() - ends.keys()

    async def step_past(self, gone: OffsetGone) -> list[Step]:
        """Carry on from what a partition still holds, and say what was lost."""
        lost = next((each for each in self.partitions if each.tp == gone.tp), None)
        start = (await self._reader.offsets_at([gone.tp], None)).get(gone.tp)
        end = (await self._reader.ends([gone.tp], uncommitted=True)).get(gone.tp)
        if lost is None or start is None or end is None:
            # The next fetch that reaches it finds the same.
            return []
        offset, resumed_at = lost.position[0], (start, 0)
        if isinstance(gone, LogsParted) and gone.offset is not None:
            resumed_at = max(resumed_at, min(lost.position, (gone.offset, 0)))
            what = f"{lost.name} was cut back to offset {gone.offset}, and is read on from there"
        elif isinstance(gone, LogsParted):
            what = f"{lost.name} is not the log that was read, so it is read from its start"
        elif start <= lost.next_offset <= end:
            raise LogError(str(gone))
        elif offset < start:
            what = f"offsets {offset} to {start - 1} of {lost.name} were deleted unread"
        else:
            what = f"{lost.name} was emptied or cut back, so it is read again from its start"
        # What it has fetched is of the old log, even where the position stays.
        self.partitions.remove(lost)
        return [
            {"seek": {lost.name: resumed_at}},
            input_lost(what, lane=lost.name, offset=offset, resumed_at=resumed_at[0]),
        ]

    def batches(self) -> Iterator[Batch]:
        """What can be applied now. The time that the caller takes sizes the next step."""
        most = max(
            _LEAST_EACH, self._step_events // (sum(bool(e.queue) for e in self._market) or 1)
        )
        queues = [each.queue.head(most) for each in self._market]
        unsure = self._unconfirmed - self._outages.given_up
        unread = [e.has_unread or len(e.queue) > most or e.tp in unsure for e in self._market]
        is_cut_short = any(len(each.queue) > most for each in self._market)
        counts, started = releasable(queues, unread), time.perf_counter()
        yield from _batch(self._market, counts)
        seconds = time.perf_counter() - started
        if seconds > _STEP_SECONDS:
            self._step_events = max(_LEAST_EACH, int(sum(counts) * _STEP_SECONDS / seconds))
        elif is_cut_short and any(counts) and seconds < _STEP_SECONDS / 2:
            self._step_events = min(2 * self._step_events, _EVENTS_PER_STEP)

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
