"""From a record's bytes to events. What cannot be read becomes a `Rejected` event."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import orjson

from monitor.market.errors import InvalidInput
from monitor.market.events import Event, Quote, Rejected
from monitor.market.mapping import Source
from monitor.market.origin import Origin
from monitor.market.prices import POINT, Price
from monitor.market.reading import read_event
from monitor.market.symbols import KNOWN_ROOTS
from monitor.market.times import stamp_reader, utc_year, year_start

MAX_RECORD_BYTES = 1_000_000
MAX_RECORD_EVENTS = 10_000
KEPT_RAW_BYTES = 2000
_MAX_CACHED = 50_000
_SPECIAL = frozenset({"tas", "bid_size", "ask_size"})
_ONE_OBJECT = re.compile(rb"\s{0,100}\{")

# Skips NamedTuple's constructor, which is a Python call.
_new_tuple = tuple.__new__


def rejected(reason: str, raw: bytes, origin: Origin) -> Rejected:
    return Rejected(reason, raw[:KEPT_RAW_BYTES].decode(errors="backslashreplace"), origin)


class Decoder:
    """Reads one topic partition or one file. `feed` is None for a file.

    A quote is built directly when its symbol and prices are spellings that `read_event` has
    already accepted. Everything else goes through `read_event`, which alone decides what is valid.
    """

    def __init__(
        self,
        name: str,
        partition: int,
        feed: str | None = None,
        roots: Collection[str] = KNOWN_ROOTS,
        source: Source | None = None,
    ) -> None:
        self._name, self._partition = name, partition
        self._feed, self._roots, self._source = feed, roots, source
        self._prices: dict[Any, Price] = {None: 0}
        # A short year in a symbol depends on the stamp, so these hold for one calendar year.
        self._symbols: dict[str, str] = {}
        self._year = range(0)
        self._read_stamp = stamp_reader()

    def decode(
        self, records: Iterable[tuple[int, bytes]], timestamps: Sequence[int] = ()
    ) -> list[Event]:
        """The events in (offset, value) pairs, in order."""
        decoded: list[Event] = []
        loads, read_stamp = orjson.loads, self._read_stamp
        name, partition, prices, symbols = self._name, self._partition, self._prices, self._symbols
        first, last = self._year.start, self._year.stop
        for offset, raw in records:
            try:
                value = loads(raw) if len(raw) <= MAX_RECORD_BYTES else self._parse(raw)
            except (orjson.JSONDecodeError, InvalidInput):
                try:
                    value = self._parse(raw)
                except InvalidInput as error:
                    decoded.append(rejected(str(error), raw, (name, partition, offset, 0)))
                    continue
            if type(value) is not list:
                value = (value,)
            elif len(value) > MAX_RECORD_EVENTS:
                reason = f"the array has {len(value):,} events; the limit is {MAX_RECORD_EVENTS:,}"
                decoded.append(rejected(reason, raw, (name, partition, offset, 0)))
                continue
            index = -1
            for each in value:
                index += 1
                origin = name, partition, offset, index
                try:
                    ts = each["ts"]
                    if type(ts) is not int:
                        ts = read_stamp(ts)
                    if each["type"] == "quote" and first <= ts < last and _SPECIAL.isdisjoint(each):
                        bid, ask = prices[each.get("bid")], prices[each.get("ask")]
                        quote = ts, symbols[each["symbol"]], bid, ask, origin
                        decoded.append(_new_tuple(Quote, quote))
                        continue
                except (KeyError, TypeError, InvalidInput):
                    pass
                if (event := self.read(each, origin, raw)) is not None:
                    decoded.append(event)
                    first, last = self._year.start, self._year.stop
        return decoded

    def read(self, value: Any, origin: Origin, raw: bytes = b"") -> Event | None:
        """One parsed event. None if the source's mapping passes it over."""
        try:
            published = self._source.translate(value) if self._source else value
            if published is None and self._source:
                return None
            event = read_event(published, origin, self._feed, self._roots)
        except InvalidInput as error:
            return rejected(str(error), _as_sent(value, raw), origin)
        if type(event) is Quote and self._source is None and _SPECIAL.isdisjoint(value):
            self._learn(value, event)
        return event

    def _learn(self, value: dict[str, Any], quote: Quote) -> None:
        if quote.ts not in self._year or len(self._prices) + len(self._symbols) > _MAX_CACHED:
            year = utc_year(quote.ts)
            self._year = range(year_start(year), year_start(year + 1))
            self._symbols.clear()
            self._prices.clear()
            self._prices[None] = 0
        self._symbols[value["symbol"]] = quote.symbol
        for side, price in (("bid", quote.bid), ("ask", quote.ask)):
            # As keys, 0 and 1 are false and true, which are no prices.
            if price not in (0, POINT):
                self._prices[value[side]] = price

    @staticmethod
    def _parse(raw: bytes) -> Any:
        if len(raw) > MAX_RECORD_BYTES:
            raise InvalidInput(
                f"the record is {len(raw):,} bytes; the limit is {MAX_RECORD_BYTES:,}"
            )
        if not raw.strip():
            raise InvalidInput("the record is empty")
        try:
            return orjson.loads(raw.removeprefix(b"\xef\xbb\xbf"))
        except orjson.JSONDecodeError as error:
            found = error.doc[error.pos : error.pos + 12]
            near = f" at {found!r}" if found.strip() else ""
            raise InvalidInput(f"not valid JSON: {error.msg}{near}") from None


def _as_sent(value: Any, raw: bytes) -> bytes:
    """Of a long array, only the event at fault."""
    if _ONE_OBJECT.match(raw):
        return raw
    try:
        return orjson.dumps(value, default=str)
    except orjson.JSONEncodeError:
        return raw
