"""Takes a journal entry's steps again, on the records that are still in the input topics."""

from bisect import bisect_left

from monitor.engine.context import Record
from monitor.journal.checkpoint import Position
from monitor.journal.entries import Entry
from monitor.journal.input_partition import Input, without_future
from monitor.journal.steps import Run, Step
from monitor.log.base import OffsetGone, Reader, TopicPartition
from monitor.log.merge import Queue, merged
from monitor.market.events import Event
from monitor.market.times import NEVER

_EMPTY_FETCHES = 10


class Rerun:
    """Raises `OffsetGone` where an input record has been deleted."""

    def __init__(self, reader: Reader, run: Run) -> None:
        self._reader, self.run = reader, run
        self._inputs: dict[str, Input] = {}

    async def repeat(self, entry: Entry) -> list[Record]:
        records = []
        for step in entry["steps"]:
            if "seek" in step or "policy" in step:
                self._inputs.clear()
            records += self.run.take(step, await self._events(step))
        self.run.checkpoint.commit = entry["commit"]
        self.run.checkpoint.heads |= entry["heads"]
        return records

    async def _events(self, step: Step) -> list[Event]:
        partitions = []
        for each in sorted(map(self._input, step.get("read", ())), key=lambda each: each.rank):
            offset, index = step["read"][each.name]
            queue = await self._up_to(each, (offset, index))
            partitions.append(without_future(queue, step.get("latest", NEVER)))
        return merged(partitions)

    def _input(self, name: str) -> Input:
        if name not in self._inputs:
            checkpoint, tp = self.run.checkpoint, TopicPartition.parse(name)
            policy, position = self.run.engine.context.policy, checkpoint.positions[name]
            self._inputs[name] = Input(tp, checkpoint.feeds[tp.topic], policy, position)
        return self._inputs[name]

    async def _up_to(self, tp: Input, position: Position) -> Queue:
        empty = 0
        while (tp.next_offset, 0) < position:
            offset = tp.next_offset
            if fetched := (await self._reader.fetch({tp.tp: offset}, 0.2)).get(tp.tp):
                tp.receive(fetched)
            if (empty := empty + 1 if tp.next_offset == offset else 0) > _EMPTY_FETCHES:
                raise OffsetGone(tp.tp, offset)
        tp.decode(everything=True)
        count = bisect_left(tp.queue.events, position, key=lambda event: event.origin[2:])
        return tp.release(count)
