"""The engine's input. Symbols are `Contract.symbol` names, and times are nanoseconds."""

import datetime
from dataclasses import dataclass
from typing import Any, NamedTuple

from monitor.market.origin import NO_ORIGIN, Origin
from monitor.market.prices import Price

# In the order that breaks ties between equal stamps: reference data first, the desk last.
FEEDS = ("reference", "emini", "index", "vx", "activity", "commands")

NORMAL, LIMIT_BID, LIMIT_OFFERED, LIMIT_HALT = "normal", "limit_bid", "limit_offered", "limit_halt"
# A stop that may not be a price limit, such as CME's velocity logic.
PAUSED = "paused"
EMINI_STATES = (NORMAL, LIMIT_BID, LIMIT_OFFERED, LIMIT_HALT, PAUSED)

Levels = tuple[Price, Price, Price]


class Quote(NamedTuple):
    """The whole top of book, for a CFE contract or the E-mini. An absent side is 0."""

    ts: int
    symbol: str
    bid: Price
    ask: Price
    origin: Origin = NO_ORIGIN


@dataclass(frozen=True, slots=True)
class PartialQuote:
    """What changed in a top of book: `bid` and `ask` (0 is absent), `bid_size` and `ask_size`."""

    ts: int
    symbol: str
    changes: dict[str, int]
    origin: Origin = NO_ORIGIN


@dataclass(frozen=True, slots=True)
class Settlement:
    ts: int
    symbol: str
    date: datetime.date
    price: Price
    origin: Origin = NO_ORIGIN
    by_desk: bool = False


@dataclass(frozen=True, slots=True)
class EminiState:
    ts: int
    symbol: str | None
    state: str
    origin: Origin = NO_ORIGIN


@dataclass(frozen=True, slots=True)
class EminiLimits:
    """A limit that does not apply is 0: the E-mini has no upper limit by day."""

    ts: int
    symbol: str | None
    low: Price
    high: Price
    origin: Origin = NO_ORIGIN


@dataclass(frozen=True, slots=True)
class EminiFixing:
    """CME's reference price of `date`, from which the next night's limits follow."""

    ts: int
    symbol: str | None
    date: datetime.date
    price: Price
    origin: Origin = NO_ORIGIN


@dataclass(frozen=True, slots=True)
class EminiPrimary:
    ts: int
    symbol: str
    origin: Origin = NO_ORIGIN


@dataclass(frozen=True, slots=True)
class Index:
    """An S&P 500 value. One taken from a bar traded at some time within `bar`."""

    ts: int
    value: Price
    bar: tuple[int, int] | None = None
    origin: Origin = NO_ORIGIN


@dataclass(frozen=True, slots=True)
class IndexClose:
    ts: int
    date: datetime.date
    value: Price
    origin: Origin = NO_ORIGIN
    by_desk: bool = False


@dataclass(frozen=True, slots=True)
class MwcbLevels:
    ts: int
    date: datetime.date
    levels: Levels
    origin: Origin = NO_ORIGIN


@dataclass(frozen=True, slots=True)
class MwcbBreach:
    ts: int
    level: int
    origin: Origin = NO_ORIGIN


@dataclass(frozen=True, slots=True)
class VenueStatus:
    """What the venue itself says: `trading`, `halted` or `closed`."""

    ts: int
    product: str
    status: str
    origin: Origin = NO_ORIGIN


@dataclass(frozen=True, slots=True)
class Heartbeat:
    ts: int
    feed: str = "vx"
    origin: Origin = NO_ORIGIN
    # A spread or TAS quote moves the clock, but says nothing of the contracts that rules read.
    from_quote: bool = False


@dataclass(frozen=True, slots=True)
class Command:
    """The desk checks `role`, `action` and `arguments`, so that a refusal is on record."""

    ts: int
    user: str
    role: str
    action: str
    arguments: dict[str, Any]
    id: str | None = None
    origin: Origin = NO_ORIGIN


@dataclass(frozen=True, slots=True)
class Rejected:
    """Input that could not be read. Its stamp is 0: it has no time that can be trusted."""

    reason: str
    raw: str
    origin: Origin = NO_ORIGIN
    ts: int = 0

    @classmethod
    def of(cls, event: "Event", reason: str) -> "Rejected":
        """For an event that was read, and whose bytes are no longer at hand."""
        return cls(reason, repr(event)[:1000], event.origin)


@dataclass(frozen=True, slots=True)
class DaemonAlert:
    """Something the daemon knows about itself, to be raised as an alert like any other."""

    kind: str
    severity: str
    text: str
    evidence: dict[str, Any]
    origin: Origin = NO_ORIGIN
    ts: int = 0


@dataclass(frozen=True, slots=True)
class FeedOutage:
    """The daemon cannot read a feed, so its rules are blind. A `reason` of None ends that."""

    feed: str
    reason: str | None
    origin: Origin = NO_ORIGIN
    ts: int = 0


@dataclass(frozen=True, slots=True)
class WorkerFinding:
    """A `finding` record from a surveillance worker. It never moves the clock."""

    record: dict[str, Any]
    origin: Origin = NO_ORIGIN
    ts: int = 0


@dataclass(frozen=True, slots=True)
class Activity:
    """The base of orders, trades, positions and the other records under surveillance."""

    ts: int
    origin: Origin


Event = (
    Quote
    | PartialQuote
    | Settlement
    | EminiState
    | EminiLimits
    | EminiFixing
    | EminiPrimary
    | Index
    | IndexClose
    | MwcbLevels
    | MwcbBreach
    | VenueStatus
    | Heartbeat
    | Command
    | Rejected
    | DaemonAlert
    | FeedOutage
    | WorkerFinding
    | Activity
)
