"""The market as it stood at a record's own stamp."""

from functools import cache

from monitor.engine.context import Context
from monitor.engine.rules.rulebook import Rulebook
from monitor.engine.rulesets import EMINI_LIMIT, PRICE_MOVES
from monitor.engine.state import Hold, Trigger
from monitor.engine.surveillance.venue import CLOSED, HALTED, VenueWatch
from monitor.market.activity import Dealing
from monitor.market.calendar import Session
from monitor.market.events import Quote
from monitor.market.symbols import Contract
from monitor.market.times import SECOND

# Rule 1202(i)(iii) and (iv) allow time between the trigger and the halt. Rule 417A does not.
_WITH_GRACE = (*PRICE_MOVES, EMINI_LIMIT)


class MarketView:
    def __init__(self, context: Context, rules: Rulebook, venue: VenueWatch) -> None:
        self._context = context
        self._state = context.state
        self._holds = rules.holds
        self._reference = rules.reference
        self._venue = venue
        self._grace_ns = round(context.policy.surveillance.trigger_grace_seconds * SECOND)
        self.close_grace_ns = round(context.policy.surveillance.close_grace_seconds * SECOND)
        self.terms_of = cache(context.policy.terms_of)

    def session(self, ts: int) -> Session:
        """The current one has the desk's hours."""
        context = self._context
        if ts >= context.previous_session.end:
            return context.session
        return context.calendar.session_at(ts)

    def is_closed(self, dealing: Dealing, earlier_ns: int = 0) -> bool:
        """By its product's own hours, at its stamp or that much earlier."""
        ts, terms = dealing.ts - earlier_ns, self.terms_of(dealing.contract.product)
        return terms.session(self.session(ts)).kind_at(ts) is None

    def venue_halted_at(self, dealing: Dealing) -> int | None:
        """When the venue said that one of its products was halted, if that still stood."""
        times = (self._venue.halted_at(leg.contract.product, dealing.ts) for leg in dealing.legs)
        return next(filter(None, times), None)

    def not_trading(self, dealing: Dealing) -> str | None:
        """`halted`, `closed`, or None while it trades."""
        if self.halt(dealing):
            return HALTED
        if self.is_closed(dealing):
            return CLOSED
        return HALTED if self.venue_halted_at(dealing) else None

    def halt(self, dealing: Dealing) -> Hold | None:
        """The oldest hold on any of its legs that the venue has had its time to act on."""
        for product in dict.fromkeys(leg.contract.product for leg in dealing.legs):
            for hold in self._holds.standing_at(product, dealing.ts):
                if self._has_taken_effect(hold, dealing.ts):
                    return hold
        return None

    def trigger(self, ts: int) -> Trigger | None:
        """A price-move or E-mini trigger that has occurred, and whose halt is not over."""
        state = self._state
        triggers = [
            hold.trigger
            for hold in (*state.lifted, *state.holds)
            if hold.rule in _WITH_GRACE and (hold.lifted_at is None or ts < hold.lifted_at)
        ]
        triggers += [proposal.trigger for proposal in state.proposals]
        return next((trigger for trigger in triggers if trigger.ts <= ts), None)

    def quote(self, contract: Contract, ts: int) -> Quote | None:
        """Neither a later quote nor one from an earlier Business Day was the market then."""
        quote = self._state.quotes.get(contract.symbol)
        if quote is None or quote.ts > ts:
            return None
        context = self._context
        earlier = context.previous_session
        if ts < earlier.end:
            earlier = context.calendar.previous_session(self.session(ts).day)
        return self._reference.in_scale(quote) if quote.ts >= earlier.end else None

    def _has_taken_effect(self, hold: Hold, ts: int) -> bool:
        if hold.rule not in _WITH_GRACE:
            return True
        halted = self._venue.has_halted(hold.product, hold.trigger.ts, ts)
        return ts >= hold.since + self._grace_ns if halted is None else halted
