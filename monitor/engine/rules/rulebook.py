"""The rules wired together: what each piece of market data is remembered as and judged by."""

from monitor.engine.alerts.queue import AlertQueue
from monitor.engine.context import Context
from monitor.engine.rules.band import Band
from monitor.engine.rules.emini_book import EminiBook, is_emini
from monitor.engine.rules.emini_limit import EminiLimit
from monitor.engine.rules.holds import Holds
from monitor.engine.rules.market_decline import MarketDecline
from monitor.engine.rules.missing_reference import MissingReference
from monitor.engine.rules.price_limits import PriceLimits
from monitor.engine.rules.price_move import PriceMove
from monitor.engine.rules.proposals import Proposals
from monitor.engine.rules.reference import Reference
from monitor.market import events
from monitor.market.errors import InvalidInput
from monitor.market.events import Quote
from monitor.market.symbols import EMINI, VX, contract_of

MAX_SYMBOLS = 2000

ReferenceData = events.Settlement | events.IndexClose | events.MwcbLevels
EminiData = events.EminiState | events.EminiLimits | events.EminiPrimary
MarketData = Quote | events.Index | events.MwcbBreach | ReferenceData | EminiData


class Rulebook:
    def __init__(self, context: Context, alerts: AlertQueue) -> None:
        self._context = context
        self._state = context.state
        self.holds = holds = Holds(context, alerts)
        self.proposals = proposals = Proposals(context, alerts, holds)
        self.reference = reference = Reference(context, alerts)
        self.emini_book = EminiBook(context)
        self._missing = missing = MissingReference(context, alerts, reference, self.emini_book)
        self.price_move = PriceMove(context, alerts, holds, proposals, reference, missing)
        self.emini_limit = EminiLimit(context, alerts, holds, proposals, self.emini_book)
        self.market_decline = MarketDecline(context, alerts, holds, reference, missing)
        self.price_limits = PriceLimits(context, alerts, reference)

    def remember(self, event: MarketData) -> bool:
        """False if the instrument already has a newer event."""
        state = self._state
        if isinstance(event, Quote):
            held = state.quotes.get(event.symbol)
            if held is None:
                _admit(event.symbol, len(state.quotes))
            elif event.ts < held.ts:
                return False
            state.quotes[event.symbol] = event
            if is_emini(event.symbol):
                self.emini_book.derive(event, event.ts)
        elif isinstance(event, events.Index):
            if state.index and event.ts < state.index.ts:
                return False
            state.index = event
        elif isinstance(event, EminiData):
            return self.emini_book.remember(event)
        elif isinstance(event, ReferenceData):
            if isinstance(event, events.Settlement):
                settlements = state.settlements.get(event.date, {})
                _admit(event.symbol, len(settlements) - (event.symbol in settlements))
            return self.reference.remember(event)
        return True

    def apply(self, event: MarketData) -> bool:
        """Remember and judge an event. True if it calls for a `review`."""
        if isinstance(event, Quote) and is_emini(event.symbol):
            return self._apply_emini(event, event.symbol)
        if isinstance(event, EminiData):
            self._apply_emini(event, event.symbol or self.emini_book.primary())
            return True
        if not self._remember_or_count(event):
            return False
        if isinstance(event, Quote):
            self.price_move.on_quote(event)
            self.price_limits.on_quote(event)
        elif isinstance(event, events.Index):
            self.market_decline.on_index(event)
        elif isinstance(event, events.MwcbBreach):
            self.market_decline.on_breach(event)
        elif isinstance(event, events.Settlement):
            self._on_settlement(event)
        else:
            self.market_decline.judge_standing_value(event.ts)
        return isinstance(event, ReferenceData)

    def review(self) -> None:
        """Lifting comes after placing, or back-to-back holds would show a false resume."""
        self.emini_limit.review()
        self.proposals.review()
        self.holds.lift_due()
        self.reference.review()
        self._missing.review()
        expiries = self._context.expiries
        self._context.wake_at(expiries.trading_ends(expiries.front_month(self._state.now)))
        # The primary E-mini changes at these times, whatever hours the desk has set.
        scheduled = self._context.calendar.session(self._state.day.date)
        self._context.wake_at(scheduled.start, scheduled.at(8, 30))

    def quiet_band(self, symbol: str) -> Band:
        """No rule acts on a quote inside this band, until the state or the hours change."""
        if is_emini(symbol):
            return self.emini_limit.quiet_band(symbol)
        return self.price_move.quiet_band(symbol).within(self.price_limits.quiet_band(symbol))

    def start_day(self) -> None:
        state, oldest = self._state, self._context.previous_session.start
        self.reference.forget_old()
        self.emini_book.forget_old()
        for symbol in [symbol for symbol, quote in state.quotes.items() if quote.ts < oldest]:
            del state.quotes[symbol]
        state.lifted = [hold for hold in state.lifted if (hold.lifted_at or 0) >= oldest]

    def _remember_or_count(self, event: MarketData) -> bool:
        kept = self.remember(event)
        self._state.superseded += not kept
        return kept

    def _apply_emini(self, event: Quote | EminiData, symbol: str) -> bool:
        was, before = self.emini_book.state_of(symbol), self._emini_standing(symbol)
        if not self._remember_or_count(event):
            return False
        self.emini_limit.on_change(symbol, was, event.ts)
        if isinstance(event, Quote):
            self.emini_limit.on_quote(event)
        return before != self._emini_standing(symbol)

    def _emini_standing(self, symbol: str) -> tuple[bool, bool, str]:
        quoted, at_limit = self._state.quotes, self._state.emini.quoted_at_limit
        return symbol in quoted, symbol in at_limit, self.emini_book.state_of(symbol)

    def _on_settlement(self, settlement: events.Settlement) -> None:
        quote = self._state.quotes.get(settlement.symbol)
        if quote and self.reference.settlement(settlement.symbol) is settlement:
            if quote.symbol == self._context.expiries.front_month(self._state.now).symbol:
                self.price_move.judge_standing_quote(settlement.ts)
            self.price_limits.on_quote(quote)


def _admit(symbol: str, held: int) -> None:
    """No flood of other symbols may shut out a contract that can halt the market."""
    contract = contract_of(symbol)
    if held >= MAX_SYMBOLS and (contract.week or contract.root not in (VX, EMINI)):
        raise InvalidInput(f"more than {MAX_SYMBOLS:,} distinct symbols; {contract.label} is new")
