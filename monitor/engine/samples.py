"""A minute-by-minute record of the market against its thresholds, for charts."""

from monitor.engine.context import Context, stable_id
from monitor.engine.records import Sample
from monitor.engine.rules.rulebook import Rulebook
from monitor.market.prices import optional_price_text, price_text
from monitor.market.times import MINUTE, ts_text


class Samples:
    def __init__(self, context: Context, rules: Rulebook) -> None:
        self._context = context
        self._state = context.state
        self._rules = rules

    def market_moved(self) -> None:
        if self._state.sample_due is None:
            self._state.sample_due = (self._state.now // MINUTE + 1) * MINUTE
            self._context.wake_at(self._state.sample_due)

    def review(self) -> None:
        state, context = self._state, self._context
        if state.sample_due is None or state.now < state.sample_due:
            context.wake_at(state.sample_due or 0)
            return
        state.sample_due = None
        front, opened = context.expiries.front_month(state.now), context.session.start
        quote = state.quotes.get(front.symbol)
        quote = quote if quote and quote.ts >= opened else None
        index = state.index if state.index and state.index.ts >= opened else None
        if quote is None and index is None:
            return
        settlement = self._rules.reference.settlement(front.symbol)
        thresholds, levels = self._rules.price_move.thresholds(), self._rules.reference.levels()
        context.emit(
            Sample(
                type="sample",
                id=stable_id("sample", state.now),
                ts=ts_text(context.now),
                business_day=context.business_day,
                rule_set=context.rule_set.name,
                symbol=front.label,
                bid=optional_price_text(quote.bid) if quote else None,
                ask=optional_price_text(quote.ask) if quote else None,
                settlement=price_text(settlement.price) if settlement else None,
                thresholds=[price_text(each) for each in thresholds or ()],
                index=price_text(index.value) if index else None,
                levels=[price_text(each) for each in levels.levels] if levels else [],
            )
        )
