"""Takes a journal entry's steps again, on the records that are still in the input topics.

Only the release that wrote an entry repeats it exactly. Each takeover's first entry names its
release and holds the checkpoint that it started from, so where the release changes the second
run starts from that checkpoint, as the daemon did.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from importlib.metadata import version

from monitor.engine.context import Record
from monitor.journal.arrivals import refused_after
from monitor.journal.checkpoint import Position
from monitor.journal.entries import Entry, snapshot_of
from monitor.journal.input_partition import Input
from monitor.journal.published_alerts import PublishedAlerts
from monitor.journal.steps import Run, Step
from monitor.log.base import OffsetGone, Reader, TopicPartition
from monitor.log.merge import merged
from monitor.market.events import Command, Event
from monitor.market.times import NEVER

RELEASE = version("haltmon")
_EMPTY_FETCHES = 10


class Rerun:
    """Starts before `first`, an entry with a snapshot. Raises `OffsetGone` for deleted input."""

    def __init__(self, reader: Reader, first: Entry) -> None:
        self._reader = reader
        self._inputs: dict[str, Input] = {}
        self._alerts = PublishedAlerts()
        self.run = Run(snapshot_of(first))
        self.release: str = first.get("release", RELEASE)

    @property
    def is_exact(self) -> bool:
        """Whether this release wrote the entry that was last repeated."""
        return self.release == RELEASE

    async def repeat(self, entry: Entry, published: Sequence[Record] = ()) -> list[Record]:
        """`published` are the entry's outputs. Only another release's alerts are looked at."""
        if entry.get("release", self.release) != self.release:
            self.run, self.release = Run(snapshot_of(entry)), entry["release"]
            self._inputs.clear()
        if not self.is_exact:
            self._alerts.add(published)
        records = []
        for step in entry["steps"]:
            if "seek" in step or "policy" in step:
                self._inputs.clear()
            records += self._take(step, await self._events(step))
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

    async def _events(self, step: Step) -> list[Event]:
        partitions = []
        for each in sorted(map(self._input, step.get("read", ())), key=lambda each: each.rank):
            offset, index = step["read"][each.name]
            count = await self._count_up_to(each, (offset, index))
            if runs := step.get("arrived", {}).get(each.name):
                each.as_recorded(runs)
            partitions.append(refused_after(each.release(count), step.get("latest", NEVER)))
        return merged(partitions)

    def _input(self, name: str) -> Input:
        if name not in self._inputs:
            checkpoint, tp = self.run.checkpoint, TopicPartition.parse(name)
            policy, position = self.run.engine.context.policy, checkpoint.positions[name]
            self._inputs[name] = Input(tp, checkpoint.feeds[tp.topic], policy, position)
        return self._inputs[name]

    async def _count_up_to(self, tp: Input, position: Position) -> int:
        empty = 0
        while (tp.next_offset, 0) < position:
            offset = tp.next_offset
            if fetched := (await self._reader.fetch({tp.tp: offset}, 0.2)).get(tp.tp):
                tp.receive(fetched)
            if (empty := empty + 1 if tp.next_offset == offset else 0) > _EMPTY_FETCHES:
                raise OffsetGone(tp.tp, offset)
        tp.decode(everything=True)
        return bisect_left(tp.queue.events, position, key=lambda event: event.origin[2:])


def _split_at_commands(events: list[Event]) -> Iterator[list[Event]]:
    """A command may name an alert that an event just before it raised."""
    start = 0
    for index, event in enumerate(events):
        if type(event) is Command:
            yield events[start:index]
            start = index
    yield events[start:]
