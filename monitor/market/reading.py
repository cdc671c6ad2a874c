"""From a JSON object in the published format to an event."""

import datetime
from collections.abc import Callable, Collection
from typing import Any

from monitor.market import events
from monitor.market.activity import ACTIVITY_READERS
from monitor.market.errors import InvalidInput, shown
from monitor.market.events import Event, Levels
from monitor.market.fields import Fields, is_deeper
from monitor.market.origin import NO_ORIGIN, Origin
from monitor.market.prices import Price
from monitor.market.symbols import EMINI, KNOWN_ROOTS, TAS_VX, VX, parse_legs, product_name
from monitor.market.times import in_chicago, parse_ts

MAX_COMMAND_CHARS = 8_000
MAX_COMMAND_DEPTH = 4
# Long enough for levels sent before a holiday weekend, short enough to catch a wrong year.
MAX_DAYS_AHEAD = 10

_ENVELOPE = ("type", "ts", "user", "role", "action", "id")
_VENUE_STATUSES = {
    "trading": "trading",
    "open": "trading",
    "halted": "halted",
    "closed": "closed",
}


def read_event(
    value: object,
    origin: Origin = NO_ORIGIN,
    feed: str | None = None,
    roots: Collection[str] = KNOWN_ROOTS,
) -> Event:
    """Check one event. `feed` is the topic it came on, or None for a file."""
    if not isinstance(value, dict):
        raise InvalidInput(f"an event must be a JSON object, not {shown(value)}")
    fields = Fields(value, 0, roots)
    kind = fields.text("type").lower()
    if kind not in EVENT_TYPES:
        raise InvalidInput(f"unknown type {shown(kind)}")
    fields.ts = parse_ts(fields.required("ts"))
    if kind == "heartbeat":
        return events.Heartbeat(
            fields.ts, feed or fields.choice("feed", events.FEEDS, "vx"), origin
        )
    if kind == "command" and feed not in (None, "commands"):
        raise InvalidInput("a command is accepted only on the commands topic")
    return _READERS[kind](fields, origin)


def read_levels(fields: Fields) -> Levels:
    first, second, third = (fields.price(f"level{n}") for n in (1, 2, 3))
    if not first > second > third:
        raise InvalidInput("level1 must be above level2, and level2 above level3")
    return first, second, third


def read_reference_date(fields: Fields) -> datetime.date:
    day = fields.date("date")
    if (day - in_chicago(fields.ts).date()).days > MAX_DAYS_AHEAD:
        raise InvalidInput(f"date {day} is more than {MAX_DAYS_AHEAD} days after ts")
    return day


def _past_date(fields: Fields) -> datetime.date:
    """The date of a closing price, which nobody can know before that date has begun."""
    day, stamped = fields.date("date"), in_chicago(fields.ts).date()
    if day > stamped:
        raise InvalidInput(f"date {day} had not begun at ts, which is on {stamped} in Chicago")
    return day


def _quote(fields: Fields, origin: Origin) -> Event:
    contract, *other_legs = parse_legs(fields.required("symbol"), fields.ts, fields.roots)
    if other_legs or contract.root == TAS_VX or fields.values.get("tas") is True:
        # No rule reads a differential, which may be negative.
        feed = "emini" if contract.root == EMINI else "vx"
        return events.Heartbeat(fields.ts, feed, origin, from_quote=True)
    bid, ask = _side(fields, "bid"), _side(fields, "ask")
    return events.Quote(fields.ts, contract.symbol, bid, ask, origin)


def _side(fields: Fields, name: str) -> Price:
    """A side with no size is absent, whatever price a vendor leaves in it."""
    return 0 if is_zero_size(fields.values.get(f"{name}_size")) else fields.side(name)


def is_zero_size(size: Any) -> bool:
    """A size that is no number is ignored: it must not cost a quote that could halt."""
    try:
        return not isinstance(size, bool) and float(size) == 0
    except (TypeError, ValueError, OverflowError):
        return False


