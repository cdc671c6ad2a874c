"""Which E-mini is the primary, and whether each contract is in a limit state."""

from monitor.engine.context import Context
from monitor.engine.rules.band import BID, OPEN, Band, quote_evidence
from monitor.engine.state import EminiReading
from monitor.market.events import (
    LIMIT_BID,
    LIMIT_HALT,
    LIMIT_OFFERED,
    NORMAL,
    EminiLimits,
    EminiPrimary,
    EminiState,
    Quote,
)
from monitor.market.origin import origin_fields
from monitor.market.prices import BEYOND, optional_price_text
from monitor.market.symbols import EMINI, contract_of
from monitor.market.times import ts_text

# The key for what came without a symbol.
PRIMARY = "primary"


class EminiBook:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._state = context.state
        self._emini = context.state.emini

    def primary(self) -> str:
        named, expiries, now = self._emini.named_primary, self._context.expiries, self._state.now
        if named and now < expiries.emini_expires(contract_of(named.symbol)):
            return named.symbol
        return expiries.customary_emini(now).symbol

    def reading(self, symbol: str) -> EminiReading | None:
        held = [self._emini.readings.get(key) for key in self._keys(symbol)]
        return max(filter(None, held), key=lambda reading: reading.ts, default=None)

    def state_of(self, symbol: str) -> str:
        reading = self.reading(symbol)
        return reading.state if reading else NORMAL

    def limits(self, symbol: str) -> EminiLimits | None:
        limits = self._latest_limits(symbol)
        return limits if limits and limits.ts >= self._fresh_from() else None

    def band(self, symbol: str) -> Band:
        limits = self.limits(symbol)
        return Band(limits.low, limits.high or BEYOND) if limits else OPEN

    def remember(self, event: EminiState | EminiLimits | EminiPrimary) -> bool:
        """False if something newer is already held."""
        emini = self._emini
        if isinstance(event, EminiPrimary):
            if emini.named_primary and event.ts < emini.named_primary.ts:
                return False
            emini.named_primary = event
            self._derive_from_standing(event.symbol, event.ts)
            return True
        symbol = event.symbol or self.primary()
        if isinstance(event, EminiState):
            emini.sends_states = True
            evidence = {"event_ts": ts_text(event.ts), "origin": origin_fields(event.origin)}
            return self._set(event.symbol or PRIMARY, EminiReading(event.ts, event.state, evidence))
        if (held := self.limits(symbol)) and event.ts < held.ts:
            return False
        for key in self._keys(symbol):
            emini.limits.pop(key, None)
        emini.limits[event.symbol or PRIMARY] = event
        self._derive_from_standing(symbol, event.ts)
        return True

    def derive(self, quote: Quote, ts: int) -> None:
        """CME has no status that means "limit down", so the quote and the limits must tell."""
        symbol, at_limit = quote.symbol, self._emini.quoted_at_limit
        if quote.ts < self._fresh_from() and symbol not in at_limit:
            return
        reached = self.band(symbol).sides_reached(quote)
        if reached:
            state = LIMIT_BID if reached[0][0] == BID else LIMIT_OFFERED
            if symbol not in at_limit:
                at_limit.append(symbol)
        elif symbol in at_limit:
            state = NORMAL
            at_limit.remove(symbol)
        else:
            # An ordinary quote does not contradict a limit state that the feed has reported.
            return
        # Only the feed can end a halt: a halted book says nothing.
        if self.state_of(symbol) not in (state, LIMIT_HALT):
            limits = self.limits(symbol)
            evidence = {
                **quote_evidence(quote),
                "low_limit": optional_price_text(limits.low) if limits else None,
                "high_limit": optional_price_text(limits.high) if limits else None,
            }
            if (held := self.reading(symbol)) and "low_limit" in held.evidence:
                # That one may bear the stamp of its limits, yet it rests on an older quote.
                ts = max(ts, held.ts)
            self._set(symbol, EminiReading(ts, state, evidence))

    def forget_old(self) -> None:
        emini, expires = self._emini, self._context.expiries.emini_expires
        for held in (emini.readings, emini.limits):
            for key in list(held):
                if key != PRIMARY and expires(contract_of(key)) <= self._state.now:
                    del held[key]
        for symbol in list(emini.quoted_at_limit):
            if expires(contract_of(symbol)) <= self._state.now:
                emini.quoted_at_limit.remove(symbol)
            elif self._went_through_lapsed_limits(symbol):
                self._derive_from_standing(symbol, 0)

    def _went_through_lapsed_limits(self, symbol: str) -> bool:
        """By day the E-mini may trade beyond last night's limits. That is no limit state."""
        quote, lapsed = self._state.quotes.get(symbol), self._latest_limits(symbol)
        if not quote or not lapsed or not lapsed.ts < self._fresh_from() <= quote.ts:
            return False
        return 0 < quote.ask < lapsed.low or 0 < lapsed.high < quote.bid

    def _latest_limits(self, symbol: str) -> EminiLimits | None:
        held = [self._emini.limits.get(key) for key in self._keys(symbol)]
        return max(filter(None, held), key=lambda each: each.ts, default=None)

    def _fresh_from(self) -> int:
        """CME sets new limits every day, so those of an earlier night are no limits."""
        return self._context.previous_session.at(8, 30)

    def _derive_from_standing(self, symbol: str, ts: int) -> None:
        if quote := self._state.quotes.get(symbol):
            self.derive(quote, max(ts, quote.ts))

    def _keys(self, symbol: str) -> tuple[str, ...]:
        return (symbol, PRIMARY) if symbol == self.primary() else (symbol,)

    def _set(self, key: str, reading: EminiReading) -> bool:
        symbol = self.primary() if key == PRIMARY else key
        if (held := self.reading(symbol)) and reading.ts < held.ts:
            return False
        for each in self._keys(symbol):
            self._emini.readings.pop(each, None)
        self._emini.readings[key] = reading
        return True


def is_emini(symbol: str) -> bool:
    return contract_of(symbol).root == EMINI
