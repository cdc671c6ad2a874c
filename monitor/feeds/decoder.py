"""From a record's bytes to events. What cannot be read becomes a `Rejected` event."""

import json
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from itertools import repeat
from types import SimpleNamespace
from typing import Any

import msgspec
import orjson

from monitor.feeds.quote_fields import quote_fields
from monitor.feeds.time_runs import read_times
from monitor.market.errors import InvalidInput, shown
from monitor.market.events import Event, Quote, Rejected
from monitor.market.mapping import Source
from monitor.market.origin import Origin
from monitor.market.prices import Price
from monitor.market.reading import read_event
from monitor.market.stamps import UNITS
from monitor.market.symbols import KNOWN_ROOTS
from monitor.market.times import parse_ts, utc_year, year_start

MAX_RECORD_BYTES = 1_000_000
MAX_RECORD_EVENTS = 10_000
KEPT_RAW_BYTES = 2000
_MAX_LEARNT, _MAX_LEARNT_CHARS = 50_000, 500
_BOM = b"\xef\xbb\xbf"
_ARRAY = re.compile(rb"(?:\xef\xbb\xbf)?\s*\[")
_PARSE_ERRORS = (msgspec.DecodeError, RecursionError, UnicodeDecodeError)
_FAULTS = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)
OWN_FAULT = "a fault in haltmon kept it from being read"
_PASSED_OVER = ""
# Stands for a record whose fields could not be parsed. Its kind is never a known one.
_UNPARSED = SimpleNamespace(kind=object(), ts=None)

_Read = Callable[[bytes, Origin, Any], list[Event]]

_split_array = msgspec.json.Decoder(list[msgspec.Raw]).decode
# Skips NamedTuple's constructor, which is a Python call.
_new_tuple = tuple.__new__


def rejected(reason: str, raw: bytes, origin: Origin) -> Rejected:
    return Rejected(reason, raw[:KEPT_RAW_BYTES].decode(errors="backslashreplace"), origin)


def array_items(raw: bytes) -> list[bytes] | None:
    """Each item's JSON, or None if the record is no array."""
    if _ARRAY.match(raw):
        with suppress(*_PARSE_ERRORS):
            return list(map(bytes, _split_array(raw.removeprefix(_BOM))))
    return None