def _settlement(fields: Fields, origin: Origin) -> Event:
    symbol, day = fields.contract().symbol, _past_date(fields)
    return events.Settlement(fields.ts, symbol, day, fields.price("price"), origin)


def _emini_symbol(fields: Fields) -> str:
    contract = fields.contract()
    if contract.root != EMINI:
        raise InvalidInput(f"symbol {contract.label} is not an E-mini S&P 500 contract")
    return contract.symbol


def _emini_state(fields: Fields, origin: Origin) -> Event:
    symbol = _emini_symbol(fields) if fields.has("symbol") else None
    return events.EminiState(fields.ts, symbol, fields.choice("state", events.EMINI_STATES), origin)


def _emini_limits(fields: Fields, origin: Origin) -> Event:
    symbol = _emini_symbol(fields) if fields.has("symbol") else None
    low, high = fields.side("low"), fields.side("high")
    if not low and not high:
        raise InvalidInput("low and high are both missing")
    if high and low >= high:
        raise InvalidInput("low must be below high")
    return events.EminiLimits(fields.ts, symbol, low, high, origin)


def _emini_fixing(fields: Fields, origin: Origin) -> Event:
    symbol = _emini_symbol(fields) if fields.has("symbol") else None
    return events.EminiFixing(fields.ts, symbol, _past_date(fields), fields.price("price"), origin)


def _emini_primary(fields: Fields, origin: Origin) -> Event:
    return events.EminiPrimary(fields.ts, _emini_symbol(fields), origin)


def _index(fields: Fields, origin: Origin) -> Event:
    bar = None
    if fields.has("bar_start"):
        bar = fields.time("bar_start"), fields.time("bar_end")
        if not bar[0] <= fields.ts <= bar[1]:
            raise InvalidInput("ts must lie between bar_start and bar_end")
    return events.Index(fields.ts, fields.price("value"), bar, origin)


def _index_close(fields: Fields, origin: Origin) -> Event:
    return events.IndexClose(fields.ts, _past_date(fields), fields.price("value"), origin)


def _mwcb_levels(fields: Fields, origin: Origin) -> Event:
    return events.MwcbLevels(fields.ts, read_reference_date(fields), read_levels(fields), origin)


def _mwcb_breach(fields: Fields, origin: Origin) -> Event:
    return events.MwcbBreach(fields.ts, fields.integer("level", 1, 3), origin)


def _venue_status(fields: Fields, origin: Origin) -> Event:
    product = product_name(fields.text("product")) if fields.has("product") else VX
    if product not in fields.roots:
        raise InvalidInput(f"unknown product {shown(product)}")
    status = _VENUE_STATUSES[fields.choice("status", _VENUE_STATUSES)]
    return events.VenueStatus(fields.ts, product, status, origin)


def _command(fields: Fields, origin: Origin) -> Event:
    arguments = {key: value for key, value in fields.values.items() if key not in _ENVELOPE}
    if is_deeper(arguments, MAX_COMMAND_DEPTH):
        raise InvalidInput(f"a command is nested more than {MAX_COMMAND_DEPTH} deep")
    if len(str(arguments)) > MAX_COMMAND_CHARS:
        raise InvalidInput(f"a command is longer than {MAX_COMMAND_CHARS:,} characters")
    return events.Command(
        ts=fields.ts,
        user=fields.text("user"),
        role=fields.text("role").lower(),
        action=fields.text("action").lower(),
        arguments=arguments,
        id=fields.text("id") if fields.has("id") else None,
        origin=origin,
    )


_READERS: dict[str, Callable[[Fields, Origin], Event]] = {
    "quote": _quote,
    "settlement": _settlement,
    "emini_state": _emini_state,
    "emini_limits": _emini_limits,
    "emini_fixing": _emini_fixing,
    "emini_primary": _emini_primary,
    "index": _index,
    "index_close": _index_close,
    "mwcb_levels": _mwcb_levels,
    "mwcb_breach": _mwcb_breach,
    "venue_status": _venue_status,
    "command": _command,
    **ACTIVITY_READERS,
}
EVENT_TYPES = frozenset({*_READERS, "heartbeat"})
