"""The bounds past which market data is doubted. Real markets have stayed well inside them."""

from dataclasses import dataclass
from decimal import Decimal

from monitor.market.prices import Price
from monitor.market.section import Section, require
from monitor.market.times import SECOND

_AN_HOUR_SECONDS = 3600


@dataclass(frozen=True)
class Bounds(Section):
    # A price is out of scale above this many times its reference, or below that fraction of it.
    vx_scale: Decimal = Decimal(5)
    index_scale: Decimal = Decimal(2)
    emini_through_percent: Decimal = Decimal("0.5")
    lone_tick_percent: Decimal = Decimal(3)
    lone_tick_lookback_seconds: float = 5
    lone_tick_wait_seconds: float = 2
    settlement_percent: Decimal = Decimal(5)
    close_percent: Decimal = Decimal(1)
    pause_seconds: float = 30
    late_seconds: float = 60

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.endswith("_scale"):
                # Any less would put Level 3, a fall of 20%, out of scale.
                require(Decimal("1.5") <= value <= 1000, f"{name} must be from 1.5 to 1,000")
            elif name.endswith("_percent"):
                require(0 <= value <= 100, f"{name} must be from 0 to 100")
            else:
                require(0 <= value <= _AN_HOUR_SECONDS, f"{name} must be from 0 to 3,600")


def nanoseconds(seconds: float) -> int:
    return round(seconds * SECOND)


def is_in_scale(price: Price, reference: Price, scale: Decimal) -> bool:
    return price <= reference * scale and reference <= price * scale


def is_beyond(distance: Price, percent: Decimal, of: Price) -> bool:
    """Whether a distance is more than `percent` of a price."""
    return distance * 100 > of * percent
