"""Exact prices: integers that count ten-thousandths of a point."""

import re
from decimal import Decimal
from functools import lru_cache

from monitor.market.errors import InvalidInput, shown

Price = int

POINT: Price = 10_000
CENT: Price = 100
MAX_POINTS = 10_000_000
# Above any price that parses: stands for "no limit" in comparisons.
BEYOND: Price = MAX_POINTS * POINT + 1

# Float arithmetic upstream turns 22.15 into 22.150000000000002. That is noise; 22.15001 is not.
_NOISE = Decimal("1e-13")
_NUMBER = re.compile(r"[+-]?(\d{1,30}(\.\d{0,30})?|\.\d{1,30})([eE][+-]?\d{1,3})?", re.ASCII)


def parse_price(value: object, name: str = "price", *, signed: bool = False) -> Price:
    """Read a JSON number or string. `signed` admits differentials and spread prices."""
    if isinstance(value, str) and _NUMBER.fullmatch(text := value.strip()):
        return _exact_price(text, name, signed)
    if isinstance(value, (float, int, Decimal)) and not isinstance(value, bool):
        return _exact_price(value, name, signed)
    raise InvalidInput(f"{name} must be a number, not {shown(value)}")


# A market has few prices, and decimal arithmetic is slow.
@lru_cache(maxsize=4096, typed=True)
def _exact_price(value: str | float | Decimal, name: str, signed: bool) -> Price:
    points = Decimal(str(value))
    if not points.is_finite():
        raise InvalidInput(f"{name} must be a finite number, not {shown(value)}")
    if points < 0 and not signed:
        raise InvalidInput(f"{name} is negative: {shown(value)}")
    if abs(points) > MAX_POINTS:
        raise InvalidInput(f"{name} {shown(value)} is above the limit of {MAX_POINTS:,} points")
    scaled = points * POINT
    price = round(scaled)
    if abs(scaled - price) > abs(scaled) * _NOISE:
        raise InvalidInput(f"{name} has more than four decimals: {shown(value)}")
    return price


@lru_cache(maxsize=1024)
def price_text(price: Price) -> str:
    """At least two decimals, and no more than the price needs."""
    points, fraction = divmod(abs(price), POINT)
    decimals = f"{fraction:04d}".rstrip("0").ljust(2, "0")
    return f"{'-' if price < 0 else ''}{points}.{decimals}"


def optional_price_text(price: Price | None) -> str | None:
    """Zero stands for an absent side, so it is written as null too."""
    return price_text(price) if price else None


def percent_of(price: Price, percent: int, increment: Price) -> Price:
    """`percent` of a price, rounded half up to a multiple of `increment`."""
    return (2 * price * percent + 100 * increment) // (200 * increment) * increment
