"""The input events in their published form. `read_event` accepts these, and is more lenient."""

from typing import Annotated, Any, Literal, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

Time = Annotated[int | str, Field(description="Unix nanoseconds, or RFC 3339 with an offset")]
Price = Annotated[float | str, Field(description="With at most four decimals")]
Date = Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\d$")]
Name = str | int
Side = Literal["buy", "sell"]


class Stamped(TypedDict):
    ts: Time


class Quote(Stamped):
    """The whole top of book. A side that is missing, null, 0 or of size 0 is absent."""

    type: Literal["quote"]
    symbol: str
    bid: NotRequired[Price | None]
    ask: NotRequired[Price | None]
    bid_size: NotRequired[float | None]
    ask_size: NotRequired[float | None]


class VenueStatus(Stamped):
    """What the venue says of a product."""

    type: Literal["venue_status"]
    product: NotRequired[str]
    status: Literal["trading", "halted", "closed"]


class EminiState(Stamped):
    """The E-mini's state. With no symbol it is about the primary contract."""

    type: Literal["emini_state"]
    symbol: NotRequired[str | None]
    state: Literal["normal", "limit_bid", "limit_offered", "limit_halt", "paused"]


class EminiLimits(Stamped):
    """The E-mini's price limits. One of the two may be missing."""

    type: Literal["emini_limits"]
    symbol: NotRequired[str | None]
    low: NotRequired[Price | None]
    high: NotRequired[Price | None]


class Index(Stamped):
    """An S&P 500 value. One from a bar traded at some time between the bar's two ends."""

    type: Literal["index"]
    value: Price
    bar_start: NotRequired[Time]
    bar_end: NotRequired[Time]


class MwcbBreach(Stamped):
    """The stock market has announced a market-wide circuit breaker."""

    type: Literal["mwcb_breach"]
    level: Literal[1, 2, 3]


class Settlement(Stamped):
    """A contract's daily settlement price. A later one for the same date corrects it."""

    type: Literal["settlement"]
    symbol: str
    date: Date
    price: Price


class IndexClose(Stamped):
    """The S&P 500's close."""

    type: Literal["index_close"]
    date: Date
    value: Price


class MwcbLevels(Stamped):
    """The published market-wide circuit breaker levels for a date."""

    type: Literal["mwcb_levels"]
    date: Date
    level1: Price
    level2: Price
    level3: Price


class EminiPrimary(Stamped):
    """Names the primary E-mini."""

    type: Literal["emini_primary"]
    symbol: str


class EminiFixing(Stamped):
    """CME's reference price of a date, from which the next night's limits follow."""

    type: Literal["emini_fixing"]
    symbol: NotRequired[str | None]
    date: Date
    price: Price


class Heartbeat(Stamped):
    """The feed of this topic is alive."""

    type: Literal["heartbeat"]


class Command(Stamped):
    """A Help Desk command. Its arguments are further fields."""

    type: Literal["command"]
    user: str
    role: Literal["viewer", "staff", "senior", "director"]
    action: str
    id: NotRequired[Name]
    reason: NotRequired[str]


class Leg(TypedDict):
    symbol: str
    side: NotRequired[Side]
    ratio: NotRequired[int]
    quantity: NotRequired[int]
    price: NotRequired[Price]


class Dealing(Stamped):
    id: NotRequired[Name]
    symbol: NotRequired[str]
    legs: NotRequired[list[Leg]]
    price: NotRequired[Price]
    quantity: NotRequired[int]
    tas: NotRequired[bool]


class Order(Dealing):
    """An order that the exchange accepted. It has a symbol or legs."""

    type: Literal["order"]
    side: NotRequired[Side]
    order_type: NotRequired[Literal["limit", "market", "stop_limit"]]
    tif: NotRequired[Literal["day", "gtc", "ioc", "fok"]]
    triggered: NotRequired[bool]


class Trade(Dealing):
    """A trade. It has a symbol or legs."""

    type: Literal["trade"]
    kind: NotRequired[Literal["regular", "block", "ecrp"]]


class Position(Stamped):
    """An account's net in a contract, which replaces its earlier one."""

    type: Literal["position"]
    account: Name
    owner: NotRequired[Name]
    symbol: str
    net: int
    option: NotRequired[str]
    delta: NotRequired[Price]


class Opening(Stamped):
    """An opening price, with the book that stood before it."""

    type: Literal["opening"]
    symbol: str
    price: NotRequired[Price | None]
    book: list[dict[str, Any]]


class Allocation(Stamped):
    """How a fill was shared among the orders and quotes that it could go to."""

    type: Literal["allocation"]
    symbol: str
    side: NotRequired[Side]
    quantity: int
    book: list[dict[str, Any]]


BY_TOPIC: dict[str, tuple[type, ...]] = {
    "reference": (Settlement, IndexClose, MwcbLevels, EminiPrimary, EminiFixing, Heartbeat),
    "emini": (Quote, EminiState, EminiLimits, Heartbeat),
    "index": (Index, MwcbBreach, Heartbeat),
    "vx": (Quote, VenueStatus, Heartbeat),
    "activity": (Order, Trade, Position, Opening, Allocation, Heartbeat),
    "commands": (Command, Heartbeat),
}
