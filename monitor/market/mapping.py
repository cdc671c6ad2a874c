"""How to read a topic that does not speak the published format."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal, DecimalException
from functools import cached_property
from typing import Any, Literal

from monitor.market.errors import InvalidInput, shown
from monitor.market.events import FEEDS, Event, Index, IndexClose, PartialQuote, Quote
from monitor.market.fields import Fields
from monitor.market.paths import NO_ITEM, NO_NAME, at, parse_path, picks, spelling
from monitor.market.reading import is_zero_size
from monitor.market.section import Section, require
from monitor.market.stamps import Ambiguous, StampStyle, parse_zone, read_date, read_time
from monitor.market.symbols import is_index
from monitor.market.times import EARLIEST, MILLISECOND, NEVER, ts_text

Scalar = str | bool | int | float

RECORD_TIME = "@timestamp"
SIDES, SIZES = ("bid", "ask"), ("bid_size", "ask_size")
_PRICES = (*SIDES, "price", "low", "high", "value", "level1", "level2", "level3")
_TIMES = ("ts", "bar_start", "bar_end")
_QUOTE_FIELDS = frozenset({"type", "ts", "symbol", "tas", *SIDES, *SIZES})
_FIELDS = frozenset(
    {*_QUOTE_FIELDS, *_PRICES, *_TIMES, "date", "state", "level", "product", "status"}
    | {"id", "side", "order_type", "quantity", "tif", "kind", "legs", "book"}
    | {"account", "owner", "net", "delta", "option"}
)
_TOPIC = re.compile(r"[A-Za-z0-9._-]{1,200}")
_PASS_OVER = ""


@dataclass(frozen=True)
class Source(Section):
    """A published field is read from `fields`' path, else `constants`, else its own name."""

    topic: str
    feed: str = "vx"
    # Only `ts` may have several paths, of which the latest time counts.
    fields: dict[str, str | tuple[str, ...]] = field(default_factory=dict)
    constants: dict[str, Scalar] = field(default_factory=dict)
    # By published field, the topic's spellings and ours.
    spellings: dict[str, dict[str, Scalar]] = field(default_factory=dict)
    # By path, the values of the records that are wanted. A last `*` stands for any ending.
    only: dict[str, tuple[Scalar, ...]] = field(default_factory=dict)
    # How many of the topic's units make a point.
    price_scale: int = 1
    no_price: tuple[Scalar, ...] = ()
    time_unit: Literal["s", "ms", "us", "ns"] = "ns"
    timezone: str | None = None
    date_order: Literal["mdy", "dmy", "ymd"] | None = None
    # Whether a side of a quote that is not sent is unchanged.
    partial: bool = False

    def __post_init__(self) -> None:
        require(_TOPIC.fullmatch(self.topic), f"{self.topic!r} is no topic name")
        feeds = [feed for feed in FEEDS if feed != "commands"]
        require(self.feed in feeds, f"feed must be one of {', '.join(feeds)}")
        for table in ("fields", "constants", "spellings"):
            for name in getattr(self, table):
                require(name in _FIELDS, f"unknown key {table}.{name}")
        for name, path in self.fields.items():
            require(name not in self.constants, f"{name} is in both fields and constants")
            is_one = isinstance(path, str)
            require(is_one or (name == "ts" and path), f"fields.{name} must be one path")
        require("ts" not in self.constants, "ts cannot be a constant")
        types = (self.constants.get("type"), *self.spellings.get("type", {}).values())
        require("command" not in map(spelling, types), "a source may not carry commands")
        require(self.price_scale >= 1, "price_scale counts units to a point, such as 100 for cents")
        Mapping(self)

    @cached_property
    def mapping(self) -> "Mapping":
        return Mapping(self)


