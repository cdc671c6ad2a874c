"""How large the prices of the S&P 500, the E-mini and VX can be."""

from collections.abc import Collection, Sequence
from math import log, sqrt
from statistics import median

from monitor.market.symbols import EMINI, MINI_VX, VX
from monitor.market.vendors import INDEX

Range = tuple[float, float]

# From each of these years on, about the least and the most that the S&P 500 was worth.
_INDEX_RANGES = {
    1980: (100, 250),
    1987: (220, 480),
    1995: (460, 1470),
    2000: (670, 1580),
    2013: (1430, 2280),
    2017: (1430, 2940),
    2019: (2190, 3400),
    2021: (3490, 4820),
    2024: (3490, 6100),
    2025: (3490, 7000),
}
# Wide enough for a crash, and too narrow for SPY, the Dow and, since 2013, the total return index.
_BELOW, _ABOVE = 0.65, 1.5
_YEARLY_GROWTH_AFTER = (2025, 1.15)
_VX_RANGE = (3.0, 250.0)


def usual_ranges(
    root: str | None, years: Collection[int], close: float | None = None
) -> list[Range]:
    """Empty for a product that is not known. A drill may have any date, and a `close` to suit."""
    if root in (VX, MINI_VX):
        return [_VX_RANGE]
    if root not in (INDEX, EMINI):
        return []
    first, last = (max(y for y in _INDEX_RANGES if y <= it) for it in (min(years), max(years)))
    since, growth = _YEARLY_GROWTH_AFTER
    highest = _INDEX_RANGES[last][1] * growth ** max(0, max(years) - since)
    ranges = [(_INDEX_RANGES[first][0], highest), *([(close, close)] if close else [])]
    return [(low * _BELOW, high * _ABOVE) for low, high in ranges]


def mostly_within(prices: Sequence[float], ranges: list[Range]) -> bool:
    inside = sum(any(low <= price <= high for low, high in ranges) for price in prices)
    return not ranges or 2 * inside >= len(prices)


def likely_scale(prices: Sequence[float], ranges: list[Range]) -> int | None:
    """The power of ten by which whole prices must be divided. For VX, two of them may fit."""
    if not ranges or any(price % 1 for price in prices):
        return None
    ratio = median(prices) / sqrt(ranges[-1][0] * ranges[-1][1])
    scales = (10**n for n in range(1, 10) if mostly_within([it / 10**n for it in prices], ranges))
    return min(scales, key=lambda scale: abs(log(ratio / scale)), default=None)
