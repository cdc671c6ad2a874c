"""What the size of a table's prices says of its subject."""

from statistics import median

from monitor.feeds.tables.recognition.sample import ANY_PRICE, ANY_TIME, Sample
from monitor.market.calendar import Calendar, Expiries
from monitor.market.prices import POINT
from monitor.market.symbols import EMINI, MINI_VX, VX, Contract
from monitor.market.times import in_chicago
from monitor.market.vendors import INDEX

# From each of these years on, about the least and the most that the S&P 500 was worth.
_INDEX_RANGES = {
    1980: (100, 250),
    1987: (220, 480),
    1995: (460, 1470),
    2000: (670, 1580),
    2013: (1430, 2700),
    2018: (2190, 3760),
    2021: (3490, 7000),
}
# Wide enough for a crash, and too narrow for SPY, the Dow and, in most years, other indexes.
_BELOW, _ABOVE = 0.65, 2
_YEARLY_GROWTH_AFTER = (2025, 1.15)
_VX_RANGE, _USUAL_VX_BELOW = (3.0, 250.0), 90


def fits(sample: Sample, symbol: str, prices: list[float]) -> bool:
    """Whether half the prices are of the size of that symbol's. Any are, for one not known."""
    root = INDEX if sample.is_index(symbol) else VX if symbol == "VIX" else sample.root(symbol)
    if root in (VX, MINI_VX):
        ranges = [_VX_RANGE]
    elif root in (INDEX, EMINI):
        ranges = [_index_range(sample)]
        # A drill may have any date, and any close that suits its values.
        if close := sample.options.prior_close:
            ranges.append((close / POINT * _BELOW, close / POINT * _ABOVE))
    else:
        return True
    inside = sum(any(low <= price <= high for low, high in ranges) for price in prices)
    return 2 * inside >= len(prices)


def likely_contract(sample: Sample, root: str | None = None) -> str | None:
    """The front month or the primary E-mini, if the table looks like one's. It is only advice."""
    prices = sample.prices(*ANY_PRICE)
    if root is None and (not prices or median(prices) < _USUAL_VX_BELOW):
        root = VX
    elif root is None and sample.has("bid"):
        root = EMINI
    expiries = Expiries(Calendar(sample.options.policy.calendar))
    if root is None:
        return None
    ts = sample.when or ANY_TIME
    nearest = expiries.customary_emini(ts) if root == EMINI else expiries.front_month(ts)
    return Contract(root, nearest.year, nearest.month).label


def wrong_size(sample: Sample, symbol: str, why: str, prices: list[float]) -> Exception:
    other = likely_contract(sample) or INDEX
    return sample.problem(
        f"is of {symbol} {why}, but prices of about {median(prices):,.2f} are not. Say what it is, "
        f"as in {sample.options.flag('symbol', other, alone=True)}"
        + scale_advice(sample, symbol, prices)
    )


def remark_on_scale(sample: Sample, symbol: str, prices: list[float]) -> None:
    """The symbol is stated, so the engine judges the prices, and this only says what may help."""
    if not fits(sample, symbol, prices):
        sample.options.note(
            f"{sample.table.name} has prices of about {median(prices):,.2f}, which is out of scale "
            f"for {symbol}{scale_advice(sample, symbol, prices)}"
        )


def scale_advice(sample: Sample, symbol: str, prices: list[float]) -> str:
    if sample.scale or any(price % 1 for price in prices):
        return ""
    scales = [10**n for n in range(1, 10) if fits(sample, symbol, [it / 10**n for it in prices])]
    if not scales:
        return ""
    return f". If they lack a decimal point, give {sample.options.flag('price-scale', scales[-1])}"


def _index_range(sample: Sample) -> tuple[float, float]:
    years = [day.year for day in sample.days if day] or [in_chicago(ANY_TIME).year]
    first, last = (max(y for y in _INDEX_RANGES if y <= it) for it in (min(years), max(years)))
    since, growth = _YEARLY_GROWTH_AFTER
    highest = _INDEX_RANGES[last][1] * growth ** max(0, max(years) - since)
    return _INDEX_RANGES[first][0] * _BELOW, highest * _ABOVE