class Mapping:
    """A source's settings, ready to be applied to its records."""

    def __init__(self, source: Source) -> None:
        self.source = source
        written = {name: name for name in sorted(_FIELDS - source.constants.keys())}
        listed = {
            name: [parse_path(each) for each in ([paths] if isinstance(paths, str) else paths)]
            for name, paths in (written | source.fields).items()
        }
        self.paths = {name: paths[0] for name, paths in listed.items()}
        self.time_paths = listed["ts"]
        self.only = {text: parse_path(text) for text in source.only}
        self.needs_record_time = any((RECORD_TIME,) in paths for paths in listed.values())
        self._own_names = _FIELDS - source.fields.keys() - source.constants.keys()
        # Where `only` lists one symbol, the user has said which index is the S&P 500.
        self._checks_index = not any(
            self.only[text] == self.paths.get("symbol")
            and len(values) == 1
            and "*" not in str(values)
            for text, values in source.only.items()
        )
        self._picked = [name for name in _PRICES if picks(self.paths.get(name, ()))]
        self._wanted = {
            text: {str(spelling(each)) for each in values} for text, values in source.only.items()
        }
        self._beginnings = {
            text: tuple(each[:-1] for each in values if each.endswith("*"))
            for text, values in self._wanted.items()
        }
        self._spellings = {
            name: {spelling(theirs): ours for theirs, ours in table.items()}
            for name, table in source.spellings.items()
        }
        self._no_price = set(map(spelling, source.no_price))
        zone = parse_zone(source.timezone) if source.timezone else None
        self._style = StampStyle(zone, source.time_unit, source.date_order)

    def translate(self, value: Any, timestamp_ms: int = -1) -> dict[str, Any] | str:
        """One of the topic's objects in the published format, or why it is passed over.

        A field that was not sent is left out, and one sent as null is None.
        """
        if not isinstance(value, dict):
            raise InvalidInput(f"an event must be a JSON object, not {shown(value)}")
        for text, path in self.only.items():
            found = spelling(at(value, path))
            if found not in self._wanted[text] and not (
                found and found.startswith(self._beginnings[text])
            ):
                return f"only does not list its {text}"
        if self.needs_record_time and timestamp_ms >= 0:
            # Logstash and its kin write a field of this name, which then counts.
            value = {RECORD_TIME: _record_time(timestamp_ms)} | value
        sent = {name: value[name] for name in self._own_names.intersection(value)}
        sent |= {name: at(value, self.paths[name]) for name in self.source.fields}
        if self._picked and all(sent[name] is NO_ITEM for name in self._picked):
            return f"it has no item for {self._written(*self._picked)}"
        event = {name: v for name, v in sent.items() if v is not NO_NAME and v is not NO_ITEM}
        for name, spellings in self._spellings.items():
            if (ours := spellings.get(spelling(event.get(name)))) == _PASS_OVER:
                return f"spellings.{name} passes over {shown(event[name])}"
            if ours is not None:
                event[name] = ours
        kind = spelling(self.source.constants.get("type", event.get("type")))
        if kind == "quote":
            event = {name: each for name, each in event.items() if name in _QUOTE_FIELDS}
            if self.source.partial and event.keys().isdisjoint(SIDES + SIZES):
                return f"it has neither {self._written(*SIDES, joint='nor')}"
        if len(self.time_paths) > 1:
            event["ts"] = tuple(at(value, path) for path in self.time_paths)
        event = self._converted(event) | self.source.constants
        self._check(kind, event, sent)
        return event

    def as_meant(self, event: Event, published: dict[str, Any], roots: Collection[str]) -> Event:
        """Apply what the published format cannot say to the event that was read from it."""
        if isinstance(event, Quote) and self.source.partial:
            return PartialQuote(event.ts, event.symbol, _changes(published), event.origin)
        # A topic of indexes carries many, and any of them would be taken for the S&P 500.
        symbol = published.get("symbol") if self._checks_index else None
        if isinstance(event, Index | IndexClose) and symbol and not is_index(str(symbol), roots):
            raise InvalidInput(
                f"symbol {shown(symbol)} is not the S&P 500: name the one that is in `only`"
            )
        return event

    def read_time(self, value: Any) -> int:
        """A tuple has a value for each of `time_paths`, and the latest of them counts."""
        if isinstance(value, tuple):
            # A side that was never quoted has no time, or a time of 0.
            if times := [e for e in value if spelling(e) not in (None, "", "0", *self._no_price)]:
                return max(map(self.read_time, times))
            raise InvalidInput(f"ts is missing: there is nothing at {self._written('ts')}")
        try:
            return read_time(_text(value), self._style)
        except Ambiguous as error:
            has_setting = error.setting != "repeated_hour"
            raise InvalidInput(
                f"{error}" + f"; set the source's {error.setting}" * has_setting
            ) from None

    def _converted(self, event: dict[str, Any]) -> dict[str, Any]:
        for name, each in event.items():
            if each is None:
                continue
            if name in _PRICES or name in SIZES:
                is_absent = self._no_price and spelling(each) in self._no_price
                event[name] = None if is_absent else each if name in SIZES else self._scaled(each)
            elif name in _TIMES:
                event[name] = self.read_time(each)
            elif name == "date":
                event[name] = self._date(each)
        return event

    def _check(self, kind: str | None, event: dict[str, Any], sent: dict[str, Any]) -> None:
        if kind == "command":
            raise InvalidInput("a command is accepted only on the commands topic")
        for name in ("ts", "type"):
            if event.get(name) is None and name in self.source.fields:
                raise InvalidInput(f"{name} is missing: there is nothing at {self._written(name)}")
        # With a mistyped path every quote would be an empty book, and no halt would ever come.
        has_side = any(sent.get(side, NO_NAME) is not NO_NAME for side in SIDES)
        if kind == "quote" and not has_side and not self.source.partial:
            raise InvalidInput(f"the quote has neither {self._written(*SIDES, joint='nor')}")

    def _written(self, *names: str, joint: str = "or") -> str:
        """The paths of published fields, as the user wrote them."""
        paths = (self.source.fields.get(name, name) for name in names)
        return f" {joint} ".join(e if isinstance(e, str) else " or ".join(e) for e in paths)

    def _date(self, value: Any) -> str:
        try:
            return read_date(_text(value), self._style).isoformat()
        except Ambiguous as error:
            raise InvalidInput(f"{error}; set the source's {error.setting}") from None

    def _scaled(self, price: Any) -> Any:
        if self.source.price_scale == 1 or type(price) not in (int, float, str):
            return price
        try:
            return str(Decimal(str(price)) / self.source.price_scale)
        except DecimalException:
            return price


def _changes(quote: dict[str, Any]) -> dict[str, int]:
    """A price is kept while its size is 0, since the next update may bring a size alone."""
    changes = {size: int(not is_zero_size(quote[size])) for size in SIZES if size in quote}
    for side in filter(quote.__contains__, SIDES):
        changes[side] = 0
        # `read_event` has refused every bad price but those of size 0.
        with suppress(InvalidInput):
            changes[side] = Fields(quote, 0).side(side)
    return changes


def _record_time(timestamp_ms: int) -> str:
    """As text, so that the source's `time_unit` does not apply to it."""
    if not EARLIEST <= timestamp_ms * MILLISECOND < NEVER:
        raise InvalidInput(f"the record's own timestamp, {timestamp_ms}, is no time in ms")
    return ts_text(timestamp_ms * MILLISECOND)


def _text(value: Any) -> str:
    if type(value) not in (int, float, str):
        raise InvalidInput(f"a time or date must be a number or text, not {shown(value)}")
    return f"{Decimal(str(value)):f}" if type(value) is float else str(value).strip()
