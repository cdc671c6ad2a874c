"""Orders, trades, positions, openings and allocations."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from monitor.market.errors import InvalidInput, shown
from monitor.market.events import Activity
from monitor.market.fields import Fields
from monitor.market.legs import BUY, Leg, future_of, read_legs, read_side
from monitor.market.origin import Origin
from monitor.market.prices import Price
from monitor.market.symbols import Contract

LIMIT, MARKET, STOP_LIMIT = "limit", "market", "stop_limit"
IMMEDIATE = ("ioc", "fok")
REGULAR_TRADE, BLOCK, ECRP = "regular", "block", "ecrp"
MAX_BOOK_ENTRIES = 5000
ONE_FUTURE = 1_000_000


@dataclass(frozen=True, slots=True)
class InContract(Activity):
    """Activity in one contract, or with its first leg there."""

    id: str | None
    contract: Contract


@dataclass(frozen=True, slots=True)
class Dealing(InContract):
    """What orders and trades share. With `tas`, prices are differentials."""

    legs: tuple[Leg, ...]
    tas: bool
    price: Price | None

    @property
    def is_outright(self) -> bool:
        return len(self.legs) == 1

    @property
    def is_strip(self) -> bool:
        return not self.is_outright and len({leg.side for leg in self.legs}) == 1


@dataclass(frozen=True, slots=True)
class Order(Dealing):
    side: str
    order_type: str
    tif: str
    # For a stop-limit order: the record is of its triggering, not of its entry.
    triggered: bool = False

    @property
    def has_live_limit(self) -> bool:
        return self.order_type == LIMIT or (self.order_type == STOP_LIMIT and self.triggered)


@dataclass(frozen=True, slots=True)
class Trade(Dealing):
    kind: str


@dataclass(frozen=True, slots=True)
class Position(Activity):
    """In a future, or in the series `option` of options on it. `delta` counts millionths."""

    account: str
    owner: str
    contract: Contract
    net: int
    option: str | None = None
    delta: int = ONE_FUTURE


@dataclass(frozen=True, slots=True)
class BookOrder:
    """An order or quote in an opening's book. A market order has no price."""

    side: str
    price: Price | None
    quantity: int


@dataclass(frozen=True, slots=True)
class Opening(InContract):
    """`price` is None where the contract opened without a trade."""

    price: Price | None
    book: tuple[BookOrder, ...]


@dataclass(frozen=True, slots=True)
class Resting:
    """An order or quote that a fill could go to, and how much of the fill it was given."""

    id: str
    price: Price
    quantity: int
    lmm: bool
    allocated: int


@dataclass(frozen=True, slots=True)
class Allocation(InContract):
    """`side` is the incoming order's. `book` is in time order."""

    side: str
    quantity: int
    book: tuple[Resting, ...]


def partition_key(activity: Activity) -> str:
    """The record key that keeps together what one surveillance worker must see."""
    if isinstance(activity, Position):
        return activity.owner
    if isinstance(activity, InContract):
        return activity.contract.symbol
    raise TypeError(f"{type(activity).__name__} has no partition key")


def _id(fields: Fields) -> str | None:
    return fields.text("id") if fields.has("id") else None


def _price(fields: Fields, legs: tuple[Leg, ...], tas: bool, *, needed: bool) -> Price | None:
    """The price of the whole: as given, or else from the legs' own."""
    if not fields.has("price"):
        parts = [leg.weight * leg.price for leg in legs if leg.price is not None]
        if len(parts) == len(legs):
            # Differentials do not add up to one.
            return None if tas and len(legs) > 1 else sum(parts)
        if not needed:
            return None
    return fields.signed_price("price") if tas or len(legs) > 1 else fields.price("price")


def _order(fields: Fields, origin: Origin) -> Order:
    legs, tas = read_legs(fields)
    order_type = fields.choice("order_type", (LIMIT, MARKET, STOP_LIMIT), LIMIT)
    price = None if order_type == MARKET else _price(fields, legs, tas, needed=order_type == LIMIT)
    side = read_side(fields) if fields.has("side") or len(legs) == 1 else BUY
    tif = fields.choice("tif", ("day", "gtc", *IMMEDIATE), "day")
    terms = side, order_type, tif, order_type == STOP_LIMIT and fields.flag("triggered")
    return Order(fields.ts, origin, _id(fields), legs[0].contract, legs, tas, price, *terms)


def _trade(fields: Fields, origin: Origin) -> Trade:
    legs, tas = read_legs(fields)
    kind = fields.choice("kind", (REGULAR_TRADE, BLOCK, ECRP), REGULAR_TRADE)
    if kind == BLOCK and not all(leg.quantity for leg in legs):
        raise InvalidInput("quantity is missing")
    price = _price(fields, legs, tas, needed=len(legs) == 1)
    return Trade(fields.ts, origin, _id(fields), legs[0].contract, legs, tas, price, kind)


def _position(fields: Fields, origin: Origin) -> Position:
    account = fields.text(
        "account" if fields.has("account") or not fields.has("owner") else "owner"
    )
    owner = fields.text("owner") if fields.has("owner") else account
    contract, net = future_of(fields.contract()), fields.integer("net")
    option = fields.text("option") if fields.has("option") else None
    delta = _delta(fields) if fields.has("delta") or (option and net) else ONE_FUTURE
    return Position(fields.ts, origin, account, owner, contract, net, option, delta)


def _delta(fields: Fields) -> int:
    value = fields.required("delta")
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, bool) and -1 <= float(value) <= 1:
            return round(float(value) * ONE_FUTURE)
    raise InvalidInput(f"delta must be a number from -1 to 1, not {shown(value)}")


def _opening(fields: Fields, origin: Origin) -> Opening:
    book = tuple(
        BookOrder(
            read_side(entry),
            entry.price("price") if entry.has("price") else None,
            entry.integer("quantity", 1),
        )
        for entry in fields.objects("book", MAX_BOOK_ENTRIES)
    )
    contract = future_of(fields.contract())
    return Opening(fields.ts, origin, _id(fields), contract, fields.side("price") or None, book)


def _allocation(fields: Fields, origin: Origin) -> Allocation:
    entries = fields.objects("book", MAX_BOOK_ENTRIES)
    book = tuple(
        Resting(
            _id(entry) or f"#{place}",
            entry.side("price") or fields.side("price"),
            entry.integer("quantity", 1),
            entry.flag("lmm"),
            entry.integer("allocated", 0) if entry.has("allocated") else 0,
        )
        for place, entry in enumerate(entries, 1)
    )
    prices = {entry.price for entry in book}
    if len(prices) > 1 and 0 in prices:
        raise InvalidInput("price is missing from some entries of book")
    side = read_side(fields) if fields.has("side") or len(prices) > 1 else BUY
    contract, quantity = future_of(fields.contract()), fields.integer("quantity", 1)
    return Allocation(fields.ts, origin, _id(fields), contract, side, quantity, book)


ACTIVITY_READERS: dict[str, Callable[[Fields, Origin], Activity]] = {
    "order": _order,
    "trade": _trade,
    "position": _position,
    "opening": _opening,
    "allocation": _allocation,
}
