"""The day's furthest prices, so that a correction or a void can show what was reached earlier.

Values out of scale have places of their own, or one bad tick would hide the true extreme.
"""

from monitor.engine.data.band import BID, OFFER, Band
from monitor.engine.state import Day
from monitor.market.events import Index, Quote
from monitor.market.prices import BEYOND

# The highest bids and the lowest offers.
Extremes = dict[str, Quote]


def note_quote(held: Extremes, quote: Quote, *, in_scale: bool) -> None:
    highest, lowest = (f"{quote.symbol} {side} {in_scale}" for side in (BID, OFFER))
    if quote.bid > (held[highest].bid if highest in held else 0):
        held[highest] = quote
    if 0 < quote.ask < (held[lowest].ask if lowest in held else BEYOND):
        held[lowest] = quote


def quotes_of(held: Extremes, symbol: str) -> list[Quote]:
    return sorted({quote for quote in held.values() if quote.symbol == symbol})


def forget_quotes(held: Extremes, symbol: str) -> None:
    for key in [key for key, quote in held.items() if quote.symbol == symbol]:
        del held[key]


def band_of(held: Extremes, symbol: str) -> Band:
    """A quote in scale that does not reach this band is no new extreme."""
    highest, lowest = (held.get(f"{symbol} {side} True") for side in (BID, OFFER))
    return Band(lowest.ask - 1 if lowest else BEYOND, highest.bid + 1 if highest else 0)


def note_index(day: Day, index: Index, *, in_scale: bool, before_cutoff: bool) -> None:
    key = f"{in_scale} {before_cutoff}"
    if key not in day.index_lows or index.value < day.index_lows[key].value:
        day.index_lows[key] = index
