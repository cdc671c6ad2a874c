"""How far one destination has been served, as kept in the `deliveries` topic."""

import asyncio
import time
from collections.abc import Sequence

import orjson

from monitor.journal.chain import parse
from monitor.log.base import Log, LogError, Message, Reader, TopicPartition
from monitor.log.scan import last

FORMAT_VERSION = 1


class Cursor:
    def __init__(self, log: Log, destination: str, partitions: Sequence[TopicPartition]) -> None:
        self._log, self._destination, self._partitions = log, destination, partitions
        self._configured_at = time.time_ns()
        self._unsaved = asyncio.Event()
        # The next offset to deliver in each partition.
        self.offsets: dict[TopicPartition, int] = {}
        # This process's own progress, which is good even if it could not be saved.
        self._reached: dict[TopicPartition, int] = {}

    async def load(self, reader: Reader) -> None:
        """A partition that has no stored offset starts from when this process did."""
        stored = await last(reader, self._log.partition_of("deliveries"), self._read) or {}
        new = [tp for tp in self._partitions if tp not in stored]
        starts = await reader.offsets_at(new, self._configured_at) if new else {}
        known = starts | stored
        self.offsets = {tp: max(known[tp], self._reached.get(tp, 0)) for tp in self._partitions}
        if self.offsets.items() <= stored.items():
            self._unsaved.clear()
        else:
            self._unsaved.set()

    def move(self, tp: TopicPartition, offset: int) -> None:
        if offset != self.offsets[tp]:
            self.offsets[tp] = self._reached[tp] = offset
            self._unsaved.set()

    async def save_when_moved(self) -> None:
        await self._unsaved.wait()
        await self.save()

    async def save(self) -> None:
        if not self._unsaved.is_set():
            return
        offsets = dict(self.offsets)
        record = {
            "type": "delivery_cursor",
            "version": FORMAT_VERSION,
            "destination": self._destination,
            "offsets": {tp.topic: offset for tp, offset in offsets.items()},
        }
        await self._log.append(
            Message("deliveries", orjson.dumps(record), self._destination.encode())
        )
        if self.offsets == offsets:
            self._unsaved.clear()

    def _read(self, value: bytes) -> dict[TopicPartition, int] | None:
        """None for another destination's cursor, or a damaged one: an older one loses nothing."""
        record = parse(value)
        if not record or record.get("destination") != self._destination:
            return None
        version, offsets = record.get("version"), record.get("offsets")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise LogError(f"the delivery cursor has format {version}; upgrade haltmon")
        if isinstance(offsets, dict) and all(type(n) is int and n >= 0 for n in offsets.values()):
            return {TopicPartition(topic): offset for topic, offset in offsets.items()}
        return None
