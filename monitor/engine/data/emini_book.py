"""Which E-mini is the primary, and the state that each contract is in."""

from dataclasses import replace

from monitor.engine.bounds import nanoseconds
from monitor.engine.context import Context
from monitor.engine.data.band import BID, event_evidence, quote_evidence
from monitor.engine.data.emini_limits import EminiLimitBook
from monitor.engine.data.emini_states import LIMIT_STATES, Cause, next_state
from monitor.engine.records import Evidence
from monitor.engine.rulesets import EMINI_LIMIT
from monitor.engine.state import EminiReading
from monitor.market.calendar import EXTENDED
from monitor.market.events import LIMIT_HALT, NORMAL, PAUSED, EminiPrimary, EminiState, Quote
from monitor.market.symbols import contract_of
from monitor.market.times import ts_text


class EminiBook:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._state = context.state
        self._emini = context.state.emini
        self._pause_ns = nanoseconds(context.policy.bounds.pause_seconds)
        self.limits = EminiLimitBook(context)

    def primary(self, ts: int | None = None) -> str:
        """The contract last named, until it expires, or else the customary one."""
        named, expiries = self._emini.named_primary, self._context.expiries
        if named and ts and ts < named.ts:
            named = self._emini.named_before
        ts = ts or self._state.now
        if named and ts < expiries.emini_expires(contract_of(named.symbol)):
            return named.symbol
        return expiries.customary_emini(ts).symbol

    def reading(self, symbol: str) -> EminiReading | None:
        return self._emini.readings.get(symbol)

    def state_of(self, symbol: str) -> str:
        reading = self.reading(symbol)
        return reading.state if reading else NORMAL

    def name_primary(self, event: EminiPrimary) -> bool:
        if self._emini.named_primary and event.ts < self._emini.named_primary.ts:
            return False
        held = self._emini.named_primary
        self._emini.named_before, self._emini.named_primary = held, event
        return True

    def take_state(self, symbol: str, event: EminiState) -> bool:
        """Take a state from the feed. False if later data has overtaken it."""
        emini, held = self._emini, self.reading(symbol)
        ends_pause_in = held.paused_in if held and event.state == NORMAL else None
        emini.sends_states |= event.state != PAUSED and not ends_pause_in
        if event.ts < emini.sent_at.get(symbol, 0) or self._is_voided(event.ts):
            return False
        emini.sent_at[symbol] = event.ts
        # No later quote would have ended a stop, so a late one stands.
        if held and event.ts < held.ts and event.state not in (PAUSED, LIMIT_HALT):
            return False
        evidence, unnamed = event_evidence(event.ts, event.origin), event.symbol is None
        if event.state != PAUSED:
            emini.readings[symbol] = EminiReading(event.ts, event.state, evidence, unnamed=unnamed)
            self._end_under_new_limits(symbol)
            if ends_pause_in in LIMIT_STATES:
                # The end of a pause does not say that the book has left the limit that it was at.
                self.take_standing_quote(symbol, event.ts)
        elif self._move(symbol, Cause.PAUSE, event.ts, evidence):
            stop = emini.readings[symbol]
            stop.unnamed, stop.paused_in = unnamed, held.state if held else NORMAL
            self.take_standing_quote(symbol, event.ts)
        return True

    def shown_by(self, quote: Quote) -> EminiReading | None:
        """The limit state that a quote shows, taken alone."""
        cause = self._cause(quote)
        if cause is None:
            return None
        return EminiReading(quote.ts, next_state(NORMAL, cause), self._evidence(quote), True)

    def take_quote(self, quote: Quote, ts: int) -> None:
        """Hold the latest quote against the limits. If those came after it, `ts` is theirs."""
        symbol, at_limit, cause = quote.symbol, self._emini.quoted_at_limit, self._cause(quote)
        if cause is None:
            # An ordinary quote does not contradict a limit state that the feed has sent.
            if symbol not in at_limit:
                return
            # Nor do limits that the book shows to be wrong, or that bad data has taken away.
            is_doubted = self.limits.far_through(quote) and self._context.kind_at(ts) == EXTENDED
            if is_doubted or not self.limits.in_force(symbol):
                return
            at_limit.remove(symbol)
            cause = Cause.OFF_LIMIT
        elif symbol not in at_limit:
            at_limit.append(symbol)
        held = self.reading(symbol)
        if held and (held.from_book or held.state == PAUSED):
            # The held one may bear the stamp of its limits, yet it rests on an older quote.
            ts = max(ts, held.ts)
        if held is None or ts >= held.ts:
            self._move(symbol, cause, ts, self._evidence(quote))

    def take_standing_quote(self, symbol: str, ts: int) -> None:
        """Hold the standing quote against the limits again, after a change stamped `ts`."""
        if quote := self._state.quotes.get(symbol):
            self.take_quote(quote, max(ts, quote.ts))

    def take_new_limits(self, symbol: str, ts: int) -> None:
        self._end_under_new_limits(symbol)
        self.take_standing_quote(symbol, ts)

    def void(self, symbol: str, ts: int) -> None:
        """Make a false state normal, unless data stamped after the void at `ts` shows it again."""
        if (held := self.reading(symbol)) and held.ts <= ts:
            del self._emini.readings[symbol]
        if symbol in self._emini.quoted_at_limit:
            self._emini.quoted_at_limit.remove(symbol)
        self.take_standing_quote(symbol, ts)

    def review(self) -> None:
        """Apply what time alone brings: a roll, an expiry, lapsed limits and a long pause."""
        context, emini, now = self._context, self._emini, self._state.now
        for symbol in list(emini.quoted_at_limit):
            if (
                self._state.quotes.get(symbol, Quote(0, symbol, 0, 0)).ts
                < self.limits.in_force_since()
            ):
                emini.quoted_at_limit.remove(symbol)
                if (reading := self.reading(symbol)) and reading.from_book:
                    self._move(symbol, Cause.OFF_LIMIT, reading.ts, {})
        for symbol, reading in list(emini.readings.items()):
            expires = context.expiries.emini_expires(contract_of(symbol))
            if expires <= now or (reading.unnamed and symbol != self.primary()):
                del emini.readings[symbol]
            elif reading.state == PAUSED:
                context.wake_at(long_at := reading.ts + self._pause_ns)
                if long_at <= now:
                    evidence = {**reading.evidence, "paused_since": ts_text(reading.ts)}
                    self._move(symbol, Cause.LONG_PAUSE, long_at, evidence)
        # The primary changes at 08:30, whatever hours the desk has set.
        scheduled = context.calendar.session(self._state.day.date)
        context.wake_at(scheduled.at(8, 30), self.limits.stock_close(scheduled.day))

    def start_day(self) -> None:
        expires = self._context.expiries.emini_expires
        for held in (self._emini.limits, self._emini.sent_at):
            for symbol in [each for each in held if expires(contract_of(each)) <= self._state.now]:
                del held[symbol]

    def _cause(self, quote: Quote) -> Cause | None:
        limits = self.limits.in_force(quote.symbol)
        if limits is None or quote.ts < self.limits.in_force_since() or self._is_voided(quote.ts):
            return None
        reached = limits.band.sides_reached(quote)
        if not reached or self.limits.far_through(quote):
            return None
        return Cause.BID_AT_HIGH if reached[0][0] == BID else Cause.OFFER_AT_LOW

    def _evidence(self, quote: Quote) -> Evidence:
        limits = self.limits.in_force(quote.symbol)
        return {**quote_evidence(quote), **(limits.evidence if limits else {})}

    def _is_voided(self, ts: int) -> bool:
        return ts <= self._state.day.voided_at(EMINI_LIMIT)

    def _end_under_new_limits(self, symbol: str) -> None:
        reading, limits = self.reading(symbol), self.limits.in_force(symbol)
        session_at = self._context.calendar.session_at
        if reading and limits and session_at(limits.ts).day > session_at(reading.ts).day:
            self._move(symbol, Cause.NEW_LIMITS, reading.ts, limits.evidence)

    def _move(self, symbol: str, cause: Cause, ts: int, evidence: Evidence) -> bool:
        """Follow the table. True if the state changed."""
        held = self.reading(symbol) or EminiReading(0, NORMAL, {})
        state = next_state(held.state, cause)
        if state == held.state:
            return False
        # A stop is the feed's to end, whatever showed that it is for a price limit.
        is_stop = state in (PAUSED, LIMIT_HALT)
        self._emini.readings[symbol] = replace(
            held,
            ts=ts,
            state=state,
            evidence=evidence,
            from_book=not is_stop and cause != Cause.NEW_LIMITS,
            unnamed=is_stop and held.unnamed,
            paused_in=held.paused_in if is_stop else None,
        )
        return True
