"""Business Days' records, kept in memory for searching. Each is read from the log only once."""

import asyncio
import heapq
import itertools
import time
from collections import Counter, deque
from collections.abc import AsyncGenerator, Collection, Container
from contextlib import aclosing
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from monitor.audit.history import day_records
from monitor.daemon.instance import Instance
from monitor.engine.context import Record
from monitor.engine.desk.actions import ACTIONS
from monitor.journal.chain import chain_of, parse
from monitor.log.base import Reader
from monitor.log.scan import rows, seek
from monitor.market.symbols import VX, product_name
from monitor.market.times import parse_date

# In the order in which the records of one instant follow from each other.
TYPES = ("sample", "finding", "command_result", "decision", "blind_spell", "alert", "alert_update")
# For each kind, so that a flood of one pushes out no other.
KEPT_OF_A_KIND = 5000
# More days than the least are kept for as long as they are small.
_LEAST_DAYS_KEPT, _MOST_DAYS_KEPT, _RECORDS_KEPT = 4, 400, 50_000
# A page of a search across days ends after so many days that have records, or so long.
DAYS_A_PAGE, _SECONDS_A_PAGE = 10, 3
# The engine shares this thread, and gets it back after so many records.
_RECORDS_A_TURN = 200
_FRESH_SECONDS = 0.5
_TEXT_FIELDS = ("id", "alert", "text", "reason", "message", "user", "note", "citation", "why")
_ON_A_PRODUCT = {each.action for each in ACTIONS if each.arguments[0].name == "product"}


class Entry(NamedTuple):
    # Sorts as text, in the order of the log. It is also the cursor for paging.
    place: str
    id: str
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
    ids: Container[str] | None = None

    def matches(self, entry: Entry) -> bool:
        return (
            (not self.before or entry.place < self.before)
            and (not self.kind or self.kind in entry.kinds)
            and (not self.product or self.product in entry.products or "ALL" in entry.products)
            and self.text in entry.words
            and (self.ids is None or entry.id in self.ids)
        )


class Page(NamedTuple):
    entries: list[Entry]
    # Where the next page starts, if there may be more.
    next: str | None
    omitted: int
    earliest_day: date


def _products(record: Record) -> tuple[str, ...]:
    """A market-wide alert names many, and a command names its own among its arguments."""
    evidence = record.get("evidence") or record
    named = [record.get("product"), *evidence.get("products", ())]
    if record["type"] != "decision" and evidence.get("action") in _ON_A_PRODUCT:
        named.append(product_name(str(evidence.get("arguments", {}).get("product") or VX)))
    return tuple(filter(None, named))


def _entry(record: Record, place: str, value: bytes) -> Entry:
    kinds = [record.get(name) for name in ("type", "kind", "action", "rule", "change")]
    kinds.append(record.get("voided") and "void")
    words = "\n".join(str(record[name]) for name in _TEXT_FIELDS if record.get(name)).casefold()
    return Entry(place, record["id"], tuple(filter(None, kinds)), _products(record), words, value)


def _topic_names(types: Collection[str]) -> list[str]:
    return sorted({chain_of({"type": each}) or "" for each in types})


class _Topic:
    """One topic's share of a day."""

    def __init__(self, name: str, day: str) -> None:
        self._name, self._day = name, day
        self._offset: int | None = None
        self._latest_ts = ""
        self.is_complete = False
        # The latest earlier day that has a record here.
        self.day_before = ""
        # The commit that was showing when this was last read, and the time then.
        self.read_at = (-1, 0.0)
        self.lock = asyncio.Lock()
        self.entries: dict[tuple[str, str], deque[Entry]] = {}
        self.omitted: Counter[tuple[str, str]] = Counter()

    @property
    def size(self) -> int:
        return sum(map(len, self.entries.values()))

    async def read_on(self, instance: Instance, reader: Reader) -> None:
        tp = instance.log.partition_of(self._name)
        if self._offset is None:
            self._offset = await seek(reader, tp, lambda value: self._is_earlier(parse(value)))
        end, count = (await reader.ends([tp]))[tp], 0
        async for offset, value in rows(reader, tp, self._offset, end):
            record = parse(value)
            if record and record.get("type") in TYPES and "commit" in record:
                if record["business_day"] > self._day:
                    self.is_complete = True
                    return
                if not self._is_earlier(record):
                    self._keep(record, offset, value)
            self._offset, count = offset + 1, count + 1
            if count % _RECORDS_A_TURN == 0:
                await asyncio.sleep(0.001)
        self._offset = max(self._offset, end)

    def _is_earlier(self, record: Record | None) -> bool | None:
        """A bisection always meets the last record before the day, so this learns its day."""
        day = record.get("business_day") if record else None
        if not isinstance(day, str):
            return None
        if day < self._day:
            self.day_before = max(self.day_before, day)
        return day < self._day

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

    async def page(self, since: date, day: date, query: Query, most: int) -> Page:
        """The newest matches from `day` back to `since`. `query.before` is a page's `next`."""
        start, _, before = query.before.rpartition("~")
        day = min(day, parse_date(start, "before")) if start else day
        deadline, entries, omitted = time.monotonic() + _SECONDS_A_PAGE, list[Entry](), 0
        for days_read in itertools.count(1):
            room = most - len(entries)
            found, unsearched = await self.search(day, replace(query, before=before), room + 1)
            entries, omitted = entries + found[:room], omitted + unsearched
            if len(found) > room:
                return Page(entries, f"{day}~{entries[-1].place}", omitted, day)
            earlier = max(topic.day_before for topic in await self._topics(day, query.types))
            if earlier < since.isoformat():
                break
            if len(entries) == most or days_read == DAYS_A_PAGE or time.monotonic() > deadline:
                return Page(entries, f"{earlier}~", omitted, day)
            day, before = date.fromisoformat(earlier), ""
        return Page(entries, None, omitted, since)

    async def record(self, day: date, types: Collection[str], record_id: str) -> Record | None:
        """One that a flood has pushed out of memory is looked for in the log."""
        found, omitted = await self.search(day, Query(types, ids={record_id}), 1)
        if found or not omitted:
            return parse(found[0].value) if found else None
        async with aclosing(self.whole(day, _topic_names(types))) as records:
            async for record in records:
                if record.get("id") == record_id and record.get("type") in types:
                    return record
        return None

    async def whole(self, day: date, topics: Collection[str]) -> AsyncGenerator[Record, None]:
        """All of a day's records, from the log, one topic after another."""
        log, count = self._instance.log, itertools.count(1)
        async with log.reader() as reader:
            for topic in topics:
                async for record in day_records(log, reader, topic, day):
                    yield record
                    if next(count) % _RECORDS_A_TURN == 0:
                        await asyncio.sleep(0.001)

    async def search(self, day: date, query: Query, most: int) -> tuple[list[Entry], int]:
        """A day's newest matches, and how many records that might match are not in memory."""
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
        names = _topic_names(types)
        wanted = [topics.setdefault(name, _Topic(name, day.isoformat())) for name in names]
        for topic in wanted:
            await self._freshen(topic)
        self._forget_days()
        return wanted

    def _forget_days(self) -> None:
        """Those that were asked for longest ago go first."""
        sizes = {day: sum(t.size for t in topics.values()) for day, topics in self._days.items()}
        total = sum(sizes.values())
        for day in list(sizes)[:-_LEAST_DAYS_KEPT]:
            if total <= _RECORDS_KEPT and len(self._days) <= _MOST_DAYS_KEPT:
                return
            total -= sizes[day]
            del self._days[day]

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
