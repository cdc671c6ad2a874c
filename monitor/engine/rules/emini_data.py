"""Takes the E-mini's quotes, states and limits to Rule 1202(i)(iv), also when they come late."""

from monitor.engine.alerts.queue import CRITICAL, WARNING, AlertQueue
from monitor.engine.bounds import is_beyond, nanoseconds
from monitor.engine.context import Context
from monitor.engine.data import extremes
from monitor.engine.data.band import BID, Band, event_evidence, quote_evidence
from monitor.engine.data.emini_states import LIMIT_STATES, STATE_WORDS
from monitor.engine.data.market import Market
from monitor.engine.records import Evidence
from monitor.engine.rules.emini_limit import EminiLimit, limit_trigger
from monitor.engine.rules.holds import Holds
from monitor.engine.rules.late_triggers import CORRECTED, OVERRULED, LateTriggers
from monitor.engine.rules.near_misses import NearMisses
from monitor.engine.rules.proposals import Proposals
from monitor.engine.rulesets import EMINI_LIMIT
from monitor.engine.state import EminiReading, Firing, Trigger
from monitor.market.calendar import EXTENDED
from monitor.market.events import (
    LIMIT_BID,
    LIMIT_HALT,
    LIMIT_OFFERED,
    NORMAL,
    PAUSED,
    EminiState,
    Quote,
)
from monitor.market.symbols import VX, label


