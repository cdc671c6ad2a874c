"""CFE Rule 1202(i)(iv): halts while the primary E-mini is at a price limit in extended hours."""

from monitor.engine.alerts.queue import CRITICAL, WARNING, AlertQueue
from monitor.engine.context import Context
from monitor.engine.rules.band import BID, OPEN, SHUT, Band, quote_evidence, share
from monitor.engine.rules.emini_book import EminiBook
from monitor.engine.rules.holds import Holds
from monitor.engine.rules.proposals import Proposals
from monitor.engine.rulesets import EMINI_LIMIT
from monitor.engine.state import EminiReading, Trigger
from monitor.market.calendar import EXTENDED, REGULAR, Period
from monitor.market.events import LIMIT_BID, LIMIT_HALT, LIMIT_OFFERED, NORMAL, Quote
from monitor.market.prices import BEYOND, price_text
from monitor.market.symbols import VX, label

_WAIVED, _ALERTED, _TRIGGERED = "waived", "alerted", "triggered"
_STATE_WORDS = {
    LIMIT_BID: "limit bid",
    LIMIT_OFFERED: "limit offered",
    LIMIT_HALT: "halted by a price limit",
}


class EminiLimit:
    def __init__(
        self,
        context: Context,
        alerts: AlertQueue,
        holds: Holds,
        proposals: Proposals,
        book: EminiBook,
    ) -> None:
        self._context = context
        self._state = context.state
        self._alerts = alerts
        self._holds = holds
        self._proposals = proposals
        self._book = book

    def why_off(self) -> str | None:
        if self._context.session.kind_at(self._state.now) != EXTENDED:
            return "outside extended hours"
        if not self._context.rule_set.emini_halts:
            return f"alert only under {self._context.rule_set.name}"
        return None

    def review(self) -> None:
        """Bring the hold into line with the primary E-mini's state and the hours."""
        emini, session, now = self._state.emini, self._context.session, self._state.now
        primary = self._book.primary()
        reading = self._book.reading(primary)
        if session.kind_at(now) == REGULAR:
            self._stand_down("Regular trading hours have opened")
        elif reading is None or reading.state == NORMAL:
            self._stand_down(f"The primary E-mini, {label(primary)}, is not in a limit state")
        elif period := self._extended_period(reading):
            if not emini.answer or period.start > emini.answered_period:
                # Each ETH period that opens during a limit state is a new trigger.
                emini.answer, emini.answered_period = "", now
            self._turn_price_moves_off(max(reading.ts, period.start))
            if emini.answer != _TRIGGERED:
                self._answer(self._trigger(primary, reading, period.start))

    def on_change(self, symbol: str, was: str, ts: int) -> None:
        """A contract's state may have changed from `was`, in an event stamped `ts`."""
        state = self._book.state_of(symbol)
        if was != NORMAL or state == NORMAL:
            return
        if symbol == self._book.primary():
            if self._context.session.kind_at(ts) == EXTENDED:
                self._turn_price_moves_off(ts)
            return
        self._alerts.announce(
            "other_emini_limit",
            WARNING,
            f"{label(symbol)} is {_STATE_WORDS[state]}. No halt: the primary E-mini is "
            f"{label(self._book.primary())}",
            {"symbol": label(symbol), "state": state, "primary": label(self._book.primary())},
            key=f"other_emini:{symbol}",
            citation=self._context.rule_set.citation(EMINI_LIMIT),
        )

    def on_quote(self, quote: Quote) -> None:
        if quote.symbol != self._book.primary() or self._book.state_of(quote.symbol) != NORMAL:
            return
        if self._context.session.kind_at(quote.ts) != EXTENDED:
            return
        limits = self._book.band(quote.symbol)
        for side, price in self._near(limits).sides_reached(quote):
            if self._context.first_time_today(f"near:{EMINI_LIMIT}:{side}"):
                limit = price_text(limits.high if side == BID else limits.low)
                self._alerts.announce(
                    "near_trigger",
                    WARNING,
                    f"{label(quote.symbol)} {side} {price_text(price)} nears its limit of {limit}",
                    {"rule": EMINI_LIMIT, **quote_evidence(quote), "limit": limit},
                    citation=self._context.rule_set.citation(EMINI_LIMIT),
                    product=VX,
                )

    def withdraw_proposal(self) -> None:
        if proposal := self._proposals.pending(EMINI_LIMIT):
            self._proposals.withdraw(proposal)
            self._state.emini.answer = ""

    def quiet_band(self, symbol: str) -> Band:
        if symbol in self._state.emini.quoted_at_limit:
            return SHUT
        limits = self._book.band(symbol)
        if symbol != self._book.primary():
            return limits
        if self._context.session.kind_at(self._state.now) != EXTENDED:
            return limits
        return (
            self._near(limits)
            .without(self._state.day.alerted, f"near:{EMINI_LIMIT}")
            .within(limits)
        )

    def _extended_period(self, reading: EminiReading) -> Period | None:
        """The ETH period under way, or the one just closed if the reading is stamped in it."""
        now = self._state.now
        opened = [period for period in self._context.session.periods if period.start <= now]
        if not opened or opened[-1].kind != EXTENDED:
            return None
        period = opened[-1]
        return period if now < period.end or period.start <= reading.ts < period.end else None

    def _near(self, limits: Band) -> Band:
        """Overnight limits lie either side of CME's reference price."""
        if not limits.low or limits.high == BEYOND:
            return OPEN
        middle = (limits.low + limits.high) // 2
        distance = share(middle - limits.low, self._context.policy.alerts.near_percent)
        return Band(middle - distance, middle + distance)

    def _turn_price_moves_off(self, ts: int) -> None:
        day = self._state.day
        day.price_move_off_at = min(ts, day.price_move_off_at or ts)

    def _answer(self, trigger: Trigger) -> None:
        emini = self._state.emini
        if hold := self._holds.find(VX, EMINI_LIMIT):
            self._holds.renew(hold)
        elif not self._context.rule_set.emini_halts:
            if emini.answer != _ALERTED:
                self._alert_only(trigger)
            emini.answer = _ALERTED
            return
        elif self._proposals.is_waived(EMINI_LIMIT):
            if emini.answer != _WAIVED:
                self._proposals.alert_waived(trigger)
            emini.answer = _WAIVED
            return
        elif not self._proposals.pending(EMINI_LIMIT):
            self._proposals.submit(trigger, None)
        emini.answer = _TRIGGERED

    def _alert_only(self, trigger: Trigger) -> None:
        self._alerts.announce(
            EMINI_LIMIT,
            CRITICAL,
            f"{trigger.reason}. The Help Desk decides whether to halt VX",
            trigger.evidence,
            key=EMINI_LIMIT,
            lasting=True,
            citation=self._context.rule_set.citation(EMINI_LIMIT),
            product=VX,
        )

    def _stand_down(self, ending: str) -> None:
        self.withdraw_proposal()
        if self._state.emini.answer:
            self._state.emini.answer = ""
            self._alerts.clear(EMINI_LIMIT)
        if hold := self._holds.find(VX, EMINI_LIMIT):
            self._holds.end_now(hold, ending)

    def _trigger(self, primary: str, reading: EminiReading, opened: int) -> Trigger:
        reason = f"The primary E-mini, {label(primary)}, is {_STATE_WORDS[reading.state]}"
        if reading.ts < opened:
            reason += " as extended hours open"
        evidence = {"symbol": label(primary), "state": reading.state, **reading.evidence}
        return Trigger(EMINI_LIMIT, max(reading.ts, opened), reason, evidence)
