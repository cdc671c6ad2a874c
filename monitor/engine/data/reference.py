"""Settlements, index closes and Market Decline levels: the prices that moves are measured from."""

import datetime
from functools import lru_cache
from typing import NamedTuple, TypeVar

from monitor.engine.bounds import is_in_scale
from monitor.engine.context import Context
from monitor.engine.records import Evidence
from monitor.engine.state import Day
from monitor.market.events import IndexClose, Levels, MwcbLevels, Quote, Settlement
from monitor.market.origin import origin_fields
from monitor.market.prices import CENT, Price, percent_of, price_text
from monitor.market.symbols import MINI_VX, VX, contract_of

# Rule 417A(b): declines of 7%, 13% and 20%.
LEVEL_PERCENTS = (93, 87, 80)

_Key = TypeVar("_Key")
_Dated = TypeVar("_Dated", Settlement, IndexClose, MwcbLevels)


class DayLevels(NamedTuple):
    levels: Levels
    # The close that they stand for: the real one, or the one that Level 1 implies.
    close: Price
    evidence: Evidence


@lru_cache(maxsize=16)
def levels_from(close: Price) -> Levels:
    first, second, third = (percent_of(close, percent, CENT) for percent in LEVEL_PERCENTS)
    return first, second, third


def implied_close(levels: Levels) -> Price:
    return levels[0] * 100 // LEVEL_PERCENTS[0]


def _rank(event: Settlement | IndexClose | MwcbLevels) -> tuple[bool, int]:
    """The desk's entry outranks the feed's, and among equals the later wins."""
    return not isinstance(event, MwcbLevels) and event.by_desk, event.ts


def _keep_best(held: dict[_Key, _Dated], key: _Key, event: _Dated) -> bool:
    if key in held and _rank(event) < _rank(held[key]):
        return False
    held[key] = event
    return True


class Reference:
    """Where a method takes a `day`, the default is today."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._state = context.state

    def remember(self, event: Settlement | IndexClose | MwcbLevels) -> bool:
        """Keep a price, and return True, unless one that outranks it is held."""
        state = self._state
        if isinstance(event, Settlement):
            kept = _keep_best(state.settlements.setdefault(event.date, {}), event.symbol, event)
        elif isinstance(event, IndexClose):
            kept = _keep_best(state.closes, event.date, event)
        else:
            kept = _keep_best(state.levels, event.date, event)
        self.forget_old()
        return kept

    def forget_old(self) -> None:
        """Drop all but the prices that today and the Business Day before it use."""
        state, calendar = self._state, self._context.calendar
        before = self._context.previous_session.day
        oldest = min(calendar.previous_business_day(before), calendar.previous_stock_day(before))
        for held in (state.settlements, state.closes, state.levels, state.emini.fixings):
            for day in [day for day in held if day < oldest]:
                del held[day]

    def settlement(self, symbol: str, day: Day | None = None) -> Settlement | None:
        """The prior Business Day's, and never an older one."""
        context = self._context
        if day is None or day is self._state.day:
            prior = context.previous_session.day
        else:
            prior = context.calendar.previous_business_day(day.date)
        return self._state.settlements.get(prior, {}).get(symbol)

    def last_settlement(self, symbol: str, until: datetime.date) -> Settlement | None:
        held = self._state.settlements
        days = [day for day in held if day <= until and symbol in held[day]]
        return held[max(days)][symbol] if days else None

    def close(self, day: Day | None = None) -> IndexClose | None:
        date = (day or self._state.day).date
        return self._state.closes.get(self._context.calendar.previous_stock_day(date))

    def levels(self, day: Day | None = None) -> DayLevels | None:
        """A director's, else the published ones, else those worked out from the close."""
        day = day or self._state.day
        published, close = self._state.levels.get(day.date), self.close(day)
        if day.levels:
            levels, source, origin = day.levels, "desk", None
        elif published:
            levels, source, origin = published.levels, "published", origin_fields(published.origin)
        elif close:
            levels, source, origin = levels_from(close.value), "close", origin_fields(close.origin)
        else:
            return None
        evidence = {
            "levels_source": source,
            "levels_origin": origin,
            "prior_close": price_text(close.value) if close else None,
        }
        agrees = close is not None and levels_from(close.value) == levels
        implied = close.value if close and agrees else implied_close(levels)
        return DayLevels(levels, implied, evidence)

    def scale_of(self, symbol: str, day: Day | None = None) -> Settlement | None:
        """The settlement that a contract's quotes must be in scale with. Only VX's are checked."""
        return self.settlement(symbol, day) if contract_of(symbol).root in (VX, MINI_VX) else None

    def in_scale(self, quote: Quote) -> Quote:
        """The quote less any side that is out of scale with its settlement."""
        settlement = self.scale_of(quote.symbol, self._context.day_at(quote.ts))
        if settlement is None:
            return quote
        scale = self._context.policy.bounds.vx_scale
        bid = quote.bid * is_in_scale(quote.bid, settlement.price, scale)
        ask = quote.ask * is_in_scale(quote.ask, settlement.price, scale)
        return quote if (bid, ask) == quote[2:4] else quote._replace(bid=bid, ask=ask)

    def is_index_in_scale(self, value: Price, day: Day | None = None) -> bool:
        levels, scale = self.levels(day), self._context.policy.bounds.index_scale
        return levels is None or is_in_scale(value, levels.close, scale)