class EminiData:
    def __init__(
        self,
        context: Context,
        alerts: AlertQueue,
        market: Market,
        rule: EminiLimit,
        holds: Holds,
        proposals: Proposals,
        near: NearMisses,
        late: LateTriggers,
    ) -> None:
        self._context = context
        self._state = context.state
        self._alerts = alerts
        self._market = market
        self._book = market.emini
        self._rule = rule
        self._holds = holds
        self._proposals = proposals
        self._near = near
        self._late = late
        self._pause_ns = nanoseconds(context.policy.bounds.pause_seconds)

    def states(self) -> dict[str, str]:
        return {symbol: reading.state for symbol, reading in self._state.emini.readings.items()}

    def alert_changes(self, before: dict[str, str]) -> None:
        """Warn of a pause, and of a limit state in a contract that is not the primary."""
        primary = self._book.primary()
        for symbol, state in self.states().items():
            was = before.get(symbol, NORMAL)
            evidence = {"symbol": label(symbol), "state": state, "primary": label(primary)}
            if symbol != primary and state in LIMIT_STATES and was not in LIMIT_STATES:
                # In the week of a roll, either may be the one that CFE takes for the primary.
                rolling = self._context.expiries.in_emini_roll_week(self._state.now)
                text = (
                    f"{label(symbol)} is {STATE_WORDS[state]}. No halt: the primary E-mini is "
                    f"{label(primary)}"
                )
                self._warn("other_emini_limit", CRITICAL if rolling else WARNING, text, evidence)
            elif symbol == primary and state == PAUSED != was:
                text = (
                    f"{label(symbol)} is paused. That counts as a limit halt if it lasts "
                    f"{self._context.policy.bounds.pause_seconds:g} seconds"
                )
                self._warn("emini_paused", WARNING, text, evidence)

    def take_quote(self, quote: Quote) -> None:
        """Take a quote that is a market."""
        book, symbol, day = self._book, quote.symbol, self._state.day
        in_eth = self._context.kind_at(quote.ts) == EXTENDED
        is_trusted = self._is_trusted(quote)
        if symbol == book.primary() and in_eth and self._context.day_at(quote.ts) is day:
            extremes.note_quote(day.extremes, quote, in_scale=is_trusted)
        self._check_earlier_limits(quote)
        if not is_trusted:
            return
        behind_ns = self._market.prices.keep_quote(quote)
        self._state.superseded += behind_ns > 0
        if not behind_ns:
            book.take_quote(quote, quote.ts)
        if shown := book.shown_by(quote):
            self._on_limit_state(symbol, shown, behind_ns)
        elif behind_ns and symbol in self._state.emini.quoted_at_limit:
            self._on_late_normal(symbol, quote.ts, quote_evidence(quote))
        elif symbol == book.primary() and in_eth and book.state_of(symbol) == NORMAL:
            if limits := book.limits.in_force(symbol):
                self._near.on_emini(quote, limits.band)
            elif (
                lapsed := book.limits.of_the_night(symbol)
            ) and quote.ts >= book.limits.in_force_since():
                day.needs_new_limits |= bool(lapsed.band.sides_reached(quote))

    def take_state(self, event: EminiState) -> None:
        book, symbol = self._book, self._market.emini_of(event)
        evidence = event_evidence(event.ts, event.origin)
        is_kept = book.take_state(symbol, event)
        self._state.superseded += not is_kept
        held = book.reading(symbol)
        behind_ns = 0 if is_kept or held is None else held.ts - event.ts
        if event.state in LIMIT_STATES:
            self._on_limit_state(symbol, EminiReading(event.ts, event.state, evidence), behind_ns)
        elif event.state == PAUSED and behind_ns >= self._pause_ns:
            halted = EminiReading(event.ts + self._pause_ns, LIMIT_HALT, evidence)
            self._on_limit_state(symbol, halted, behind_ns)
        elif event.state == NORMAL and not is_kept:
            self._on_late_normal(symbol, event.ts, evidence)

    def on_limits(self, symbol: str, ts: int) -> None:
        """Judge the night's quotes by limits that have changed, with the stamp `ts`."""
        state, book = self._state, self._book
        latest = state.suspect_quotes.get(symbol) or state.quotes.get(symbol)
        if latest and self._is_trusted(latest) and not self._market.prices.keep_quote(latest):
            book.take_standing_quote(symbol, ts)
        self._rule.review()
        if symbol == book.primary() and not state.day.fired(EMINI_LIMIT):
            for extreme in extremes.quotes_of(state.day.extremes, symbol):
                if shown := book.shown_by(extreme):
                    self._alert_missed(limit_trigger(symbol, shown), CORRECTED)
                    return

    def on_void(self, ts: int) -> None:
        primary = self._book.primary()
        extremes.forget_quotes(self._state.day.extremes, primary)
        self._book.void(primary, ts)
        if self._book.state_of(primary) in LIMIT_STATES:
            self._rule.forget_answer()

    def _check_earlier_limits(self, quote: Quote) -> None:
        """Tell of a late quote that was at the limits which stood at its stamp."""
        day, symbol = self._state.day, quote.symbol
        earlier = day.earlier_at(quote.ts)
        if not earlier or not earlier.emini_limits or self._book.shown_by(quote):
            return
        if symbol != self._book.primary(quote.ts) or self._context.kind_at(quote.ts) != EXTENDED:
            return
        for side, price in Band(*earlier.emini_limits).sides_reached(quote):
            limit = earlier.emini_limits[side == BID]
            percent = self._context.policy.bounds.emini_through_percent
            if not is_beyond(abs(price - limit), percent, limit) and not self._is_met(quote.ts):
                state = LIMIT_BID if side == BID else LIMIT_OFFERED
                shown = EminiReading(quote.ts, state, quote_evidence(quote))
                self._alert_missed(limit_trigger(symbol, shown), OVERRULED)

    def _is_met(self, ts: int) -> bool:
        """Whether a limit state at `ts` is one that the rule has acted on, or the desk voided."""
        day = self._context.day_at(ts) or self._state.day
        firings = day.fired(EMINI_LIMIT)
        return ts <= day.voided_at(EMINI_LIMIT) or any(
            f.ts <= ts <= (f.ended_at or ts) for f in firings
        )

    def _is_trusted(self, quote: Quote) -> bool:
        """By day the E-mini may trade far beyond the night's limits, so only ETH is checked."""
        through = self._book.limits.far_through(quote)
        if through is None or self._context.kind_at(quote.ts) != EXTENDED:
            self._market.suspects.trust_quote(quote)
            return True
        rule = EMINI_LIMIT if quote.symbol == self._book.primary() else None
        self._market.suspects.doubt_quote(quote, through[0], "limit", through[1], rule)
        return False

    def _on_limit_state(self, symbol: str, shown: EminiReading, behind_ns: int) -> None:
        """See that a limit state in ETH has been acted on, or else that the desk knows."""
        ts, day = shown.ts, self._context.day_at(shown.ts)
        if day is None or symbol != self._book.primary(ts) or self._context.kind_at(ts) != EXTENDED:
            return
        self._book.review()
        self._rule.review()
        if self._is_met(ts):
            return
        trigger = limit_trigger(symbol, shown)
        why = self._late.why_too_late(trigger, behind_ns)
        if (
            why is None
            and symbol == self._book.primary()
            and (standing := self._rule.open_firing())
        ):
            standing.ts = ts
            return
        if why is None:
            # There is nothing left to halt for, but Rule 1202(i)(iii) ended at that moment.
            self._rule.record(Firing(EMINI_LIMIT, ts, self._state.now, ts + behind_ns))
        self._alert_missed(trigger, why or "the limit state had ended by the time that it arrived")

    def _on_late_normal(self, symbol: str, ts: int, evidence: Evidence) -> None:
        """In order, it would have ended one halt, and the limit state after it begun another."""
        firing = self._rule.open_firing()
        if symbol == self._book.primary() and firing and firing.ts < ts:
            reason = f"The primary E-mini, {label(symbol)}, had left its limit state"
            trigger = Trigger(EMINI_LIMIT, ts, reason, {"state": NORMAL, **evidence})
            is_halted = self._holds.find(VX, EMINI_LIMIT) or not self._context.rule_set.emini_halts
            why = "that arrived after the next limit state"
            self._late.alert(trigger, why, WARNING if is_halted else CRITICAL)

    def _alert_missed(self, trigger: Trigger, why: str) -> None:
        day = self._context.day_at(trigger.ts)
        if day is None or not day.is_waived(EMINI_LIMIT, trigger.ts):
            self._late.alert(trigger, why)
        elif not day.is_waived(EMINI_LIMIT, self._state.now):
            self._late.alert(trigger, "the rule was then waived")
        elif self._context.first_time_today(f"waived:{EMINI_LIMIT}"):
            self._proposals.alert_waived(trigger)

    def _warn(self, kind: str, severity: str, text: str, evidence: Evidence) -> None:
        key = f"{kind.removesuffix('_limit')}:{evidence['symbol']}"
        citation = self._context.rule_set.citation(EMINI_LIMIT)
        self._alerts.announce(kind, severity, text, evidence, key=key, citation=citation)
