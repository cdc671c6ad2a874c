"""When a trade happened, and at what price (Rules 1202(b), (i) and (l), Policy III.K)."""

from decimal import Decimal
from fractions import Fraction

from monitor.engine.alerts.queue import INFO
from monitor.engine.context import Context
from monitor.engine.rules.price_limits import PriceLimits
from monitor.engine.rules.rulebook import MAX_SYMBOLS
from monitor.engine.rulesets import PRICE_LIMIT
from monitor.engine.surveillance.evidence import Flagger, leg_prices
from monitor.engine.surveillance.market_view import MarketView
from monitor.engine.surveillance_state import LastTrade
from monitor.market.activity import REGULAR_TRADE, Trade
from monitor.market.errors import InvalidInput
from monitor.market.prices import POINT, Price, price_text
from monitor.market.symbols import VX, Contract
from monitor.market.times import clock_text, ts_text


class Trades:
    def __init__(
        self, context: Context, view: MarketView, limits: PriceLimits, flagger: Flagger
    ) -> None:
        self._context = context
        self._view = view
        self._limits = limits
        self._flag = flagger.flag
        self._last = context.state.surveillance.last_trades
        self._percent = context.policy.surveillance.no_bust_percent
        self._share = Fraction(self._percent) / 100

    def check_timing(self, trade: Trade) -> None:
        """Block and ECRP trades are made off the exchange, so no halt or close stops them."""
        if trade.kind != REGULAR_TRADE:
            return
        if hold := self._view.halt(trade):
            self._flag(
                "trade_while_halted",
                self._context.rule_set.citation(hold.rule),
                trade,
                f"was made during the halt that began at {clock_text(hold.since)}",
                rule=hold.rule,
                halt=hold.id,
                halted_at=ts_text(hold.since),
            )
        elif self._view.is_closed(trade.ts):
            text = "was made while the market was closed"
            self._flag("trade_while_halted", "CFE Rule 1202(b)", trade, text, rule=None)
        elif trade.contract.product == VX and (trigger := self._view.trigger(trade.ts)):
            self._flag(
                "trade_after_trigger",
                "CFE Policy and Procedure III.K",
                trade,
                f"came between the trigger at {clock_text(trigger.ts)} and the venue's halt. "
                "It is not busted for that reason",
                INFO,
                rule=trigger.rule,
                triggered_at=ts_text(trigger.ts),
            )

    def check_prices(self, trade: Trade) -> None:
        symbol = trade.contract.symbol
        sets_market = trade.is_outright and trade.kind == REGULAR_TRADE and not trade.tas
        last = self._last.get(symbol)
        if sets_market and last is None and len(self._last) >= MAX_SYMBOLS:
            raise InvalidInput(
                f"trades in more than {MAX_SYMBOLS:,} contracts; {trade.contract.label} is new"
            )
        for leg, price in leg_prices(trade):
            self._check_no_bust_range(trade, leg.contract, price)
            self._check_price_limits(trade, leg.contract, price)
        if sets_market and trade.price and (last is None or last.ts <= trade.ts):
            self._last[symbol] = LastTrade(trade.ts, trade.price)

    def start_day(self) -> None:
        oldest = self._context.previous_session.start
        for symbol in [symbol for symbol, last in self._last.items() if last.ts < oldest]:
            del self._last[symbol]

    def _check_no_bust_range(self, trade: Trade, contract: Contract, price: Price) -> None:
        quote = self._view.quote(contract, trade.ts)
        # Another leg's last trade may be with another worker, so a spread goes by quotes alone.
        last = self._last.get(contract.symbol) if trade.is_outright else None
        # Doubled, because a midpoint can have a fifth decimal.
        if quote and quote.bid and quote.ask:
            doubled, source = quote.bid + quote.ask, "midpoint"
        elif last and last.ts <= trade.ts:
            doubled, source = 2 * last.price, "last trade"
        else:
            return
        if abs(2 * price - doubled) * self._share.denominator <= doubled * self._share.numerator:
            return
        market = f"{Decimal(doubled) / 2 / POINT:f}" if doubled % 2 else price_text(doubled // 2)
        self._flag(
            "no_bust_range",
            "CFE Rule 1202(l)",
            trade,
            f"{_priced(trade, contract, price)}, more than {self._percent}% "
            f"{'above' if 2 * price > doubled else 'below'} the {source} of {market}",
            market=market,
            market_source=source,
        )

    def _check_price_limits(self, trade: Trade, contract: Contract, price: Price) -> None:
        low, high = self._limits.band(contract.symbol, trade.ts)
        if low <= price <= high:
            return
        name, limit = ("upper", high) if price > high else ("lower", low)
        self._flag(
            PRICE_LIMIT,
            self._context.rule_set.citation(PRICE_LIMIT),
            trade,
            f"{_priced(trade, contract, price)}, beyond the {name} price limit of "
            f"{price_text(limit)}",
            limit=price_text(limit),
        )


def _priced(trade: Trade, contract: Contract, price: Price) -> str:
    lead = "is" if trade.is_outright else f"has its {contract.label} leg"
    return f"{lead} at {price_text(price)}"
