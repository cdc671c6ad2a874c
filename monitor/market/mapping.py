"""How to read a topic that does not speak the published format."""

import re
from dataclasses import dataclass, field
from decimal import Decimal, DecimalException
from functools import cached_property
from typing import Any, Literal

from monitor.market.errors import InvalidInput, shown
from monitor.market.events import FEEDS
from monitor.market.section import Section, require
from monitor.market.stamps import Ambiguous, StampStyle, parse_zone, read_date, read_time

Scalar = str | bool | int | float

_PRICES = ("bid", "ask", "price", "low", "high", "value", "level1", "level2", "level3")
_TIMES = ("ts", "bar_start", "bar_end")
_FIELDS = frozenset(
    {*_PRICES, *_TIMES, "type", "symbol", "date", "state", "level", "product", "status"}
    | {"id", "side", "order_type", "quantity", "tif", "tas", "kind", "legs", "book"}
    | {"account", "owner", "net", "delta", "option", "bid_size", "ask_size"}
)
_PATH = re.compile(r"[^.\[\]]+(\.[^.\[\]]+|\[\d{1,4}\])*")
_STEP = re.compile(r"[^.\[\]]+")
_TOPIC = re.compile(r"[A-Za-z0-9._-]{1,200}")
_PASS_OVER = ""


@dataclass(frozen=True)
class Source(Section):
    """A published field is read from `fields`' path, else `constants`, else its own name."""

    topic: str
    feed: str = "vx"
    fields: dict[str, str] = field(default_factory=dict)
    constants: dict[str, Scalar] = field(default_factory=dict)
    # By published field, the topic's spellings and ours.
    spellings: dict[str, dict[str, Scalar]] = field(default_factory=dict)
    # By path, the values of the records that are wanted.
    only: dict[str, tuple[Scalar, ...]] = field(default_factory=dict)
    # How many of the topic's units make a point.
    price_scale: int = 1
    no_price: tuple[Scalar, ...] = ()
    time_unit: Literal["s", "ms", "us", "ns"] = "ns"
    timezone: str | None = None
    date_order: Literal["mdy", "dmy", "ymd"] | None = None

    def __post_init__(self) -> None:
        require(_TOPIC.fullmatch(self.topic), f"{self.topic!r} is no topic name")
        feeds = [feed for feed in FEEDS if feed != "commands"]
        require(self.feed in feeds, f"feed must be one of {', '.join(feeds)}")
        for table in ("fields", "constants", "spellings"):
            for name in getattr(self, table):
                require(name in _FIELDS, f"unknown key {table}.{name}")
        for name in self.fields.keys() & self.constants.keys():
            require(False, f"{name} is in both fields and constants")
        require("ts" not in self.constants, "ts cannot be a constant")
        for path in (*self.fields.values(), *self.only):
            require(_PATH.fullmatch(path), f"{path!r} is no path such as book.bids[0].price")
        types = (self.constants.get("type"), *self.spellings.get("type", {}).values())
        require("command" not in map(_spelling, types), "a source may not carry commands")
        require(self.price_scale >= 1, "price_scale counts units to a point, such as 100 for cents")
        parse_zone(self.timezone or "UTC")

    def translate(self, value: Any) -> dict[str, Any] | None:
        """One of the topic's objects in the published format, or None to pass it over."""
        if not isinstance(value, dict):
            raise InvalidInput(f"an event must be a JSON object, not {shown(value)}")
        plan = self._plan
        if any(_spelling(_at(value, path)) not in wanted for path, wanted in plan.only):
            return None
        event = {name: value[name] for name in plan.own_names.intersection(value)}
        event |= {name: _at(value, path) for name, path in plan.paths.items()}
        for name, spellings in plan.spellings.items():
            if (ours := spellings.get(_spelling(event.get(name)))) == _PASS_OVER:
                return None
            if ours is not None:
                event[name] = ours
        for names, convert in ((_TIMES, self._time), (_PRICES, self._price)):
            event |= {each: convert(event[each]) for each in names if event.get(each) is not None}
        if event.get("date") is not None:
            event["date"] = self._date(event["date"])
        event |= self.constants
        self._check(event, value)
        return event

    @cached_property
    def _plan(self) -> "_Plan":
        return _Plan(self)

    def _check(self, event: dict[str, Any], value: dict[str, Any]) -> None:
        kind, paths = _spelling(event.get("type")), self._plan.paths
        if kind == "command":
            raise InvalidInput("a command is accepted only on the commands topic")
        for name in ("ts", "type"):
            if event.get(name) is None and name in self.fields:
                raise InvalidInput(f"{name} is missing: there is nothing at {self.fields[name]}")
        # With a mistyped path every quote would be an empty book, and no halt would ever come.
        sides = [paths.get(side, (side,)) for side in ("bid", "ask")]
        if kind == "quote" and not any(_leads_somewhere(value, path) for path in sides):
            bid, ask = (self.fields.get(side, side) for side in ("bid", "ask"))
            raise InvalidInput(f"the quote has neither {bid} nor {ask}")

    def _time(self, value: Any) -> int:
        try:
            return read_time(_text(value), self._plan.style)
        except Ambiguous as error:
            has_setting = error.setting != "repeated_hour"
            raise InvalidInput(
                f"{error}" + f"; set the source's {error.setting}" * has_setting
            ) from None

    def _date(self, value: Any) -> str:
        try:
            return read_date(_text(value), self._plan.style).isoformat()
        except Ambiguous as error:
            raise InvalidInput(f"{error}; set the source's {error.setting}") from None

    def _price(self, value: Any) -> Any:
        if self.no_price and _spelling(value) in self._plan.no_price:
            return None
        if self.price_scale == 1 or type(value) not in (int, float, str):
            return value
        try:
            return str(Decimal(str(value)) / self.price_scale)
        except DecimalException:
            return value


class _Plan:
    """A source's settings in the form that each record needs."""

    def __init__(self, source: Source) -> None:
        self.paths = {name: _steps(path) for name, path in source.fields.items()}
        self.own_names = _FIELDS - source.fields.keys() - source.constants.keys()
        self.only = [
            (_steps(path), set(map(_spelling, each))) for path, each in source.only.items()
        ]
        self.spellings = {
            name: {_spelling(theirs): ours for theirs, ours in table.items()}
            for name, table in source.spellings.items()
        }
        self.no_price = set(map(_spelling, source.no_price))
        zone = parse_zone(source.timezone) if source.timezone else None
        self.style = StampStyle(zone, source.time_unit, source.date_order)


def _steps(path: str) -> tuple[str, ...]:
    return tuple(_STEP.findall(path))


def _at(value: Any, path: tuple[str, ...]) -> Any:
    for step in path:
        if isinstance(value, dict):
            value = value.get(step)
        elif isinstance(value, list) and step.isdecimal() and int(step) < len(value):
            value = value[int(step)]
        else:
            return None
    return value


def _leads_somewhere(value: Any, path: tuple[str, ...]) -> bool:
    """A null or a short array on the way is an absent side. An unknown name is not."""
    for step in path:
        if isinstance(value, dict) and step not in value:
            return False
        value = _at(value, (step,))
    return True


def _spelling(value: Any) -> str | None:
    """TOML's keys are text, and a topic's codes may be numbers."""
    if value is None or isinstance(value, dict | list):
        return None
    return str(int(value) if type(value) is float and value.is_integer() else value).strip().lower()


def _text(value: Any) -> str:
    if type(value) not in (int, float, str):
        raise InvalidInput(f"a time or date must be a number or text, not {shown(value)}")
    return f"{Decimal(str(value)):f}" if type(value) is float else str(value).strip()