class Decoder:
    """Reads one topic partition or one file. `feed` is None for a file.

    `read_event` alone decides what is valid. The decoder remembers what it made of each symbol,
    price and size, and builds a quote directly when it has seen all of its parts before. The
    events are the same whatever it has seen, or a rerun would differ from the live run.
    """

    def __init__(
        self,
        name: str,
        partition: int,
        feed: str | None = None,
        roots: Collection[str] = KNOWN_ROOTS,
        source: Source | None = None,
    ) -> None:
        self._name, self._partition, self._feed, self._roots = name, partition, feed, roots
        self._mapping = mapping = source.mapping if source else None
        self._read_time = mapping.read_time if mapping else parse_ts
        self._unit_ns = UNITS[source.time_unit] if source else 1
        fields = quote_fields(mapping)
        self._parse_fields = fields and msgspec.json.Decoder(fields).decode
        self._timestamps: dict[int, int] = {}
        # By kind, `tas` and symbol. A short year in a symbol holds for one calendar year.
        self._symbols: dict[Any, dict[Any, dict[Any, str]]] = {}
        self._year = 0, 0
        self._prices: dict[Any, Price] = {}
        # The sizes at which a side counts, and the prices and sizes of other sides.
        self._sizes: set[Any] = set()
        self._absent: dict[tuple[Any, Any], Price] = {}
        self._learnt = 0

    def decode(
        self, records: Iterable[tuple[int, bytes]], timestamps: Sequence[int] = ()
    ) -> list[Event]:
        """The events in (offset, value) pairs, in order. `timestamps` are the records' own."""
        rows = list(records)
        return self.decode_columns([row[0] for row in rows], [row[1] for row in rows], timestamps)

    def decode_columns(
        self, offsets: list[int], values: list[bytes], timestamps: Sequence[int]
    ) -> list[Event]:
        if self._mapping and self._mapping.needs_record_time:
            self._timestamps = dict(zip(offsets, timestamps, strict=False))
        origins = zip(repeat(self._name), repeat(self._partition), offsets, repeat(0))
        return self._decode(values, origins, self._read_record)

    def read(self, value: Any, origin: Origin, raw: bytes = b"") -> Event | None:
        """One parsed event. None if the source's mapping passes it over."""
        try:
            if self._mapping is None:
                return read_event(value, origin, self._feed, self._roots)
            published = self._mapping.translate(value, self._timestamps.get(origin[2], -1))
            if isinstance(published, str):
                return None
            event = read_event(published, origin, self._feed, self._roots)
            return self._mapping.as_meant(event, published, self._roots)
        except InvalidInput as error:
            return rejected(str(error), raw, origin)
        except _FAULTS as fault:
            # Every restart would meet the record again, and no halt would follow it.
            return rejected(f"{OWN_FAULT}: {shown(repr(fault))}", raw, origin)

    def _decode(self, values: list[bytes], origins: Iterable[Origin], read: _Read) -> list[Event]:
        """`read` takes each value that is not a quote made of known parts."""
        events: list[Event] = []
        parsed = self._parse_all(values)
        times = read_times([each.ts for each in parsed], self._read_time, self._unit_ns)
        first, last = self._year
        symbols, prices, sizes, absent = self._symbols, self._prices, self._sizes, self._absent
        for raw, origin, sent, ts in zip(values, origins, parsed, times, strict=True):
            try:
                if (symbol := symbols[sent.kind][sent.tas][sent.symbol]) is _PASSED_OVER:
                    continue
                size = sent.bid_size
                bid = prices[sent.bid] if size in sizes else absent[sent.bid, size]
                size = sent.ask_size
                ask = prices[sent.ask] if size in sizes else absent[sent.ask, size]
                if first <= (ts := ts or self._read_time(sent.ts)) < last and (bid or ask):
                    events.append(_new_tuple(Quote, (ts, symbol, bid, ask, origin)))
                    continue
            except (KeyError, InvalidInput):
                pass
            events += read(raw, origin, None if sent is _UNPARSED else sent)
            first, last = self._year
        return events

    def _parse_all(self, values: list[bytes]) -> list[Any]:
        if (parse := self._parse_fields) is None:
            return [_UNPARSED] * len(values)
        parsed = []
        for raw in values:
            try:
                parsed.append(parse(raw) if len(raw) <= MAX_RECORD_BYTES else _UNPARSED)
            except _PARSE_ERRORS:
                parsed.append(_UNPARSED)
        return parsed

    def _read_record(self, raw: bytes, origin: Origin, sent: Any) -> list[Event]:
        if len(raw) > MAX_RECORD_BYTES:
            reason = f"the record is {len(raw):,} bytes; the limit is {MAX_RECORD_BYTES:,}"
            return [rejected(reason, raw, origin)]
        if (items := array_items(raw)) is None:
            return self._read_one(raw, origin, sent)
        if len(items) > MAX_RECORD_EVENTS:
            reason = f"the array has {len(items):,} events; the limit is {MAX_RECORD_EVENTS:,}"
            return [rejected(reason, raw, origin)]
        origins = zip(*map(repeat, origin[:3]), range(len(items)), strict=False)
        return self._decode(items, origins, self._read_one)

    def _read_one(self, raw: bytes, origin: Origin, sent: Any) -> list[Event]:
        try:
            event = self.read(orjson.loads(raw.removeprefix(_BOM)), origin, raw)
        except orjson.JSONDecodeError as error:
            found = error.doc[error.pos : error.pos + 12]
            near = f" at {found!r}" if found.strip() else ""
            reason = f"not valid JSON: {error.msg}{near}" if raw.strip() else "the record is empty"
            event = rejected(reason, raw, origin)
            if sent is not None:
                # The fault is in a field that is skipped once the quote's parts are known.
                with suppress(ValueError, RecursionError):
                    lenient = self.read(json.loads(raw.decode(errors="replace")), origin, raw)
                    event = lenient if lenient is None or type(lenient) is Quote else event
        if sent is not None and (event is None or type(event) is Quote):
            self._learn(sent, event)
        return [] if event is None else [event]

    def _learn(self, sent: Any, quote: Quote | None) -> None:
        if len(repr(sent)) > _MAX_LEARNT_CHARS:
            return
        self._learnt += 1
        is_new_year = quote and not self._year[0] <= quote.ts < self._year[1]
        if self._learnt > _MAX_LEARNT or is_new_year:
            for known in (self._symbols, self._prices, self._sizes, self._absent):
                known.clear()
            self._learnt = 0
        symbols = self._symbols.setdefault(sent.kind, {}).setdefault(sent.tas, {})
        symbols[sent.symbol] = quote.symbol if quote else _PASSED_OVER
        if quote is None:
            return
        if is_new_year:
            year = utc_year(quote.ts)
            self._year = year_start(year), year_start(year + 1)
        sides = (quote.bid, sent.bid, sent.bid_size), (quote.ask, sent.ask, sent.ask_size)
        for price, spelled, size in sides:
            if price:
                self._sizes.add(size)
            if size in self._sizes:
                self._prices[spelled] = price
            else:
                self._absent[spelled, size] = 0
