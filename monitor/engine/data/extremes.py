"""The day's furthest prices, so that a corrected reference can show what was reached earlier.

Values out of scale have places of their own, or one bad tick would hide the true extreme.
"""

from monitor.engine.data.band import BID, OFFER, Band
from monitor.engine.state import Day
from monitor.market.events import Index, Quote
from monitor.market.prices import BEYOND


def note_quote(day: Day, quote: Quote, *, in_scale: bool) -> None:
    highest, lowest = (f"{quote.symbol} {side} {in_scale}" for side in (BID, OFFER))
    if quote.bid > (day.extremes[highest].bid if highest in day.extremes else 0):
        day.extremes[highest] = quote
    if 0 < quote.ask < (day.extremes[lowest].ask if lowest in day.extremes else BEYOND):
        day.extremes[lowest] = quote


def quotes_of(day: Day, symbol: str) -> list[Quote]:
    return sorted({quote for quote in day.extremes.values() if quote.symbol == symbol})


def forget_quotes(day: Day, symbol: str) -> None:
    day.extremes = {key: quote for key, quote in day.extremes.items() if quote.symbol != symbol}


def unextreme_band(day: Day, symbol: str) -> Band:
    """A quote in scale that does not reach this band is no new extreme."""
    highest, lowest = (day.extremes.get(f"{symbol} {side} True") for side in (BID, OFFER))
    return Band(lowest.ask - 1 if lowest else BEYOND, highest.bid + 1 if highest else 0)


def note_index(day: Day, index: Index, *, in_scale: bool, before_cutoff: bool) -> None:
    key = f"{in_scale} {before_cutoff}"
    if key not in day.index_lows or index.value < day.index_lows[key].value:
        day.index_lows[key] = index
