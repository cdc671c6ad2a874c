"""Every quote rule has one shape: a bid at or above one price, an offer at or below another."""

from typing import Any, NamedTuple

from monitor.market.events import Quote
from monitor.market.origin import origin_fields
from monitor.market.prices import BEYOND, Price, optional_price_text
from monitor.market.symbols import label
from monitor.market.times import ts_text

BID, OFFER = "bid", "offer"


class Band(NamedTuple):
    low: Price
    high: Price

    def sides_reached(self, quote: Quote) -> list[tuple[str, Price]]:
        """A high offer, a low bid and an absent side reach nothing."""
        sides = [(BID, quote.bid)] if quote.bid >= self.high else []
        return [*sides, (OFFER, quote.ask)] if 0 < quote.ask <= self.low else sides

    def within(self, other: "Band") -> "Band":
        return Band(max(self.low, other.low), min(self.high, other.high))

    def without(self, alerted: dict[str, bool], key: str) -> "Band":
        """The band less each side whose once-a-day alert, `key:side`, has been given."""
        return Band(
            0 if f"{key}:{OFFER}" in alerted else self.low,
            BEYOND if f"{key}:{BID}" in alerted else self.high,
        )


OPEN = Band(0, BEYOND)
# Every quote reaches this one.
SHUT = Band(0, 0)


def share(distance: Price, percent: int) -> Price:
    """Rounded up, so that a near miss is never called short of its percentage."""
    return -(-distance * percent // 100)


def quote_evidence(quote: Quote) -> dict[str, Any]:
    return {
        "symbol": label(quote.symbol),
        "bid": optional_price_text(quote.bid),
        "ask": optional_price_text(quote.ask),
        "event_ts": ts_text(quote.ts),
        "origin": origin_fields(quote.origin),
    }
