"""The desk's finding that a rule fired on false data. It undoes all that the firing did."""

from monitor.engine.context import Context
from monitor.engine.data.emini_states import LIMIT_STATES
from monitor.engine.desk.authority import DIRECTOR
from monitor.engine.desk.compensation import compensation_deadlines
from monitor.engine.desk.request import Request
from monitor.engine.desk.seen_holds import require_seen
from monitor.engine.rules.rulebook import Rulebook
from monitor.engine.rulesets import EMINI_LIMIT, LEVELS, MANUAL, PRICE_MOVES, family
from monitor.engine.state import Void
from monitor.market.errors import InvalidInput
from monitor.market.times import clock_text

VOIDABLE = (*PRICE_MOVES, EMINI_LIMIT, *LEVELS, MANUAL)
_MAX_VOIDS = 100


class Voids:
    def __init__(self, context: Context, rules: Rulebook) -> None:
        self._context = context
        self._state = context.state
        self._rules = rules

    def void(self, request: Request) -> str:
        return self.void_rule(request, request.choice("rule", VOIDABLE))

    def void_rule(self, request: Request, rule: str) -> str:
        """Void a rule's last firing today. An earlier day's can be voided while its hold stands."""
        state, rules, day = self._state, self._rules, self._state.day
        if rule in LEVELS:
            request.require_role(DIRECTOR, f"void {rule} (Rule 417A)")
        holds = [hold for hold in state.holds if hold.rule == rule]
        # Of several manual halts, the last.
        holds = [hold for hold in holds if hold.trigger == holds[-1].trigger]
        firing = next(reversed(day.fired(rule)), None)
        book = rules.market.emini
        if rule == EMINI_LIMIT:
            firing = rules.emini_limit.open_firing() or firing
        at_limit = rule == EMINI_LIMIT and book.state_of(book.primary()) in LIMIT_STATES
        if firing is None and not holds and not at_limit:
            raise InvalidInput(
                f"{rule} has not fired on Business Day {day.date}, or is already void"
            )
        acted_at = firing.acted_at if firing else max((hold.since for hold in holds), default=0)
        if acted_at > request.ts:
            when = clock_text(acted_at)
            raise InvalidInput(f"{rule} fired at {when}, after this command was given. Look again")
        if request.has("holds"):
            require_seen(request, state.holds, holds)

        if firing:
            day.firings = [each for each in day.firings if each is not firing]
        day.voids = [*day.voids, Void(rule, request.ts, request.user, request.words("reason"))]
        del day.voids[:-_MAX_VOIDS]
        proposal = rules.proposals.pending(family(rule))
        if proposal and proposal.trigger.rule == rule:
            rules.proposals.withdraw(proposal)

        deadlines = compensation_deadlines(
            self._context.calendar, firing.acted_at if firing else state.now
        )
        request.details |= {"rule": rule, "voided": True, **deadlines.evidence}
        request.consequence = deadlines.text
        reason = f"Voided by {request.user}: {request.words('reason')}"
        rules.holds.lift(holds, reason, request.evidence, voided=True)
        rules.underlying.lift(request.evidence, voided=True)
        self._give_back(rule, request.ts)
        fired = f" of {clock_text(firing.acted_at)}" if firing else ""
        return f"voided the {rule} firing{fired}"

    def _give_back(self, rule: str, ts: int) -> None:
        """Give back the warnings that the firing used up, and judge what it kept from the rules."""
        day, rules = self._state.day, self._rules
        used = (
            ("near:level", "after_cutoff:", "cut_short:")
            if rule in LEVELS
            else (f"near:{family(rule)}",)
        )
        day.alerted = {key: True for key in day.alerted if not key.startswith(used)}
        if rule in LEVELS:
            rules.index.on_void(LEVELS.index(rule) + 1, ts)
        elif rule == EMINI_LIMIT:
            rules.emini.on_void(ts)
            rules.emini_limit.review()
        if rule in (*PRICE_MOVES, EMINI_LIMIT):
            rules.vx.on_void(ts)
