"""CFE Rule 1202(i)(iv): VX halts while the primary E-mini is at a price limit in extended hours.

`review` follows the rule's text (CFE-2015-031). "Reading" marks our choice where it is unclear.
`data/emini_states.py` says when the E-mini is in a limit state.
"""

from collections.abc import Sequence

from monitor.engine.alerts.queue import CRITICAL, AlertQueue
from monitor.engine.bounds import nanoseconds
from monitor.engine.context import Context
from monitor.engine.data.emini_states import LIMIT_STATES, STATE_WORDS
from monitor.engine.data.lack import Lack
from monitor.engine.data.market import Market
from monitor.engine.policy import AlertPolicy
from monitor.engine.rules.holds import Holds
from monitor.engine.rules.proposals import Proposals
from monitor.engine.rulesets import EMINI_LIMIT
from monitor.engine.state import EminiReading, Firing, Trigger
from monitor.market.calendar import EXTENDED, REGULAR, Period
from monitor.market.symbols import VX, label

# How the present limit state was met.
_TRIGGERED, _WAIVED, _ALERTED, _WITHDRAWN = "triggered", "waived", "alerted", "withdrawn"
_MAX_FIRINGS = 100


class EminiLimit:
    name = EMINI_LIMIT

    def __init__(
        self,
        context: Context,
        alerts: AlertQueue,
        market: Market,
        holds: Holds,
        proposals: Proposals,
    ) -> None:
        self._context = context
        self._state = context.state
        self._alerts = alerts
        self._market = market
        self._holds = holds
        self._proposals = proposals

    def review(self) -> None:
        """Bring the hold into line with the hours and the E-mini's state."""
        emini, now = self._state.emini, self._state.now
        # References to the E-mini mean the primary contract.
        primary = self._market.emini.primary()
        reading = self._market.emini.reading(primary)
        # The rule does not apply in regular hours.
        if self._context.session.kind_at(now) == REGULAR:
            self._end("Regular trading hours have opened")
        # Trading may resume if the E-mini is no longer limit offered, limit bid or halted.
        elif reading is None or reading.state not in LIMIT_STATES:
            self._end(f"The primary E-mini, {label(primary)}, is not in a limit state")
        # Trading is halted if a price limit is triggered in extended hours, and again each time
        # that the E-mini moves from a limit state and back.
        elif period := self._extended_period(reading):
            # Reading: each period that opens during a limit state is a new trigger. Otherwise,
            # after the Help Desk has resumed, the same limit state halts no more.
            if not emini.answer or period.start > emini.answered_period:
                emini.answer, emini.answered_period = "", now
            if emini.answer != _TRIGGERED:
                self._halt(limit_trigger(primary, reading, period.start))

    def why_off(self, ts: int) -> str | None:
        return None if self._context.session.kind_at(ts) == EXTENDED else "outside extended hours"

    def hours(self) -> Sequence[Period]:
        return [period for period in self._context.session.periods if period.kind == EXTENDED]

    def lacks(self, ts: int) -> Lack | None:
        """Reading: it needs a feed of states, or else that night's limits and live quotes."""
        market, primary = self._market, self._market.emini.primary()
        trouble = market.feeds.lack("emini") or market.suspects.lack(primary)
        emini, day_began = self._state.emini, self._context.previous_session.end
        heard_at = max(emini.sent_at.get(primary, 0), emini.heartbeat_at)
        if emini.sends_states and heard_at >= day_began:
            return trouble
        quote = self._state.suspect_quotes.get(primary) or self._state.quotes.get(primary)
        is_quoted = quote is not None and quote.ts >= day_began
        name, limits = label(primary), market.emini.limits
        evidence = {"symbol": name}
        # The first state or quote of the night takes a moment to come.
        awaited = 0 if is_quoted and not emini.sends_states else self._first_data_due(ts)
        if not (limits.in_force if self._state.day.needs_new_limits else limits.of_the_night)(
            primary
        ):
            what = f"price limits or state for {name}"
            return Lack("emini_limits", what, evidence, awaited_until=awaited)
        if not is_quoted or (trouble and trouble.silent_feed):
            what, silent = (
                f"live quotes or state for {name}",
                trouble.silent_feed if trouble else None,
            )
            return Lack("emini_quotes", what, evidence, silent, awaited)
        return trouble

    def open_firing(self) -> Firing | None:
        """The firing of the limit state that now stands, if one does."""
        firings = self._state.day.fired(EMINI_LIMIT)
        return next((firing for firing in firings if firing.ended_at is None), None)

    def record(self, firing: Firing) -> None:
        """Rule 1202(i)(iii) no longer applies from the day's first firing."""
        day = self._state.day
        if len(earlier := day.fired(EMINI_LIMIT)) >= _MAX_FIRINGS:
            day.firings.remove(sorted(earlier, key=lambda each: each.ts)[1])
        day.firings.append(firing)

    def withdraw_proposal(self) -> None:
        if proposal := self._proposals.pending(EMINI_LIMIT):
            self._proposals.withdraw(proposal)
            self._state.emini.answer = _WITHDRAWN

    def forget_answer(self) -> None:
        """The limit state that stands is a new trigger."""
        self._state.emini.answer = ""

    def _first_data_due(self, ts: int) -> int:
        opened = max((period.start for period in self.hours() if period.start <= ts), default=ts)
        seconds = self._context.policy.alerts.stale_emini_seconds or AlertPolicy.stale_emini_seconds
        return max(opened, self._state.started_at or 0) + nanoseconds(seconds)

    def _extended_period(self, reading: EminiReading) -> Period | None:
        """The ETH period under way, or the one just closed if the reading is stamped in it."""
        now = self._state.now
        opened = [period for period in self._context.session.periods if period.start <= now]
        if not opened or opened[-1].kind != EXTENDED:
            return None
        period = opened[-1]
        return period if now < period.end or period.start <= reading.ts < period.end else None

    def _halt(self, trigger: Trigger) -> None:
        emini, day, now = self._state.emini, self._state.day, self._state.now
        if self.open_firing() is None:
            self.record(Firing(EMINI_LIMIT, trigger.ts, now))
        # A late trigger meets the waiver as it stood at its stamp.
        is_waived = day.is_waived(EMINI_LIMIT, now) and (
            bool(emini.answer) or day.is_waived(EMINI_LIMIT, trigger.ts)
        )
        answer = _TRIGGERED
        if hold := self._holds.find(VX, EMINI_LIMIT):
            self._holds.renew(hold)
        elif not self._context.rule_set.emini_halts:
            answer = _ALERTED
            if emini.answer != _ALERTED:
                self._alert_only(trigger)
        elif is_waived:
            answer = _WAIVED
            if emini.answer != _WAIVED:
                self._proposals.alert_waived(trigger)
        elif not self._proposals.pending(EMINI_LIMIT):
            self._proposals.submit(trigger, None)
        emini.answer = answer

    def _alert_only(self, trigger: Trigger) -> None:
        """In the later rulebooks a limit state halts nothing by itself (Rule 1202(i)(ii))."""
        self._alerts.announce(
            EMINI_LIMIT,
            CRITICAL,
            f"{trigger.reason}. VX trades on. A halt is an emergency action of the President or a "
            "designee, with written reasons and notice to the CFTC (Rule 418(a)(ix) and (d))",
            trigger.evidence,
            key=EMINI_LIMIT,
            lasting=True,
            citation=self._context.rule_set.citation(EMINI_LIMIT),
            product=VX,
        )

    def _end(self, ending: str) -> None:
        self.withdraw_proposal()
        if firing := self.open_firing():
            reading = self._market.emini.reading(self._market.emini.primary())
            is_over = reading is not None and reading.state not in LIMIT_STATES
            firing.ended_at = max(firing.ts, reading.ts) if reading and is_over else self._state.now
        if self._state.emini.answer:
            self._state.emini.answer = ""
            self._alerts.clear(EMINI_LIMIT)
        if hold := self._holds.find(VX, EMINI_LIMIT):
            self._holds.end_now(hold, ending)


def limit_trigger(primary: str, reading: EminiReading, opened: int = 0) -> Trigger:
    reason = f"The primary E-mini, {label(primary)}, is {STATE_WORDS[reading.state]}"
    if reading.ts < opened:
        reason += " as extended hours open"
    evidence = {"symbol": label(primary), "state": reading.state, **reading.evidence}
    return Trigger(EMINI_LIMIT, max(reading.ts, opened), reason, evidence)
