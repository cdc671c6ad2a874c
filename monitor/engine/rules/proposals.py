"""Between a price-move or E-mini trigger and its hold: waivers, and a senior's confirmation."""

from dataclasses import replace

from monitor.engine.alerts.queue import CRITICAL, WARNING, AlertQueue
from monitor.engine.context import Context, stable_id
from monitor.engine.rules.holds import Holds
from monitor.engine.rulesets import PRICE_MOVES, family
from monitor.engine.state import Proposal, Trigger
from monitor.market.calendar import REGULAR
from monitor.market.symbols import VX
from monitor.market.times import SECOND, clock_text, ts_text


class Proposals:
    def __init__(self, context: Context, alerts: AlertQueue, holds: Holds) -> None:
        self._context = context
        self._state = context.state
        self._alerts = alerts
        self._holds = holds

    def pending(self, rule_family: str) -> Proposal | None:
        proposals = self._state.proposals
        return next((each for each in proposals if family(each.trigger.rule) == rule_family), None)

    def alert_waived(self, trigger: Trigger) -> None:
        self._alerts.announce(
            "waived_trigger",
            WARNING,
            f"No halt, because the Help Desk has waived the rule: {trigger.reason}",
            {"rule": trigger.rule, **trigger.evidence},
            citation=self._context.rule_set.citation(trigger.rule, by_desk=True),
            product=VX,
        )

    def submit(self, trigger: Trigger, hold_ns: int | None) -> None:
        desk = self._context.policy.desk
        deadline = self._context.now + int(desk.confirm_seconds * SECOND)
        proposal = Proposal(trigger, deadline, hold_ns)
        if desk.halt == "auto" or deadline == self._context.now:
            self._halt(proposal, {})
            return
        self._state.proposals.append(proposal)
        self._context.wake_at(deadline)
        self._alerts.announce(
            "halt_proposed",
            CRITICAL,
            f"VX halts at {clock_text(deadline)} unless a senior declines: {trigger.reason}",
            {"rule": trigger.rule, "deadline": ts_text(deadline), **trigger.evidence},
            key=f"proposal:{trigger.rule}",
            lasting=True,
            citation=self._context.rule_set.citation(trigger.rule),
            product=VX,
            alert_id=stable_id("proposal", trigger.rule, trigger.ts),
        )

    def confirm(self, proposal: Proposal, user: str | None) -> None:
        self.withdraw(proposal)
        self._halt(proposal, {"confirmed_by": user, "timed_out": user is None})

    def withdraw(self, proposal: Proposal) -> None:
        self._state.proposals.remove(proposal)
        self._alerts.clear(f"proposal:{proposal.trigger.rule}")

    def review(self) -> None:
        now = self._context.now
        for proposal in list(self._state.proposals):
            # Neither rule applies in regular hours.
            regular = self._context.session.kind_at(now) == REGULAR
            if regular or not self._is_in_rule_set(proposal.trigger.rule):
                self.withdraw(proposal)
            elif proposal.deadline <= now:
                self.confirm(proposal, None)
            else:
                self._context.wake_at(proposal.deadline)

    def _is_in_rule_set(self, rule: str) -> bool:
        """A proposal can outlive its rule when the daemon restarts under another rule set."""
        rule_set = self._context.rule_set
        return bool(rule_set.price_move) if rule in PRICE_MOVES else rule_set.emini_halts

    def _halt(self, proposal: Proposal, confirmation: dict[str, object]) -> None:
        trigger = replace(proposal.trigger, evidence={**proposal.trigger.evidence, **confirmation})
        until = None if proposal.hold_ns is None else self._context.now + proposal.hold_ns
        self._holds.place({VX: until}, trigger)
