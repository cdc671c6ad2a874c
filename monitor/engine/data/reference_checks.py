"""Warns of reference data that disagrees with the market, the desk or itself."""

from decimal import Decimal

from monitor.engine.alerts.queue import WARNING, AlertQueue
from monitor.engine.bounds import is_beyond
from monitor.engine.context import Context
from monitor.engine.data.band import event_evidence
from monitor.engine.data.prices import Prices
from monitor.engine.data.reference import Reference, levels_from
from monitor.engine.data.suspects import SUSPECT_DATA
from monitor.engine.rulesets import MARKET_DECLINE
from monitor.market.events import IndexClose, MwcbLevels, Settlement
from monitor.market.prices import Price, price_text
from monitor.market.symbols import label


class ReferenceChecks:
    def __init__(
        self, context: Context, alerts: AlertQueue, reference: Reference, prices: Prices
    ) -> None:
        self._context = context
        self._state = context.state
        self._alerts = alerts
        self._reference = reference
        self._prices = prices

    def on_arrival(self, event: Settlement | IndexClose | MwcbLevels) -> None:
        """Check a value that has just been offered to `Reference`, whether or not it was kept."""
        state, bounds = self._state, self._context.policy.bounds
        if isinstance(event, Settlement):
            name = f"{label(event.symbol)} settlement"
            held = state.settlements.get(event.date, {}).get(event.symbol)
            if held is event:
                midpoint = self._prices.last_midpoint(event.symbol, event.date)
                percent = bounds.settlement_percent
                self._compare(event, name, event.price, "last midpoint", midpoint, percent)
            elif held and held.by_desk:
                self._overruled(event, name, event.price, held.price)
        elif isinstance(event, IndexClose):
            name, close = "S&P 500 close", state.closes.get(event.date)
            if close is event:
                last = self._prices.last_index_value(event.date)
                self._compare(event, name, event.value, "last value", last, bounds.close_percent)
            elif close and close.by_desk:
                self._overruled(event, name, event.value, close.value)
        else:
            days = (day for day in (state.day, state.next_day) if day and day.date == event.date)
            desks = next((day.levels for day in days), None) or event.levels
            differing = [n for n in range(len(desks)) if desks[n] != event.levels[n]]
            for n in differing[:1]:
                self._overruled(event, f"Level {n + 1}", event.levels[n], desks[n])

    def review(self) -> None:
        """Warn once if the published levels are not those that the close gives."""
        published, close = self._state.levels.get(self._state.day.date), self._reference.close()
        if not published or not close or published.levels == levels_from(close.value):
            return
        if self._state.day.levels:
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

    def _compare(
        self,
        event: Settlement | IndexClose,
        name: str,
        price: Price,
        market_name: str,
        market: Price | None,
        percent: Decimal,
    ) -> None:
        if market and is_beyond(abs(price - market), percent, market):
            text = (
                f"The {name} of {event.date}, {price_text(price)}, is more than {percent}% from "
                f"that day's {market_name} of {price_text(market)}. It is in use"
            )
            self._warn(event, name, text, price, market)

    def _overruled(
        self, event: Settlement | IndexClose | MwcbLevels, name: str, price: Price, desks: Price
    ) -> None:
        if price != desks:
            text = (
                f"The feed gives {price_text(price)} as the {name} of {event.date}. "
                f"The Help Desk's {price_text(desks)} stays in use"
            )
            self._warn(event, name, text, price, desks)

    def _warn(
        self,
        event: Settlement | IndexClose | MwcbLevels,
        name: str,
        text: str,
        price: Price,
        against: Price,
    ) -> None:
        evidence = {
            "value": price_text(price),
            "reference": price_text(against),
            "date": str(event.date),
            **event_evidence(event.ts, event.origin),
        }
        key = f"suspect:{name}:{event.date}:{price}:{against}"
        self._alerts.announce(SUSPECT_DATA, WARNING, text, evidence, key=key)
