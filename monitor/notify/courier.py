"""Takes decisions and alerts from the log to one destination: in order, and at least once."""

import asyncio
import time
from bisect import bisect_left
from collections import Counter
from contextlib import suppress

from monitor.context import Record
from monitor.daemon.instance import Instance
from monitor.daemon.watcher import STARTING
from monitor.journal.chain import parse
from monitor.log.base import Lane, LogError, OffsetGone, Reader, Slice
from monitor.notify.cursor import Cursor
from monitor.notify.destination import TOPICS, Destination, Meter, Refused, Undelivered
from monitor.notify.tasks import Backoff, Job, keep_running, race, while_active

REFUSALS_BEFORE_SKIPPING = 3
LONGEST_PAUSE_SECONDS = 10
# One topic's turn. A backlog of alerts then delays a decision by little.
_TURN_SECONDS = 1
_COUNT_SECONDS = 0.5
# Gathers a burst into one write. What was sent meanwhile is sent again after a crash.
_SAVE_PAUSE_SECONDS = 0.1
_LAST_SAVE_SECONDS = 1.5
_ENROL_RETRY_SECONDS = 0.25


class Courier:
    def __init__(self, instance: Instance, destination: Destination, meter: Meter) -> None:
        self._instance, self._log = instance, instance.log
        self._destination, self._meter = destination, meter
        self._topics = {self._log.lane(topic): topic for topic in destination.topics}
        self._cursor = Cursor(self._log, destination.name, list(self._topics))
        self._refusals: Counter[tuple[Lane, int]] = Counter()
        # The offsets of the records that the destination wants, from about the cursor on.
        self._waiting: dict[Lane, list[int]] = {}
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
                    # The first term tries again, from the same moment.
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
        start = (await reader.span(gone.lane)).start
        self._meter.skipped(f"{gone}; going on from offset {start}")
        self._cursor.move(gone.lane, start)

    async def _carry(self, reader: Reader) -> None:
        backoff, lanes = Backoff(LONGEST_PAUSE_SECONDS), list(self._topics)
        while True:
            slices = await reader.fetch(self._cursor.offsets, 1)
            try:
                for lane in (each for each in lanes if each in slices):
                    await self._take_turn(lane, slices[lane], backoff)
                lanes = list(self._topics)
            except Undelivered as error:
                self._meter.failed(error)
                # So that a record that keeps failing does not hold up the other topic too.
                lanes.sort(key=lane.__eq__)
                await backoff.pause()

    async def _take_turn(self, lane: Lane, found: Slice, backoff: Backoff) -> None:
        deadline = time.monotonic() + _TURN_SECONDS
        for offset, value in found.rows:
            if time.monotonic() > deadline:
                return
            record = self._record(lane, value)
            if record is None:
                self._meter.skipped("the record cannot be read", topic=lane.topic, offset=offset)
            elif self._destination.wants(record):
                await self._send(lane, offset, record, value)
                backoff.reset()
            self._cursor.move(lane, offset + 1)
        self._cursor.move(lane, found.next_offset)

    async def _send(self, lane: Lane, offset: int, record: Record, value: bytes) -> None:
        try:
            await self._destination.send(self._topics[lane], record, value)
        except Refused as refusal:
            self._refusals[lane, offset] += 1
            if self._refusals[lane, offset] < REFUSALS_BEFORE_SKIPPING:
                raise
            self._meter.failed(refusal)
            self._meter.skipped(str(refusal), topic=lane.topic, offset=offset, id=record["id"])
        else:
            self._meter.delivered()
        del self._refusals[lane, offset]

    def _record(self, lane: Lane, value: bytes) -> Record | None:
        record = parse(value) or {}
        belongs = TOPICS.get(str(record.get("type"))) == self._topics[lane]
        return record if belongs and "id" in record else None

    async def _count(self) -> None:
        """Reads ahead, since offsets alone would count transaction markers and unwanted records."""
        offsets = dict(self._cursor.offsets)
        self._waiting = {lane: [] for lane in offsets}
        async with self._log.reader() as reader:
            while True:
                slices = await reader.fetch(offsets)
                for lane, found in slices.items():
                    offsets[lane] = found.next_offset
                    waiting = self._waiting[lane]
                    for offset, value in found.rows:
                        if (record := self._record(lane, value)) and self._destination.wants(
                            record
                        ):
                            waiting.append(offset)
                    del waiting[: bisect_left(waiting, self._cursor.offsets[lane])]
                if all(found.next_offset >= found.end for found in slices.values()):
                    await asyncio.sleep(_COUNT_SECONDS)

    def _backlog(self) -> int:
        if not self._instance.is_active:
            return 0
        return sum(
            len(waiting) - bisect_left(waiting, self._cursor.offsets[lane])
            for lane, waiting in self._waiting.items()
        )


async def _on_the_way_out(saving: Job) -> None:
    with suppress(LogError, TimeoutError):
        async with asyncio.timeout(_LAST_SAVE_SECONDS):
            await saving
