"""Takes decisions and alerts from the log to one destination: in order, and at least once."""

import asyncio
import time
from bisect import bisect_left
from collections import Counter
from contextlib import suppress

from monitor.daemon.instance import Instance
from monitor.daemon.watcher import STARTING
from monitor.engine.context import Record
from monitor.journal.chain import chain_of, parse
from monitor.log.base import LogError, OffsetGone, Reader, Slice, TopicPartition
from monitor.log.scan import rows
from monitor.notify.cursor import Cursor
from monitor.notify.destination import Destination, Meter, Refused, Undelivered
from monitor.notify.tasks import Backoff, Job, keep_running, race, while_active

REFUSALS_BEFORE_SKIPPING = 3
LONGEST_PAUSE_SECONDS = 10
# How far one message may reach into a backlog, in offsets.
MAX_FOLDED = 20_000
# One topic's turn. A backlog of alerts then delays a decision by little.
_TURN_SECONDS = 1
_COUNT_SECONDS = 0.5
# Gathers a burst into one write. What was sent meanwhile is sent again after a crash.
_SAVE_PAUSE_SECONDS = 0.1
_LAST_SAVE_SECONDS = 1.5
_ENROL_RETRY_SECONDS = 0.25


class Sender:
    def __init__(self, instance: Instance, destination: Destination, meter: Meter) -> None:
        self._instance, self._log = instance, instance.log
        self._destination, self._meter = destination, meter
        self._topics = {self._log.partition_of(topic): topic for topic in destination.topics}
        self._cursor = Cursor(self._log, destination.name, list(self._topics))
        self._refusals: Counter[tuple[TopicPartition, int]] = Counter()
        # The offsets of the records that the destination wants, from about the cursor on.
        self._waiting: dict[TopicPartition, list[int]] = {}
        meter.backlog.set_function(self._backlog)

    async def run(self) -> None:
        await self._enrol()
        await keep_running(lambda: while_active(self._instance, self._term), self._meter.failed)

    async def _enrol(self) -> None:
        """Marks where a new destination starts: at once, during the election, and on a standby."""
        while True:
            try:
                return await self._mark_start()
            except asyncio.CancelledError:
                await _on_the_way_out(self._mark_start())
                raise
            except Exception as error:
                if self._instance.watcher.role != STARTING:
                    # The first leader tries again, from the same moment.
                    return self._meter.failed(error)
            await asyncio.sleep(_ENROL_RETRY_SECONDS)

    async def _mark_start(self) -> None:
        async with self._log.reader() as reader:
            await self._cursor.load(reader)
            await self._cursor.save()

    async def _term(self) -> None:
        async with self._log.reader() as reader:
            await self._cursor.load(reader)
            saving = keep_running(self._save, self._meter.failed)
            try:
                await race(self._carry(reader), self._count(), saving)
            except OffsetGone as gone:
                await self._start_over(reader, gone)
            finally:
                await _on_the_way_out(self._cursor.save())

    async def _save(self) -> None:
        await self._cursor.save_when_moved()
        await asyncio.sleep(_SAVE_PAUSE_SECONDS)

    async def _start_over(self, reader: Reader, gone: OffsetGone) -> None:
        """The topic has been cut short, or made again."""
        start = (await reader.span(gone.tp)).start
        self._meter.skipped(f"{gone}; going on from offset {start}")
        self._cursor.move(gone.tp, start)

    async def _carry(self, reader: Reader) -> None:
        backoff, partitions = Backoff(LONGEST_PAUSE_SECONDS), list(self._topics)
        while True:
            slices = await reader.fetch(self._cursor.offsets, 1)
            try:
                for tp in (each for each in partitions if each in slices):
                    if await self._fold(reader, tp, slices[tp]):
                        backoff.reset()
                    else:
                        await self._take_turn(tp, slices[tp], backoff)
                partitions = list(self._topics)
            except Undelivered as error:
                self._meter.failed(error)
                # So that a record that keeps failing does not hold up the other topic too.
                partitions.sort(key=tp.__eq__)
                await backoff.pause()

    async def _fold(self, reader: Reader, tp: TopicPartition, found: Slice) -> bool:
        """Send several records as one message, if the destination would have that."""
        destination = self._destination
        if not destination.folds or not found.offsets:
            return False
        # First the wait, so that what comes during it is seen.
        await destination.ready()
        waiting: dict[int, Record] = {}
        start, end = found.offsets[0], (await reader.ends([tp]))[tp]
        async for offset, value in rows(reader, tp, start, min(end, start + MAX_FOLDED)):
            record = self._record(tp, value)
            if record is None or self._refusals[tp, offset]:
                # These go alone, so that no other record is skipped with one.
                break
            if destination.wants(record):
                waiting[offset] = record | {"evidence": None}
        records = list(waiting.values())
        if (count := destination.how_many(records)) < 2:
            return False
        try:
            await destination.send_folded(records[:count])
        except Refused:
            self._refusals[tp, next(iter(waiting))] += 1
            raise
        self._meter.delivered(count)
        self._cursor.move(tp, list(waiting)[count - 1] + 1)
        return True

    async def _take_turn(self, tp: TopicPartition, found: Slice, backoff: Backoff) -> None:
        deadline = time.monotonic() + _TURN_SECONDS
        for offset, value in found.rows:
            if time.monotonic() > deadline:
                return
            record = self._record(tp, value)
            if record is None:
                self._meter.skipped("the record cannot be read", topic=tp.topic, offset=offset)
            elif self._destination.wants(record):
                await self._send(tp, offset, record, value)
                backoff.reset()
                if self._destination.folds:
                    # Something urgent may have come meanwhile.
                    deadline = 0
            self._cursor.move(tp, offset + 1)
        self._cursor.move(tp, found.next_offset)

    async def _send(self, tp: TopicPartition, offset: int, record: Record, value: bytes) -> None:
        try:
            await self._destination.send(self._topics[tp], record, value)
        except Refused as refusal:
            self._refusals[tp, offset] += 1
            if self._refusals[tp, offset] < REFUSALS_BEFORE_SKIPPING:
                raise
            self._meter.failed(refusal)
            self._meter.skipped(str(refusal), topic=tp.topic, offset=offset, id=record["id"])
        else:
            self._meter.delivered(1)
        del self._refusals[tp, offset]

    def _record(self, tp: TopicPartition, value: bytes) -> Record | None:
        record = parse(value) or {}
        belongs = isinstance(record.get("type"), str) and chain_of(record) == self._topics[tp]
        return record if belongs and "id" in record else None

    async def _count(self) -> None:
        """Reads ahead, since offsets alone would count transaction markers and unwanted records."""
        offsets = dict(self._cursor.offsets)
        self._waiting = {tp: [] for tp in offsets}
        async with self._log.reader() as reader:
            while True:
                slices = await reader.fetch(offsets)
                for tp, found in slices.items():
                    offsets[tp] = found.next_offset
                    waiting = self._waiting[tp]
                    for offset, value in found.rows:
                        if (record := self._record(tp, value)) and self._destination.wants(record):
                            waiting.append(offset)
                    del waiting[: bisect_left(waiting, self._cursor.offsets[tp])]
                if all(found.next_offset >= found.end for found in slices.values()):
                    await asyncio.sleep(_COUNT_SECONDS)

    def _backlog(self) -> int:
        if not self._instance.is_active:
            return 0
        return sum(
            len(waiting) - bisect_left(waiting, self._cursor.offsets[tp])
            for tp, waiting in self._waiting.items()
        )


async def _on_the_way_out(saving: Job) -> None:
    with suppress(LogError, TimeoutError):
        async with asyncio.timeout(_LAST_SAVE_SECONDS):
            await saving
