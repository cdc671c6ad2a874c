"""Takes VX quotes to the rules that read them, on arrival and again after each change."""

from dataclasses import replace

from monitor.engine.context import Context
from monitor.engine.data import extremes
from monitor.engine.data.market import Market
from monitor.engine.rules.late_triggers import CORRECTED, MASKED, OVERRULED, LateTriggers
from monitor.engine.rules.near_misses import NearMisses
from monitor.engine.rules.price_limits import PriceLimits
from monitor.engine.rules.price_move import PriceMove
from monitor.engine.rules.proposals import Proposals
from monitor.engine.rulesets import PRICE_LIMIT, PRICE_MOVE
from monitor.engine.state import Trigger
from monitor.market.events import Quote
from monitor.market.symbols import VX, contract_of


class VxQuotes:
    def __init__(
        self,
        context: Context,
        market: Market,
        price_move: PriceMove,
        price_limits: PriceLimits,
        proposals: Proposals,
        near: NearMisses,
        late: LateTriggers,
    ) -> None:
        self._context = context
        self._state = context.state
        self._market = market
        self._price_move = price_move
        self._price_limits = price_limits
        self._proposals = proposals
        self._near = near
        self._late = late

    def take(self, quote: Quote) -> None:
        """Take a quote in any CFE contract. It is not crossed."""
        held, prices = self._state.quotes.get(quote.symbol), self._market.prices
        is_vx = contract_of(quote.symbol).root == VX
        if is_vx and prices.venue_trading_since(quote.ts) is None:
            self._state.no_market += 1
            # It replaces a quote that showed the feed to be alive, and does not show that itself.
            if (
                held
                and held.symbol == self._front
                and prices.venue_trading_since(held.ts) is not None
            ):
                self._market.feeds.heard("vx", held.ts)
        behind_ns = self._admit(quote)
        self._state.superseded += behind_ns > 0
        self._judge(quote, quote.ts, behind_ns)
        self._judge_limits(quote)
        day = self._state.day
        if self._state.quotes.get(quote.symbol) is quote and day.earlier_at(quote.ts):
            # It came late, and has been the standing quote through a change since its stamp.
            self._judge(quote, day.earlier[-1].until)

    def on_settlement(self, symbol: str, ts: int, *, is_new: bool) -> None:
        """Judge a contract's latest quote by a settlement that arrived with the stamp `ts`."""
        state = self._state
        latest = state.suspect_quotes.get(symbol) or state.quotes.get(symbol)
        if latest and is_new and self._context.day_at(latest.ts) is state.day:
            self._admit(latest)
        if quote := state.quotes.get(symbol):
            self._judge_limits(quote)
        if symbol == self._front:
            self.judge_again(ts, is_correction=is_new)

    def judge_again(self, ts: int, *, is_correction: bool = False) -> None:
        """Judge the front month's quotes again, after a change stamped `ts`."""
        day = self._state.day
        # The front month is today's: a late settlement may be stamped before the roll.
        if quote := self._state.quotes.get(self._front):
            self._judge(quote, max(ts, quote.ts))
        # The change may have come late, and these quotes after it.
        if day.passed_over and day.passed_over.ts > ts:
            passed_over, day.passed_over = day.passed_over, None
            self._judge(
                passed_over, passed_over.ts, max(0, quote.ts - passed_over.ts) if quote else 0
            )
        for extreme in extremes.quotes_of(day.extremes, self._front):
            trigger = self._trigger(extreme, self._state.now)
            if trigger and (is_correction or extreme.ts > ts):
                self._late.alert(replace(trigger, ts=extreme.ts), CORRECTED)
                return

    def on_resume(self, due_at: int) -> None:
        """VX has resumed. But for late events, it would have done so at `due_at`."""
        quote, self._state.day.passed_over = self._state.day.passed_over, None
        if quote and quote.ts >= due_at and (trigger := self._trigger(quote, quote.ts)):
            self._late.alert(trigger, "VX was halted for longer, through an event that came late")

    def on_void(self, ts: int) -> None:
        """Judge what the voided firing kept from the rule. Only quotes after `ts` can halt."""
        day, fired = self._state.day, len(self._state.day.firings)
        if self._price_move.why_spent(self._state.now):
            return
        earlier = [*extremes.quotes_of(day.extremes, self._front), *day.masked_quotes.values()]
        day.masked_quotes = {}
        if not self._price_move.why_off(self._state.now):
            self.on_resume(ts + 1)
        self._forget_extremes()
        if quote := self._state.quotes.get(self._front):
            self._judge(quote, max(ts, quote.ts))
        for quote in sorted(earlier) if len(day.firings) == fired else ():
            if trigger := self._trigger(quote, quote.ts):
                self._late.alert(trigger, MASKED)
                return

    def judge_limits_again(self) -> None:
        for quote in list(self._state.quotes.values()):
            self._judge_limits(quote)

    @property
    def _front(self) -> str:
        return self._context.expiries.front_month(self._state.now).symbol

    def _admit(self, quote: Quote) -> int:
        """Hold a quote if any of it is in scale. Return how much older it is than the one held."""
        market = self._market
        usable = market.reference.in_scale(quote)
        if usable == quote:
            market.suspects.trust_quote(quote)
        elif settlement := market.reference.scale_of(quote.symbol, self._context.day_at(quote.ts)):
            price = quote.bid if usable.bid != quote.bid else quote.ask
            rule = PRICE_MOVE if self._context.rule_set.price_move else PRICE_LIMIT
            blinded = rule if quote.symbol == self._front else None
            market.suspects.doubt_quote(quote, price, "settlement", settlement.price, blinded)
        return market.prices.keep_quote(quote) if usable == quote or usable.bid or usable.ask else 0

    def _judge_limits(self, quote: Quote) -> None:
        if self._market.prices.venue_trading_since(quote.ts) is not None:
            self._price_limits.on_quote(self._market.reference.in_scale(quote))

    def _trigger(self, quote: Quote, ts: int) -> Trigger | None:
        reference = self._market.reference
        settlement = reference.settlement(quote.symbol, self._context.day_at(ts))
        if settlement is None:
            return None
        return self._price_move.trigger(reference.in_scale(quote), ts, settlement)

    def _judge(self, quote: Quote, ts: int, behind_ns: int = 0) -> None:
        rule, day = self._price_move, self._context.day_at(ts)
        if day is None or quote.symbol != self._context.expiries.front_month(ts).symbol:
            return
        if not rule.is_in_window(ts):
            return
        usable, is_waived = self._market.reference.in_scale(quote), day.is_waived(PRICE_MOVE, ts)
        if rule.why_spent(ts):
            is_market = self._market.prices.venue_trading_since(ts) is not None
            if quote.ts == ts and is_market and not is_waived:
                extremes.note_quote(day.masked_quotes, quote, in_scale=usable == quote)
            return
        trigger = self._trigger(quote, ts)
        counts = rule.counts(quote, ts)
        if trigger and (is_waived or not counts) and quote.ts == ts:
            day.passed_over = max(quote, day.passed_over or quote)
        if not counts:
            return
        if not is_waived:
            extremes.note_quote(day.extremes, quote, in_scale=usable == quote)
        settlement = self._market.reference.settlement(quote.symbol, day)
        earlier = day.earlier_at(ts)
        was = earlier.settlement if earlier else settlement
        if trigger and is_waived:
            if self._context.first_time_today(f"waived:{PRICE_MOVE}:{trigger.rule}"):
                self._proposals.alert_waived(trigger)
        elif trigger and was and rule.trigger(usable, ts, was):
            self._fire(trigger, behind_ns)
        elif trigger:
            # Its settlement came after it. If it still stands, it is judged again as at then.
            if self._state.quotes.get(quote.symbol) is not quote or self._price_move.why_off(
                day.earlier[-1].until
            ):
                self._late.alert(trigger, CORRECTED)
        elif settlement is None:
            self._context.end_grace()
        elif was and not is_waived and (overruled := rule.trigger(usable, ts, was)):
            self._late.alert(overruled, OVERRULED)
        elif day is self._state.day and (pending := rule.next_threshold(ts)):
            self._near.on_vx(usable, pending[0], settlement, pending[1])

    def _fire(self, trigger: Trigger, behind_ns: int) -> None:
        if why := self._late.why_too_late(trigger, behind_ns):
            self._late.alert(trigger, why)
            return
        self._price_move.halt(trigger)
        # The next threshold counts only from the resume.
        self._forget_extremes()

    def _forget_extremes(self) -> None:
        extremes.forget_quotes(self._state.day.extremes, self._front)
        self._state.day.passed_over = None

    def withdraw_proposal(self) -> None:
        """Withdraw a proposed halt, and give its threshold back."""
        if proposal := self._proposals.pending(PRICE_MOVE):
            self._proposals.withdraw(proposal)
            for firing in self._state.day.fired(proposal.trigger.rule):
                self._state.day.firings.remove(firing)
