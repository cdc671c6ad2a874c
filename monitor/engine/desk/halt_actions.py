"""The desk's discretion over halts (CFE Rule 1202(i)(v), Rule 417A(d), Rule 418)."""

from monitor.engine.context import Context
from monitor.engine.desk.authority import DIRECTOR
from monitor.engine.desk.days import Days
from monitor.engine.desk.request import Request
from monitor.engine.desk.seen_holds import require_seen, require_unextended
from monitor.engine.desk.voids import Voids
from monitor.engine.rules.rulebook import Rulebook
from monitor.engine.rulesets import (
    EMINI_LIMIT,
    HOLD_RULES,
    LEVELS,
    MANUAL,
    MARKET_DECLINE,
    PRICE_MOVE,
    PRICE_MOVES,
    UNDERLYING,
    family,
)
from monitor.engine.state import Hold, Proposal, Trigger
from monitor.market.errors import InvalidInput, shown
from monitor.market.symbols import VX, product_name
from monitor.market.times import MINUTE

MAX_HOLD_MINUTES = 7 * 24 * 60
_RULE_NAMES = (*HOLD_RULES, PRICE_MOVE, MARKET_DECLINE)


def products_named(request: Request, context: Context) -> tuple[str, ...]:
    name = product_name(request.text("product")) if request.has("product") else VX
    # A product that has left the configuration may still have a hold to lift.
    known = tuple(dict.fromkeys((*context.products, *(h.product for h in context.state.holds))))
    if name == "ALL":
        return known
    if name not in known:
        raise InvalidInput(f"product {shown(name)} is not one of {', '.join(known)}")
    return (name,)


