"""All of an engine's input lanes: what has been fetched, and what may be applied."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from monitor.alerts.queue import CRITICAL
from monitor.daemon.lanes import WORKER_OUTPUT, Input, without_future
from monitor.daemon.steps import Run, Step, report
from monitor.log.base import Lane, LogError, OffsetGone, Reader
from monitor.log.merge import merged, releasable, stamps_of
from monitor.market.events import Event
from monitor.market.times import NEVER

# A lane with this many events waiting is not fetched, which bounds memory in a backlog.
_ENOUGH_WAITING = 1000
# So that a flood of findings cannot make a halt wait.
_WORKER_EVENTS_PER_STEP = 200
_BRIEF_WAIT_SECONDS = 0.01


class Batch(NamedTuple):
    step: Step
    events: list[Event]
    # How many came from each feed.
    counts: dict[str, int]
    # The earliest of the lanes' first stamps, and the latest of all.
    first_ts: int
    last_ts: int


class Inputs:
    def __init__(self, reader: Reader, run: Run) -> None:
        self._reader, self._run = reader, run
        self.lanes: list[Input] = []
        self.follow_positions()

    def follow_positions(self) -> None:
        """Open a lane for each of the checkpoint's positions that has none at that place."""
        checkpoint, policy = self._run.checkpoint, self._run.engine.context.policy
        kept = {(each.name, each.position): each for each in self.lanes}
        self.lanes = []
        for name, position in checkpoint.positions.items():
            lane = Lane.parse(name)
            feed = checkpoint.feeds[lane.topic]
            self.lanes.append(kept.get((name, position)) or Input(lane, feed, policy, position))
        self.lanes.sort(key=lambda each: each.rank)
        self._market = [each for each in self.lanes if each.feed != WORKER_OUTPUT]

    async def learn_ends(self, *, uncommitted: bool = False) -> dict[Lane, int]:
        lanes = [each.lane for each in self.lanes]
        ends = await self._reader.ends(lanes, uncommitted=uncommitted)
        for each in self.lanes:
            each.end = max(each.end, ends[each.lane])
        return ends

    def reached(self, ends: dict[Lane, int]) -> bool:
        return all(each.position[0] >= ends.get(each.lane, 0) for each in self._market)

    def lag(self) -> dict[str, int]:
        """Offsets not yet applied, by feed."""
        behind = dict.fromkeys((each.feed for each in self.lanes), 0)
        for each in self.lanes:
            behind[each.feed] += max(0, each.end - each.position[0])
        return behind

    async def fetch(self, wait: float) -> bool:
        """True if anything came. Raises `OffsetGone`; see `step_past`."""
        hungry = {each.lane: each for each in self.lanes if len(each.events) < _ENOUGH_WAITING}
        if any(each.has_unread or each.events for each in self.lanes):
            wait = min(wait, _BRIEF_WAIT_SECONDS)
        if not hungry:
            return False
        offsets = {lane: each.next_offset for lane, each in hungry.items()}
        slices = await self._reader.fetch(offsets, wait)
        for lane, fetched in slices.items():
            hungry[lane].receive(fetched)
        return any(fetched.rows for fetched in slices.values())

    async def step_past(self, gone: OffsetGone) -> list[Step]:
        """Carry on from what a lane still holds, and say what was lost."""
        lost = next(each for each in self.lanes if each.lane == gone.lane)
        start = (await self._reader.offsets_at([lost.lane], None))[lost.lane]
        end = (await self._reader.ends([lost.lane], uncommitted=True))[lost.lane]
        if start <= lost.next_offset <= end:
            raise LogError(str(gone))
        offset = lost.position[0]
        if offset < start:
            what = f"offsets {offset} to {start - 1} of {lost.name} were deleted unread"
        else:
            what = f"{lost.name} was emptied or cut back, so it is read again from its start"
        text = f"Input is lost, and a halt may have been missed: {what}"
        return [
            {"seek": {lost.name: (start, 0)}},
            report("input_lost", CRITICAL, text, lane=lost.name, offset=offset, resumed_at=start),
        ]

    def batches(self, latest: int = NEVER) -> Iterator[Batch]:
        """What can be applied now. Events stamped after `latest` are refused."""
        stamps = [
            each.stamps
            if latest == NEVER or max(each.stamps, default=0) <= latest
            else stamps_of(without_future(each.events, latest))
            for each in self._market
        ]
        counts = releasable(stamps, [each.has_unread for each in self._market])
        yield from _batch(self._market, counts, latest)
        # A finding needs a time at which to join the queue.
        if self._run.engine.state.started_at is not None:
            for each in self.lanes[len(self._market) :]:
                yield from _batch([each], [min(len(each.events), _WORKER_EVENTS_PER_STEP)], NEVER)


def _batch(lanes: Sequence[Input], counts: Sequence[int], latest: int) -> Iterator[Batch]:
    step: Step = {"read": {}}
    released, totals = [], dict[str, int]()
    first_ts, last_ts = NEVER, 0
    for each, count in zip(lanes, counts, strict=True):
        before, newest = each.position, max(each.stamps[:count], default=0)
        events = each.release(count)
        if each.position != before:
            step["read"][each.name] = each.position
        if newest > latest:
            events, step["latest"] = without_future(events, latest), latest
        if events:
            released.append(events)
            totals[each.feed] = totals.get(each.feed, 0) + count
            first_ts, last_ts = min(first_ts, events[0].ts), max(last_ts, newest)
        if each.feed == WORKER_OUTPUT:
            first_ts, last_ts = 0, NEVER
    if step["read"]:
        yield Batch(step, merged(released), totals, first_ts, last_ts)
