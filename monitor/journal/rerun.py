"""Takes a journal entry's steps again, on the records that are still in the input topics.

Only the release that wrote an entry repeats it exactly. Each takeover's first entry names its
release and holds the checkpoint that it started from, so where the release changes the second
run starts from that checkpoint, as the daemon did.
"""

from bisect import bisect_left
from collections.abc import AsyncIterator, Iterator, Sequence
from importlib.metadata import version
from typing import Any

from monitor.engine.context import Record
from monitor.journal.arrivals import refused_after
from monitor.journal.checkpoint import Position
from monitor.journal.entries import Entry, snapshot_of
from monitor.journal.input_partition import Input
from monitor.journal.published_alerts import PublishedAlerts
from monitor.journal.steps import Run, Step
from monitor.log.base import OffsetGone, Reader, TopicPartition
from monitor.log.merge import Queue, merged, releasable
from monitor.market.events import Command, Event
from monitor.market.times import NEVER

RELEASE = version("haltmon")
_EMPTY_FETCHES = 10
_PRODUCTS_OF_0_1_0 = (
    *("VX", "VXM", "VXN", "VA", "RPX", "GV", "OV"),
    *("VXEM", "VXEW", "VXAPL", "VXAZN", "VXGS", "VXGOG", "VXIBM"),
)


class Rerun:
    """Starts before `first`, an entry with a snapshot. Raises `OffsetGone` for deleted input."""

    def __init__(self, reader: Reader, first: Entry) -> None:
        self._reader = reader
        self._inputs: dict[str, Input] = {}
        self._alerts = PublishedAlerts()
        self.run = _opening(first)
        # The policy as the journal gives it, with no default filled in.
        self.recorded_policy = snapshot_of(first).policy
        self.release: str = first.get("release", RELEASE)

    @property
    def is_exact(self) -> bool:
        """Whether this release wrote the entry that was last repeated."""
        return self.release == RELEASE

    async def repeat(self, entry: Entry, published: Sequence[Record] = ()) -> list[Record]:
        """`published` are the entry's outputs. Only another release's alerts are looked at."""
        if entry.get("release", self.release) != self.release:
            self.run, self.release = _opening(entry), entry["release"]
            self.recorded_policy = snapshot_of(entry).policy
            self._inputs.clear()
        if not self.is_exact:
            self._alerts.add(published)
        records = []
        for step in entry["steps"]:
            if "seek" in step or "policy" in step:
                self._inputs.clear()
            if "policy" in step:
                self.recorded_policy = step["policy"]
                step = {"policy": _as_meant(step["policy"], self.release)}
            async for events in self._events(step):
                records += self._take(step, events)
        self.run.checkpoint.commit = entry["commit"]
        self.run.checkpoint.heads |= entry["heads"] | {"audit": entry["hash"]}
        return records

    def _take(self, step: Step, events: list[Event]) -> list[Record]:
        if self.is_exact:
            return self.run.take(step, events)
        records = []
        for part in _split_at_commands(events):
            made = self.run.take(step, part)
            self._alerts.rename(self.run.engine.state, made)
            records += made
        return records

    async def _events(self, step: Step) -> AsyncIterator[list[Event]]:
        """The step's events, a few at a time: one step of a backlog may stand for a million."""
        inputs = sorted(map(self._input, step.get("read", ())), key=lambda each: each.rank)
        ends = [(step["read"][each.name][0], step["read"][each.name][1]) for each in inputs]
        latest = step.get("latest", NEVER)
        for each, end in zip(inputs, ends, strict=True):
            if runs := step.get("arrived", {}).get(each.name):
                while (each.next_offset, 0) < end:
                    await self._fetch(each)
                each.decode(everything=True)
                each.as_recorded(runs)
        while True:
            heads = [await self._head(each, end) for each, end in zip(inputs, ends, strict=True)]
            unread = [0 < len(head) == len(e.queue) for e, head in zip(inputs, heads, strict=True)]
            counts = releasable([refused_after(head, latest) for head in heads], unread)
            released = (each.release(count) for each, count in zip(inputs, counts, strict=True))
            yield merged([refused_after(queue, latest) for queue in released])
            if not any(unread):
                return

    async def _head(self, each: Input, end: Position) -> Queue:
        """A partition's next events before `end`. It is empty only if there are none."""
        each.decode()
        while not each.queue and (each.next_offset, 0) < end:
            await self._fetch(each)
            each.decode()
        count = bisect_left(each.queue.events, end, key=lambda event: event.origin[2:])
        return each.queue.head(count)

    def _input(self, name: str) -> Input:
        if name not in self._inputs:
            checkpoint, tp = self.run.checkpoint, TopicPartition.parse(name)
            policy, position = self.run.engine.context.policy, checkpoint.positions[name]
            self._inputs[name] = Input(tp, checkpoint.feeds[tp.topic], policy, position)
        return self._inputs[name]

    async def _fetch(self, each: Input) -> None:
        offset = each.next_offset
        for _ in range(_EMPTY_FETCHES):
            if fetched := (await self._reader.fetch({each.tp: offset}, 0.2)).get(each.tp):
                each.receive(fetched)
            if each.next_offset != offset:
                return
        raise OffsetGone(each.tp, offset)


def _opening(entry: Entry) -> Run:
    snapshot = snapshot_of(entry)
    snapshot.policy = _as_meant(snapshot.policy, entry.get("release"))
    return Run(snapshot)


def _as_meant(policy: dict[str, Any], release: str | None) -> dict[str, Any]:
    """A setting that was left to its default keeps the default of the release that ran."""
    if release == "0.1.0" and policy["rules"] == "cfe-2015" and policy["products"] is None:
        return policy | {"products": list(_PRODUCTS_OF_0_1_0)}
    return policy


def _split_at_commands(events: list[Event]) -> Iterator[list[Event]]:
    """A command may name an alert that an event just before it raised."""
    start = 0
    for index, event in enumerate(events):
        if type(event) is Command:
            yield events[start:index]
            start = index
    yield events[start:]
