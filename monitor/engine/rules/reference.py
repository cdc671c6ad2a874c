"""Settlements, index closes and Market Decline levels: the prices that moves are measured from."""

from typing import Any, NamedTuple, TypeVar

from monitor.engine.alerts.queue import WARNING, AlertQueue
from monitor.engine.context import Context
from monitor.engine.rulesets import MARKET_DECLINE
from monitor.market.events import IndexClose, Levels, MwcbLevels, Settlement
from monitor.market.origin import origin_fields
from monitor.market.prices import CENT, Price, percent_of, price_text

# Rule 417A(b): declines of 7%, 13% and 20%.
LEVEL_PERCENTS = (93, 87, 80)

_Key = TypeVar("_Key")
_Dated = TypeVar("_Dated", Settlement, IndexClose, MwcbLevels)


class DayLevels(NamedTuple):
    levels: Levels
    # The close that they stand for: the real one, or the one that Level 1 implies.
    close: Price
    evidence: dict[str, Any]


def levels_from(close: Price) -> Levels:
    first, second, third = (percent_of(close, percent, CENT) for percent in LEVEL_PERCENTS)
    return first, second, third


def _keep_newest(held: dict[_Key, _Dated], key: _Key, event: _Dated) -> bool:
    if key in held and event.ts < held[key].ts:
        return False
    held[key] = event
    return True


class Reference:
    def __init__(self, context: Context, alerts: AlertQueue) -> None:
        self._context = context
        self._state = context.state
        self._alerts = alerts

    def remember(self, event: Settlement | IndexClose | MwcbLevels) -> bool:
        """False if a newer correction is already held."""
        state = self._state
        if isinstance(event, Settlement):
            kept = _keep_newest(state.settlements.setdefault(event.date, {}), event.symbol, event)
        elif isinstance(event, IndexClose):
            kept = _keep_newest(state.closes, event.date, event)
        else:
            kept = _keep_newest(state.levels, event.date, event)
        self.forget_old()
        return kept

    def forget_old(self) -> None:
        state, calendar, today = self._state, self._context.calendar, self._state.day.date
        oldest = min(calendar.previous_business_day(today), calendar.previous_stock_day(today))
        for held in (state.settlements, state.closes, state.levels):
            for day in [day for day in held if day < oldest]:
                del held[day]

    def settlement(self, symbol: str) -> Settlement | None:
        """The prior Business Day's, and never an older one."""
        return self._state.settlements.get(self._context.previous_session.day, {}).get(symbol)

    def close(self) -> IndexClose | None:
        return self._state.closes.get(
            self._context.calendar.previous_stock_day(self._state.day.date)
        )

    def levels(self) -> DayLevels | None:
        """A director's, else the published ones, else those worked out from the close."""
        published, close = self._state.levels.get(self._state.day.date), self.close()
        if self._state.day.levels:
            levels, source, origin = self._state.day.levels, "desk", None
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
        implied = close.value if close and agrees else levels[0] * 100 // LEVEL_PERCENTS[0]
        return DayLevels(levels, implied, evidence)

    def review(self) -> None:
        published, close = self._state.levels.get(self._state.day.date), self.close()
        if not published or not close or published.levels == levels_from(close.value):
            return
        if self._context.first_time_today(f"levels_mismatch:{published.levels}:{close.value}"):
            theirs = [price_text(level) for level in published.levels]
            ours = [price_text(level) for level in levels_from(close.value)]
            self._alerts.announce(
                "levels_mismatch",
                WARNING,
                f"The published levels ({', '.join(theirs)}) are in force, but the close of "
                f"{price_text(close.value)} gives {', '.join(ours)}",
                {"published": theirs, "computed": ours, "prior_close": price_text(close.value)},
                citation=self._context.rule_set.citation(MARKET_DECLINE),
            )
