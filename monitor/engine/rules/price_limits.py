"""CFE Rule 1202(i)(i) of 2022: price limits in extended hours. They stop trades and never halt."""

from monitor.engine.alerts.queue import CRITICAL, AlertQueue
from monitor.engine.context import Context
from monitor.engine.rules.band import BID, OPEN, Band, quote_evidence
from monitor.engine.rules.reference import Reference
from monitor.engine.rulesets import PRICE_LIMIT
from monitor.market.calendar import EXTENDED
from monitor.market.events import Quote
from monitor.market.prices import percent_of, price_text
from monitor.market.symbols import VX, contract_of, label


class PriceLimits:
    def __init__(self, context: Context, alerts: AlertQueue, reference: Reference) -> None:
        self._context = context
        self._alerts = alerts
        self._reference = reference

    def band(self, symbol: str, ts: int) -> Band:
        """A contract's limits at `ts`, from its own prior settlement. `OPEN` if it has none."""
        terms = self._context.rule_set.price_limits
        if terms is None or contract_of(symbol).root != VX:
            return OPEN
        settlement = self._reference.settlement(symbol)
        if settlement is None or self._context.session.kind_at(ts) != EXTENDED:
            return OPEN
        return Band(
            percent_of(settlement.price, terms.lower_percent, terms.increment),
            percent_of(settlement.price, terms.upper_percent, terms.increment),
        )

    def on_quote(self, quote: Quote) -> None:
        limits = self.band(quote.symbol, quote.ts)
        for side, price in limits.sides_reached(quote):
            if self._context.first_time_today(f"{PRICE_LIMIT}:{quote.symbol}:{side}"):
                name, limit = ("upper", limits.high) if side == BID else ("lower", limits.low)
                self._alerts.announce(
                    PRICE_LIMIT,
                    CRITICAL,
                    f"{label(quote.symbol)} {side} {price_text(price)} has reached the {name} "
                    f"price limit of {price_text(limit)}",
                    {**quote_evidence(quote), "side": side, "limit": price_text(limit)},
                    citation=self._context.rule_set.citation(PRICE_LIMIT),
                    product=VX,
                )

    def quiet_band(self, symbol: str) -> Band:
        limits = self.band(symbol, self._context.now)
        return limits.without(self._context.state.day.alerted, f"{PRICE_LIMIT}:{symbol}")
