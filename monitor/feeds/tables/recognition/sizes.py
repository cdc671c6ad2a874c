"""What the size of a table's prices says of its subject."""

from statistics import median

from monitor.feeds.price_sizes import Range, likely_scale, mostly_within, usual_ranges
from monitor.feeds.tables.recognition.sample import ANY_PRICE, ANY_TIME, Sample
from monitor.market.calendar import Calendar, Expiries
from monitor.market.prices import POINT
from monitor.market.symbols import EMINI, VX, Contract
from monitor.market.times import in_chicago
from monitor.market.vendors import INDEX

_USUAL_VX_BELOW = 90


def fits(sample: Sample, symbol: str, prices: list[float]) -> bool:
    """Whether half the prices are of the size of that symbol's. Any are, for one not known."""
    return mostly_within(prices, _ranges(sample, symbol))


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
    if sample.scale or not (scale := likely_scale(prices, _ranges(sample, symbol))):
        return ""
    return f". If they lack a decimal point, give {sample.options.flag('price-scale', scale)}"


def _ranges(sample: Sample, symbol: str) -> list[Range]:
    root = INDEX if sample.is_index(symbol) else VX if symbol == "VIX" else sample.root(symbol)
    years = [day.year for day in sample.days if day] or [in_chicago(ANY_TIME).year]
    return usual_ranges(root, years, (sample.options.prior_close or 0) / POINT)
