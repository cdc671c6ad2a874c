"""CFE Rule 1202(i)(iii): halts for VX price moves in extended hours."""

from monitor.engine.alerts.queue import WARNING, AlertQueue
from monitor.engine.context import Context
from monitor.engine.rules.band import BID, OPEN, SHUT, Band, quote_evidence, share
from monitor.engine.rules.holds import Holds
from monitor.engine.rules.missing_reference import MissingReference
from monitor.engine.rules.proposals import Proposals
from monitor.engine.rules.reference import Reference
from monitor.engine.rulesets import PRICE_MOVE, PRICE_MOVES
from monitor.engine.state import Trigger
from monitor.market.calendar import REGULAR
from monitor.market.calendar.session import period_at
from monitor.market.events import Quote, Settlement
from monitor.market.origin import origin_fields
from monitor.market.prices import Price, price_text
from monitor.market.symbols import VX, label


class PriceMove:
    def __init__(
        self,
        context: Context,
        alerts: AlertQueue,
        holds: Holds,
        proposals: Proposals,
        reference: Reference,
        missing: MissingReference,
    ) -> None:
        self._context = context
        self._state = context.state
        self._alerts = alerts
        self._holds = holds
        self._proposals = proposals
        self._reference = reference
        self._missing = missing
        self._terms = context.rule_set.price_move
        self._standing_thresholds = context.policy.price_move_thresholds

    def thresholds(self) -> tuple[Price, Price] | None:
        return (self._state.day.thresholds or self._standing_thresholds) if self._terms else None

    def next_threshold(self) -> tuple[str, Price] | None:
        """Five points, then eight after trading resumes. Each fires once a Business Day."""
        used, thresholds = self._state.day.price_moves_used, self.thresholds()
        if thresholds is None or used == len(PRICE_MOVES):
            return None
        return PRICE_MOVES[used], thresholds[used]

    def why_off(self, ts: int) -> str | None:
        """Why the rule does not apply to something stamped `ts`, or None if it does."""
        off_at = self._state.day.price_move_off_at
        if self._terms is None:
            return f"not part of {self._context.rule_set.name}"
        if off_at is not None and off_at <= ts:
            return "off for the day: the E-mini has been in a limit state"
        if self.next_threshold() is None:
            return "both thresholds have fired today"
        if period_at(self._context.session.price_move_window, ts) is None:
            return "outside the window: extended hours, except 07:00-08:30"
        if self._holds.on(VX):
            return "VX is halted"
        if self._proposals.pending(PRICE_MOVE):
            return "a halt awaits confirmation"
        return None

    def on_quote(self, quote: Quote) -> None:
        self._judge(quote, quote.ts)

    def judge_standing_quote(self, ts: int) -> None:
        """A settlement, a threshold or a waiver changed at `ts`."""
        # The front month is today's: a late settlement may be stamped before the roll.
        front = self._context.expiries.front_month(self._state.now)
        if quote := self._state.quotes.get(front.symbol):
            self._judge(quote, max(ts, quote.ts))

    def withdraw_proposal(self) -> None:
        """A waived trigger is not used up."""
        if proposal := self._proposals.pending(PRICE_MOVE):
            self._proposals.withdraw(proposal)
            self._state.day.price_moves_used = max(0, self._state.day.price_moves_used - 1)

    def quiet_band(self, symbol: str) -> Band:
        """While nothing else changes, this rule does nothing for a quote inside the band."""
        now, pending = self._state.now, self.next_threshold()
        if not pending or self.why_off(now) or not self._is_front_month(symbol, now):
            return OPEN
        settlement = self._reference.settlement(symbol)
        if settlement is None:
            return SHUT if self._state.grace_ends_at > now else OPEN
        rule, threshold = pending
        near = self._near(settlement, threshold).without(self._state.day.alerted, f"near:{rule}")
        return near.within(_around(settlement, threshold))

    def _judge(self, quote: Quote, ts: int) -> None:
        pending = self.next_threshold()
        if not pending or not self._is_front_month(quote.symbol, ts) or self.why_off(ts):
            return
        if not self._counts(quote, ts):
            return
        settlement = self._reference.settlement(quote.symbol)
        if settlement is None:
            self._missing.needed_now()
            return
        rule, threshold = pending
        if reached := _around(settlement, threshold).sides_reached(quote):
            self._fire(_trigger(rule, ts, quote, *reached[0], settlement, threshold))
            return
        for side, price in self._near(settlement, threshold).sides_reached(quote):
            if self._context.first_time_today(f"near:{rule}:{side}"):
                near = _trigger(rule, ts, quote, side, price, settlement, threshold)
                text = f"{near.reason}; VX halts at a move of {price_text(threshold)}"
                self._alert("near_trigger", text, near)

    def _is_front_month(self, symbol: str, ts: int) -> bool:
        return symbol == self._context.expiries.front_month(ts).symbol

    def _counts(self, quote: Quote, ts: int) -> bool:
        """A quote from before this stretch of the window, or before a resume, is no market."""
        window = self._context.session.price_move_window
        stretch = period_at(window, self._state.now) or period_at(window, ts)
        return stretch is not None and quote.ts >= max(stretch.start, self._state.vx_resumed_at)

    def _near(self, settlement: Settlement, threshold: Price) -> Band:
        return _around(settlement, share(threshold, self._context.policy.alerts.near_percent))

    def _fire(self, trigger: Trigger) -> None:
        if self._proposals.is_waived(trigger.rule):
            if self._context.first_time_today(f"waived:{PRICE_MOVE}:{trigger.rule}"):
                self._proposals.alert_waived(trigger)
        elif self._context.session.kind_at(self._state.now) == REGULAR:
            if self._context.first_time_today(f"late:{trigger.rule}"):
                text = f"No halt, because the quote arrived in regular hours: {trigger.reason}"
                self._alert("late_trigger", text, trigger)
        elif self._terms:
            self._state.day.price_moves_used += 1
            self._proposals.submit(trigger, self._terms.hold_ns)

    def _alert(self, kind: str, text: str, trigger: Trigger) -> None:
        evidence = {"rule": trigger.rule, **trigger.evidence}
        citation = self._context.rule_set.citation(trigger.rule)
        self._alerts.announce(kind, WARNING, text, evidence, citation=citation, product=VX)


def _around(settlement: Settlement, distance: Price) -> Band:
    return Band(settlement.price - distance, settlement.price + distance)


def _trigger(
    rule: str,
    ts: int,
    quote: Quote,
    side: str,
    price: Price,
    settlement: Settlement,
    threshold: Price,
) -> Trigger:
    move = price - settlement.price
    reason = (
        f"{label(quote.symbol)} {side} {price_text(price)} is {price_text(abs(move))} "
        f"{'above' if side == BID else 'below'} the settlement of {price_text(settlement.price)}"
    )
    evidence = {
        **quote_evidence(quote),
        "side": side,
        "price": price_text(price),
        "move": price_text(move),
        "threshold": price_text(threshold),
        "settlement": price_text(settlement.price),
        "settlement_date": settlement.date.isoformat(),
        "settlement_origin": origin_fields(settlement.origin),
    }
    return Trigger(rule, ts, reason, evidence)
