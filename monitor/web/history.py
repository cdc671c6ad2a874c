"""Business Days' records, kept in memory for searching. Each is read from the log only once."""

import asyncio
import heapq
import time
from collections import Counter, deque
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from monitor.audit.history import day_start
from monitor.daemon.instance import Instance
from monitor.engine.context import Record
from monitor.engine.desk.actions import ACTIONS
from monitor.journal.chain import chain_of, parse
from monitor.log.base import Reader
from monitor.log.scan import rows
from monitor.market.symbols import VX, product_name

# In the order in which the records of one instant follow from each other.
TYPES = ("sample", "finding", "command_result", "decision", "alert", "alert_update")
# For each kind, so that a flood of one pushes out no other.
KEPT_OF_A_KIND = 5000
_KEPT_DAYS = 4
# The engine shares this thread, and gets it back after so many records.
_RECORDS_A_TURN = 200
_FRESH_SECONDS = 0.5
_TEXT_FIELDS = ("id", "alert", "text", "reason", "message", "user", "note", "citation")
_ON_A_PRODUCT = {each.action for each in ACTIONS if each.arguments[0].name == "product"}


class Entry(NamedTuple):
    # Sorts as text, in the order of the log. It is also the cursor for paging.
    place: str
    kinds: tuple[str, ...]
    products: tuple[str, ...]
    words: str
    value: bytes


@dataclass(frozen=True)
class Query:
    types: Collection[str]
    kind: str = ""
    product: str = ""
    text: str = ""
    before: str = ""
    after: str = ""

    def matches(self, entry: Entry) -> bool:
        return (
            (not self.before or entry.place < self.before)
            and (not self.kind or self.kind in entry.kinds)
            and (not self.product or self.product in entry.products or "ALL" in entry.products)
            and self.text in entry.words
        )


def _products(record: Record) -> tuple[str, ...]:
    """A market-wide alert names many, and a command names its own among its arguments."""
    evidence = record.get("evidence") or record
    named = [record.get("product"), *evidence.get("products", ())]
    if record["type"] != "decision" and evidence.get("action") in _ON_A_PRODUCT:
        named.append(product_name(str(evidence.get("arguments", {}).get("product") or VX)))
    return tuple(filter(None, named))


def _entry(record: Record, place: str, value: bytes) -> Entry:
    kinds = (record.get(name) for name in ("type", "kind", "action", "rule", "change"))
    words = "\n".join(str(record[name]) for name in _TEXT_FIELDS if record.get(name))
    return Entry(place, tuple(filter(None, kinds)), _products(record), words.casefold(), value)


class _Topic:
    """One topic's share of a day."""

    def __init__(self, name: str, day: str) -> None:
        self._name, self._day = name, day
        self._offset: int | None = None
        self._latest_ts = ""
        self.is_complete = False
        # The commit that was showing when this was last read, and the time then.
        self.read_at = (-1, 0.0)
        self.lock = asyncio.Lock()
        self.entries: dict[tuple[str, str], deque[Entry]] = {}
        self.omitted: Counter[tuple[str, str]] = Counter()

    async def read_on(self, instance: Instance, reader: Reader) -> None:
        tp = instance.log.partition_of(self._name)
        if self._offset is None:
            self._offset = await day_start(reader, tp, date.fromisoformat(self._day))
        end, count = (await reader.ends([tp]))[tp], 0
        async for offset, value in rows(reader, tp, self._offset, end):
            record = parse(value)
            if record and record.get("type") in TYPES and "commit" in record:
                if record["business_day"] > self._day:
                    self.is_complete = True
                    return
                self._keep(record, offset, value)
            self._offset, count = offset + 1, count + 1
            if count % _RECORDS_A_TURN == 0:
                await asyncio.sleep(0.001)
        self._offset = max(self._offset, end)

    def _keep(self, record: Record, offset: int, value: bytes) -> None:
        # A late finding bears its own stamp, but keeps its place in the log.
        self._latest_ts = max(self._latest_ts, record["ts"])
        rank = TYPES.index(record["type"])
        place = f"{self._latest_ts}_{record['commit']:012d}_{rank}_{offset:012d}"
        group = record["type"], record.get("kind", "")
        kept = self.entries.setdefault(group, deque(maxlen=KEPT_OF_A_KIND))
        self.omitted[group] += len(kept) == kept.maxlen
        kept.append(_entry(record, place, value))


class Days:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._days: dict[date, dict[str, _Topic]] = {}

    async def search(self, day: date, query: Query, most: int) -> tuple[list[Entry], int]:
        """The newest matches, and how many records that might match are no longer in memory."""
        groups, omitted = [], 0
        for topic in await self._topics(day, query.types):
            for group, entries in topic.entries.items():
                if group[0] in query.types:
                    groups.append(reversed(list(entries)))
                    omitted += topic.omitted[group] if query.kind in ("", *group) else 0
        found: list[Entry] = []
        for count, entry in enumerate(heapq.merge(*groups, reverse=True), 1):
            if len(found) == most or entry.place <= query.after:
                break
            if query.matches(entry):
                found.append(entry)
            if count % _RECORDS_A_TURN == 0:
                await asyncio.sleep(0)
        return found, omitted

    async def _topics(self, day: date, types: Collection[str]) -> list[_Topic]:
        topics = self._days[day] = self._days.pop(day, {})
        if len(self._days) > _KEPT_DAYS:
            del self._days[next(iter(self._days))]
        names = sorted({chain_of({"type": each}) or "" for each in types})
        wanted = [topics.setdefault(name, _Topic(name, day.isoformat())) for name in names]
        for topic in wanted:
            await self._freshen(topic)
        return wanted

    async def _freshen(self, topic: _Topic) -> None:
        """Consoles that ask together are served by one read."""
        commit, asked = self._instance.health()["commit"], time.monotonic()
        async with topic.lock:
            is_fresh = topic.read_at[0] >= commit and topic.read_at[1] > asked - _FRESH_SECONDS
            if not topic.is_complete and not is_fresh:
                started = self._instance.health()["commit"], time.monotonic()
                async with self._instance.log.reader() as reader:
                    await topic.read_on(self._instance, reader)
                topic.read_at = started
