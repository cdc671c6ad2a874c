"""The desk's discretion over halts (CFE Rule 1202(i)(v), Rule 417A(d), Rule 418)."""

from monitor.engine.context import Context
from monitor.engine.desk.authority import DIRECTOR, outranks
from monitor.engine.desk.request import Request
from monitor.engine.rules.rulebook import Rulebook
from monitor.engine.rulesets import (
    EMINI_LIMIT,
    HOLD_RULES,
    LEVELS,
    MANUAL,
    MARKET_DECLINE,
    PRICE_MOVE,
    PRICE_MOVES,
    family,
)
from monitor.engine.state import Proposal, Trigger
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

    def halt(self, request: Request) -> str:
        products = products_named(request, self._context)
        hold_ns = request.minutes_ns(MAX_HOLD_MINUTES) if request.has("minutes") else None
        free = [product for product in products if not self._holds.find(product, MANUAL)]
        if not free:
            raise InvalidInput(f"{_list(products)} already has a manual hold; extend or resume it")
        trigger = Trigger(MANUAL, request.ts, _because("Halted", request), request.evidence)
        self._holds.place(free, trigger, hold_ns and self._context.now + hold_ns)
        return f"halted {_list(free)}" + (f" for {hold_ns / MINUTE:g} minutes" if hold_ns else "")

    def resume(self, request: Request) -> str:
        products = products_named(request, self._context)
        holds = [hold for hold in self._state.holds if hold.product in products]
        if not holds:
            raise InvalidInput(f"{_list(products)} is not halted")
        for hold in holds:
            cut_short = hold.rule in LEVELS and self._context.now < (hold.rule_until or 0)
            if cut_short and not outranks(request.command.role, DIRECTOR):
                raise InvalidInput(f"only a director may cut a {hold.rule} hold short (Rule 417A)")
        self._holds.lift(holds, _because("Resumed", request), request.evidence)
        return f"resumed {_list(list(dict.fromkeys(hold.product for hold in holds)))}"

    def extend(self, request: Request) -> str:
        products = products_named(request, self._context)
        by_ns = request.minutes_ns(MAX_HOLD_MINUTES)
        holds = [hold for hold in self._state.holds if hold.product in products]
        if request.has("rule"):
            rule = request.choice("rule", _RULE_NAMES)
            holds = [hold for hold in holds if rule in (hold.rule, family(hold.rule))]
        rules = list(dict.fromkeys(hold.rule for hold in holds))
        if not rules:
            raise InvalidInput(f"{_list(products)} has no such hold")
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
        if rule in self._state.day.waived:
            raise InvalidInput(f"{rule} is already waived")
        self._state.day.waived.append(rule)
        waived = self._rules.price_move if rule == PRICE_MOVE else self._rules.emini_limit
        waived.withdraw_proposal()
        self._rules.price_move.judge_standing_quote(request.ts)
        return f"waived {rule} for Business Day {self._state.day.date}"

    def restore(self, request: Request) -> str:
        rule, day = self._waivable(request), self._state.day
        if rule not in day.waived:
            raise InvalidInput(f"{rule} is not waived")
        day.waived.remove(rule)
        day.alerted = {key: True for key in day.alerted if not key.startswith(f"waived:{rule}")}
        self._rules.price_move.judge_standing_quote(request.ts)
        return f"restored {rule}"

    def confirm(self, request: Request) -> str:
        proposal = self._proposal(request)
        self._rules.proposals.confirm(proposal, request.user)
        return f"confirmed the {proposal.trigger.rule} halt"

    def decline(self, request: Request) -> str:
        proposal = self._proposal(request)
        self._rules.proposals.withdraw(proposal)
        return f"declined the {proposal.trigger.rule} halt"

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
