"""A pair of prices that quotes are held against: bids against one, and offers the other."""

from typing import Any, NamedTuple

from monitor.market.events import Quote
from monitor.market.origin import Origin, origin_fields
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


def around(price: Price, distance: Price) -> Band:
    return Band(price - distance, price + distance)


def share(distance: Price, percent: int) -> Price:
    """Rounded up, so that a near miss is never called short of its percentage."""
    return -(-distance * percent // 100)


def event_evidence(ts: int, origin: Origin) -> dict[str, Any]:
    return {"event_ts": ts_text(ts), "origin": origin_fields(origin)}


def quote_evidence(quote: Quote) -> dict[str, Any]:
    return {
        "symbol": label(quote.symbol),
        "bid": optional_price_text(quote.bid),
        "ask": optional_price_text(quote.ask),
        **event_evidence(quote.ts, quote.origin),
    }