class HaltActions:
    """Each public method is the command of that name, and returns what it did."""

    def __init__(self, context: Context, rules: Rulebook) -> None:
        self._context = context
        self._state = context.state
        self._rules = rules
        self._holds = rules.holds
        self._days = Days(context, rules)
        self._voids = Voids(context, rules)

    def halt(self, request: Request) -> str:
        products = products_named(request, self._context)
        hold_ns = request.minutes_ns(MAX_HOLD_MINUTES) if request.has("minutes") else None
        free = [product for product in products if not self._holds.find(product, MANUAL)]
        if not free:
            raise InvalidInput(f"{_list(products)} already has a manual hold; extend or resume it")
        trigger = Trigger(MANUAL, request.ts, _because("Halted", request), request.evidence)
        self._holds.place(dict.fromkeys(free, hold_ns and self._context.now + hold_ns), trigger)
        return f"halted {_list(free)}" + (f" for {hold_ns / MINUTE:g} minutes" if hold_ns else "")

    def resume(self, request: Request) -> str:
        products, standing, holds = self._holds_named(request)
        if not holds:
            raise InvalidInput(
                f"{_list(products)} {'has no such hold' if standing else 'is not halted'}"
            )
        require_seen(request, standing, holds)
        require_unextended(request, holds)
        now, causes = self._context.now, self._rules.underlying.causes()
        cut_short = [hold for hold in holds if hold.rule in LEVELS and now < (hold.rule_until or 0)]
        if cut_short:
            request.require_role(DIRECTOR, f"cut a {cut_short[0].rule} hold short (Rule 417A)")
        if any(hold.rule == UNDERLYING for hold in holds) and any(c not in holds for c in causes):
            raise InvalidInput(
                "the underlying hold ends only with the halt in VX (Rule 2602(l)(iii))"
            )
        self._holds.lift(holds, _because("Resumed", request), request.evidence)
        for firing in self._state.day.fired(*(hold.rule for hold in cut_short)):
            firing.ended_at = firing.ended_at or now
        if VX in products and not self._holds.on(VX):
            self._rules.vx.on_resume(request.ts + 1)
        names = _list(list(dict.fromkeys(hold.product for hold in holds)))
        return (
            f"resumed {names}"
            if holds == standing
            else f"lifted the {holds[0].rule} hold on {names}"
        )

    def extend(self, request: Request) -> str:
        by_ns = request.minutes_ns(MAX_HOLD_MINUTES)
        products, standing, holds = self._holds_named(request)
        if len({hold.rule for hold in holds}) > 1:
            holds = [hold for hold in holds if hold.rule != UNDERLYING]
        rules = list(dict.fromkeys(hold.rule for hold in holds))
        if not rules:
            raise InvalidInput(f"{_list(products)} has no such hold")
        if request.has("holds"):
            require_seen(request, standing, holds)
        if len(rules) > 1:
            raise InvalidInput(f"say which rule to extend: {' or '.join(rules)}")
        if any(hold.until is None and not hold.awaiting_desk for hold in holds):
            raise InvalidInput(f"the {rules[0]} hold has no end to move; place a manual hold")
        for hold in holds:
            self._holds.extend(hold, by_ns, _because("Extended", request), request.evidence)
        names = _list([hold.product for hold in holds])
        return f"extended the {rules[0]} hold on {names} by {by_ns / MINUTE:g} minutes"

    def waive(self, request: Request) -> str:
        rule = self._waivable(request)
        with self._days.changing(request) as day:
            if rule in day.waived:
                raise InvalidInput(f"{rule} is already waived")
            day.waived.append(rule)
        if self._days.is_today(day):
            (self._rules.vx if rule == PRICE_MOVE else self._rules.emini_limit).withdraw_proposal()
            self._rules.vx.judge_again(request.ts)
        return f"waived {rule} {self._days.lapsing(request, day)}"

    def restore(self, request: Request) -> str:
        rule = self._waivable(request)
        with self._days.changing(request) as day:
            if rule not in day.waived:
                raise InvalidInput(f"{rule} is not waived")
            day.waived.remove(rule)
        day.alerted = {key: True for key in day.alerted if not key.startswith(f"waived:{rule}")}
        if self._days.is_today(day):
            self._rules.vx.judge_again(request.ts)
        return f"restored {rule} for Business Day {day.date}"

    def confirm(self, request: Request) -> str:
        proposal = self._proposal(request)
        self._rules.proposals.confirm(proposal, request.user)
        return f"confirmed the {proposal.trigger.rule} halt"

    def decline(self, request: Request) -> str:
        proposal = self._proposal(request)
        if proposal.trigger.ts > request.ts:
            raise InvalidInput("the halt was proposed after this command was given. Look again")
        if request.flag("void"):
            return f"declined and {self._voids.void_rule(request, proposal.trigger.rule)}"
        self._rules.proposals.withdraw(proposal)
        return f"declined the {proposal.trigger.rule} halt"

    def _holds_named(self, request: Request) -> tuple[tuple[str, ...], list[Hold], list[Hold]]:
        """The command's products, all their holds, and those of its `rule` if it names one."""
        products = products_named(request, self._context)
        standing = [hold for hold in self._state.holds if hold.product in products]
        if not request.has("rule"):
            return products, standing, standing
        rule = request.choice("rule", _RULE_NAMES)
        return (
            products,
            standing,
            [hold for hold in standing if rule in (hold.rule, family(hold.rule))],
        )

    def _waivable(self, request: Request) -> str:
        name, rule_set = request.text("rule").lower(), self._context.rule_set
        if family(name) == MARKET_DECLINE or name == "417a":
            raise InvalidInput("Rule 417A cannot be waived")
        rule = request.choice("rule", (PRICE_MOVE, EMINI_LIMIT))
        if not (rule_set.price_move if rule == PRICE_MOVE else rule_set.emini_halts):
            raise InvalidInput(f"{rule} places no hold under {rule_set.name}")
        return rule

    def _proposal(self, request: Request) -> Proposal:
        proposals = self._state.proposals
        if request.has("rule"):
            rule = family(request.choice("rule", (PRICE_MOVE, *PRICE_MOVES, EMINI_LIMIT)))
            proposals = [each for each in proposals if family(each.trigger.rule) == rule]
        if not proposals:
            raise InvalidInput("no such halt awaits confirmation")
        if len(proposals) > 1:
            raise InvalidInput("two halts await confirmation: say which rule")
        return proposals[0]


def _because(did: str, request: Request) -> str:
    return f"{did} by {request.user}: {request.words('reason')}"


def _list(products: tuple[str, ...] | list[str]) -> str:
    return ", ".join(products)
