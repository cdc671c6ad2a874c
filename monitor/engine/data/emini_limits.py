"""The E-mini's price limits: those that CME published, or else those that its fixing gives.

CME sets new limits at each stock-market close, and earlier ones then lapse.
"""

import datetime
from datetime import time
from typing import NamedTuple

from monitor.engine.bounds import is_beyond, is_in_scale
from monitor.engine.context import Context
from monitor.engine.data.band import Band
from monitor.engine.records import Evidence
from monitor.market.events import EminiFixing, EminiLimits, Quote
from monitor.market.prices import BEYOND, POINT, Price, optional_price_text, price_text
from monitor.market.times import chicago_ns

# The fixing of this date gave the first night with 7% limits. The date is from a broker's notice.
_SEVEN_PERCENT_FROM = datetime.date(2020, 10, 9)


class Limits(NamedTuple):
    ts: int
    band: Band
    evidence: Evidence


def overnight_terms(date: datetime.date) -> tuple[int, Price]:
    """The percentage and the rounding step for the night after the fixing of `date`."""
    return (5, POINT // 2) if date < _SEVEN_PERCENT_FROM else (7, POINT // 4)


def limits_from(fixing: Price, close: Price, percent: int, step: Price) -> Band:
    """CME's formula: the fixing, plus and minus a share of the close, each rounded down."""
    middle, offset = fixing // step * step, close * percent // (100 * step) * step
    return Band(middle - offset, middle + offset)


class EminiLimitBook:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._state = context.state
        self._emini = context.state.emini

    def remember(self, symbol: str, event: EminiLimits | EminiFixing) -> bool:
        """Keep the event, and return True, unless a newer one is held."""
        if isinstance(event, EminiLimits):
            if symbol in self._emini.limits and event.ts < self._emini.limits[symbol].ts:
                return False
            self._emini.limits[symbol] = event
            return True
        fixings = self._emini.fixings.setdefault(event.date, {})
        if symbol in fixings and event.ts < fixings[symbol].ts:
            return False
        fixings[symbol] = event
        return True

    def in_force(self, symbol: str) -> Limits | None:
        return self._set_at(symbol, self._last_stock_day())

    def of_the_night(self, symbol: str) -> Limits | None:
        """The latest of this Business Day, which may have lapsed by its afternoon."""
        night_of = self._context.calendar.previous_stock_day(self._state.day.date)
        return self.in_force(symbol) or self._set_at(symbol, night_of)

    def in_force_since(self) -> int:
        return self.stock_close(self._last_stock_day())

    def stock_close(self, date: datetime.date) -> int:
        session = self._context.calendar.session(date)
        return chicago_ns(date, time(12 if session.early_close and session.day == date else 15))

    def far_through(self, quote: Quote) -> tuple[Price, Price] | None:
        """A price and the limit that it is too far beyond for both to be true."""
        limits, bounds = self.in_force(quote.symbol), self._context.policy.bounds
        if limits is None or quote.ts < self.in_force_since():
            return None
        low, high = limits.band
        if quote.ask and is_beyond(low - quote.ask, bounds.emini_through_percent, low):
            return quote.ask, low
        if is_beyond(quote.bid - high, bounds.emini_through_percent, high):
            return quote.bid, high
        # A book with nothing in it but a bid of 0.01 must not end a halt.
        sides, limit = [side for side in (quote.bid, quote.ask) if side], low or high
        is_any_in_scale = any(is_in_scale(side, limit, bounds.index_scale) for side in sides)
        return None if is_any_in_scale or not sides else (sides[0], limit)

    def _last_stock_day(self) -> datetime.date:
        calendar, today = self._context.calendar, self._state.day.date
        if self._state.now >= self.stock_close(today) and calendar.is_stock_day(today):
            return today
        return calendar.previous_stock_day(today)

    def _set_at(self, symbol: str, date: datetime.date) -> Limits | None:
        """The limits that were set at or after the stock market's close on `date`."""
        sent = self._emini.limits.get(symbol)
        if sent and sent.ts >= self.stock_close(date):
            return _limits(sent.ts, Band(sent.low, sent.high or BEYOND), limits_source="published")
        fixing, close = self._emini.fixings.get(date, {}).get(symbol), self._state.closes.get(date)
        if not fixing or not close:
            return None
        # A close that is ten times too high would give limits that nothing can reach.
        if not is_in_scale(fixing.price, close.value, self._context.policy.bounds.index_scale):
            return None
        return _limits(
            max(fixing.ts, close.ts),
            limits_from(fixing.price, close.value, *overnight_terms(date)),
            limits_source="fixing",
            fixing=price_text(fixing.price),
            prior_close=price_text(close.value),
        )


def _limits(ts: int, band: Band, **source: str) -> Limits:
    low, high = (optional_price_text(0 if each == BEYOND else each) for each in band)
    return Limits(ts, band, {"low_limit": low, "high_limit": high, **source})
