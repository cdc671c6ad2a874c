"""When a trade happened, and at what price (Rules 1202(b), (i) and (l), Policy III.K)."""

from decimal import Decimal
from fractions import Fraction

from monitor.engine.alerts.queue import INFO
from monitor.engine.context import Context
from monitor.engine.data.prices import MAX_SYMBOLS
from monitor.engine.surveillance.evidence import Flagger, leg_prices, priced
from monitor.engine.surveillance.market_view import MarketView
from monitor.engine.surveillance_state import LastTrade
from monitor.market.activity import REGULAR_TRADE, Trade
from monitor.market.errors import InvalidInput
from monitor.market.prices import POINT, Price, price_text
from monitor.market.symbols import VX, Contract
from monitor.market.times import NEVER, SECOND, clock_text, ts_text


class Trades:
    def __init__(self, context: Context, view: MarketView, flagger: Flagger) -> None:
        self._context = context
        self._view = view
        self._flag = flagger.flag
        self._last = context.state.surveillance.last_trades
        self._percent = context.policy.surveillance.no_bust_percent
        seconds = context.policy.surveillance.last_trade_seconds
        self._last_trade_ns = NEVER if seconds is None else round(seconds * SECOND)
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
        elif self._view.is_closed(trade):
            # One that was in process at the close may be stamped a moment after it.
            if self._view.is_closed(trade, self._view.close_grace_ns):
                text = "was made while the market was closed"
                self._flag(
                    "trade_while_halted", self._chapter(trade, "(b)"), trade, text, rule=None
                )
        elif since := self._view.venue_halted_at(trade):
            self._flag(
                "trade_while_halted",
                self._chapter(trade, "(i)"),
                trade,
                f"was made during a halt that the venue reported at {clock_text(since)}",
                rule=None,
                halted_at=ts_text(since),
            )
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
            if self._flag_no_bust_range(trade, leg.contract, price):
                sets_market = False
        if sets_market and trade.price and (last is None or last.ts <= trade.ts):
            self._last[symbol] = LastTrade(trade.ts, trade.price)

    def start_day(self) -> None:
        oldest = self._context.previous_session.start
        for symbol in [symbol for symbol, last in self._last.items() if last.ts < oldest]:
            del self._last[symbol]

    def _chapter(self, trade: Trade, paragraph: str) -> str:
        """Options have a rule of their own."""
        is_option = self._view.terms_of(trade.contract.product).underlying
        return "CFE Rule 2602" if is_option else f"CFE Rule 1202{paragraph}"

    def _flag_no_bust_range(self, trade: Trade, contract: Contract, price: Price) -> bool:
        """True if the price is outside the range."""
        quote = self._view.quote(contract, trade.ts)
        # Another leg's last trade may be with another worker, so a spread goes by quotes alone.
        last = self._last.get(contract.symbol) if trade.is_outright else None
        # Doubled, because a midpoint can have a fifth decimal.
        if quote and quote.bid and quote.ask:
            doubled, source = quote.bid + quote.ask, "midpoint"
        elif last and 0 <= trade.ts - last.ts <= self._last_trade_ns:
            doubled, source = 2 * last.price, "last trade"
        else:
            return False
        if abs(2 * price - doubled) * self._share.denominator <= doubled * self._share.numerator:
            return False
        market = f"{Decimal(doubled) / 2 / POINT:f}" if doubled % 2 else price_text(doubled // 2)
        self._flag(
            "no_bust_range",
            "CFE Rule 1202(l)",
            trade,
            f"{priced(trade, contract, price)}, more than {self._percent}% "
            f"{'above' if 2 * price > doubled else 'below'} the {source} of {market}",
            market=market,
            market_source=source,
        )
        return True
