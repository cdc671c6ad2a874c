"""CFE Rule 1202(i)(i) from 2022: price limits in ETH, which stop trades and never halt."""

from collections.abc import Sequence

from monitor.engine.alerts.queue import CRITICAL, AlertQueue
from monitor.engine.context import Context
from monitor.engine.data.band import BID, OPEN, Band, quote_evidence
from monitor.engine.data.lack import Lack
from monitor.engine.data.market import Market
from monitor.engine.rulesets import PRICE_LIMIT
from monitor.engine.state import Day
from monitor.market.calendar import EXTENDED, Period
from monitor.market.events import Quote, Settlement
from monitor.market.prices import percent_of, price_text
from monitor.market.symbols import VX, contract_of, label

DROPPED = (0, 0)


class PriceLimits:
    name = PRICE_LIMIT

    def __init__(self, context: Context, alerts: AlertQueue, market: Market) -> None:
        self._context = context
        self._alerts = alerts
        self._market = market
        self._terms = context.rule_set.price_limits

    def band(self, symbol: str, ts: int) -> Band:
        """A VX contract's limits at `ts`: 70% above and 30% below its prior settlement."""
        if self._terms is None or contract_of(symbol).root != VX or self.why_off(ts):
            return OPEN
        if (settlement := self._settlement(symbol, ts)) is None:
            return OPEN
        percents, increment = self.percents(self._context.state.day), self._terms.increment
        return Band(*(percent_of(settlement.price, percent, increment) for percent in percents))

    def percents(self, day: Day) -> tuple[int, int]:
        """(H): the senior person on the Trade Desk may change or drop the limits."""
        terms = self._terms
        return (
            (day.price_limits or (terms.lower_percent, terms.upper_percent)) if terms else DROPPED
        )

    def why_off(self, ts: int) -> str | None:
        if self._context.session.kind_at(ts) != EXTENDED:
            return "outside extended hours"
        is_dropped = self.percents(self._context.state.day) == DROPPED
        return "dropped by the Trade Desk" if is_dropped else None

    def on_quote(self, quote: Quote) -> None:
        """Alert once a day when a bid reaches the upper limit, or an offer the lower."""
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

    def hours(self) -> Sequence[Period]:
        periods = self._context.session.periods
        is_dropped = self.percents(self._context.state.day) == DROPPED
        return [] if is_dropped else [period for period in periods if period.kind == EXTENDED]

    def lacks(self, ts: int) -> Lack | None:
        return self._market.front_month_lack(ts)

    def _settlement(self, symbol: str, ts: int) -> Settlement | None:
        """(G): a newly listed contract takes the settlement of the one that expires nearest to it.

        Of two that are as near it takes the earlier. Reading: a contract is newly listed if we
        know of no settlement for it, and it is not the front month.
        """
        context, reference = self._context, self._market.reference
        expiries, prior = context.expiries, context.previous_session.day
        if reference.last_settlement(symbol, prior) or symbol == expiries.front_month(ts).symbol:
            return reference.settlement(symbol)
        expires = expiries.final_settlement_date(contract_of(symbol))
        others = {
            expiries.final_settlement_date(contract_of(other)): settlement
            for other, settlement in context.state.settlements.get(prior, {}).items()
            if contract_of(other).root == VX
        }
        nearest = min(others, key=lambda date: (abs(date - expires), date), default=None)
        return others[nearest] if nearest else None
