"""How far one destination has been served, as kept in the `deliveries` topic."""

import asyncio
import time
from collections.abc import Sequence

import orjson

from monitor.journal.chain import parse
from monitor.log.base import Lane, Log, LogError, Message, Reader
from monitor.log.scan import last

FORMAT_VERSION = 1


class Cursor:
    def __init__(self, log: Log, destination: str, lanes: Sequence[Lane]) -> None:
        self._log, self._destination, self._lanes = log, destination, lanes
        self._configured_at = time.time_ns()
        self._unsaved = asyncio.Event()
        # The next offset to deliver in each lane.
        self.offsets: dict[Lane, int] = {}
        # This process's own progress, which is good even if it could not be saved.
        self._reached: dict[Lane, int] = {}

    async def load(self, reader: Reader) -> None:
        """A lane that has no stored offset starts from when this process did."""
        stored = await last(reader, self._log.lane("deliveries"), self._read) or {}
        new = [lane for lane in self._lanes if lane not in stored]
        starts = await reader.offsets_at(new, self._configured_at) if new else {}
        known = starts | stored
        self.offsets = {lane: max(known[lane], self._reached.get(lane, 0)) for lane in self._lanes}
        if self.offsets.items() <= stored.items():
            self._unsaved.clear()
        else:
            self._unsaved.set()

    def move(self, lane: Lane, offset: int) -> None:
        if offset != self.offsets[lane]:
            self.offsets[lane] = self._reached[lane] = offset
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
            "offsets": {lane.topic: offset for lane, offset in offsets.items()},
        }
        await self._log.append(
            Message("deliveries", orjson.dumps(record), self._destination.encode())
        )
        if self.offsets == offsets:
            self._unsaved.clear()

    def _read(self, value: bytes) -> dict[Lane, int] | None:
        """None for another destination's cursor, or a damaged one: an older one loses nothing."""
        record = parse(value)
        if not record or record.get("destination") != self._destination:
            return None
        version, offsets = record.get("version"), record.get("offsets")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise LogError(f"the delivery cursor has format {version}; upgrade haltmon")
        if isinstance(offsets, dict) and all(type(n) is int and n >= 0 for n in offsets.values()):
            return {Lane(topic): offset for topic, offset in offsets.items()}
        return None
