"""What surveillance remembers. It is part of a checkpoint, so fields are only ever added."""

from dataclasses import dataclass, field

from monitor.engine.surveillance_policy import Bands
from monitor.market.activity import ONE_FUTURE
from monitor.market.origin import Origin
from monitor.market.prices import Price
from monitor.market.times import NEVER


@dataclass
class LastTrade:
    ts: int
    price: Price


@dataclass(frozen=True, slots=True)
class Holding:
    ts: int
    owner: str
    symbol: str
    net: int
    delta: int = ONE_FUTURE


@dataclass
class Snapshot:
    """The owners whose positions of one stamp wait to be judged, each with its last record."""

    due: int
    owners: dict[str, Origin] = field(default_factory=dict)


@dataclass
class Venue:
    """What the venue has said of one product, oldest first, and since when we disagree."""

    statuses: list[tuple[int, str]] = field(default_factory=list)
    differs_since: int | None = None
    alerted: bool = False


@dataclass
class SurveillanceState:
    last_trades: dict[str, LastTrade] = field(default_factory=dict)
    # By symbol and account. Replace a value here or in `breaches`: a worker stores what changed.
    holdings: dict[str, Holding] = field(default_factory=dict)
    # By owner: the levels that it is over and has been flagged for.
    breaches: dict[str, list[str]] = field(default_factory=dict)
    # When a tier next starts, or a contract settles, for a contract that somebody holds.
    positions_due: int = NEVER
    # By stamp.
    snapshots: dict[int, Snapshot] = field(default_factory=dict)
    venues: dict[str, Venue] = field(default_factory=dict)
    # The desk's changes of this Business Day, each with its stamp.
    desk_bands: list[tuple[int, Bands]] = field(default_factory=list)
    # The background worker checks activity in this engine's place.
    handed_over: bool = False
