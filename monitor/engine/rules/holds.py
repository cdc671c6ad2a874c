"""Holds, and every decision that follows from them.

A product is halted while it has a hold. Each rule places its own, and only this file publishes:

    halt      on each new hold
    release   on lifting one of several
    resume    on lifting the only one left
    extend    on a later end, set by the desk
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from monitor.engine.alerts.hold_text import product_names, until_text
from monitor.engine.alerts.queue import CRITICAL, INFO, AlertQueue
from monitor.engine.context import Context, stable_id
from monitor.engine.records import Decision, DecisionAction
from monitor.engine.state import Hold, Trigger
from monitor.market.symbols import VX
from monitor.market.times import MINUTE, optional_ts_text, ts_text

# Lifted holds are kept so that a late trade can be judged by its own stamp.
MAX_LIFTED = 200


def _by_rule(holds: Iterable[Hold]) -> list[list[Hold]]:
    groups: dict[str, list[Hold]] = {}
    for hold in holds:
        groups.setdefault(hold.rule, []).append(hold)
    return list(groups.values())


class Holds:
    def __init__(self, context: Context, alerts: AlertQueue) -> None:
        self._context = context
        self._state = context.state
        self._alerts = alerts

    def on(self, product: str) -> list[Hold]:
        """Oldest first."""
        return [hold for hold in self._state.holds if hold.product == product]

    def find(self, product: str, rule: str) -> Hold | None:
        return next((hold for hold in self.on(product) if hold.rule == rule), None)

    def standing_at(self, product: str, ts: int) -> list[Hold]:
        # Every lifted VX hold had ended by the last resume, unless one stands again.
        if product == VX and ts >= self._state.vx_resumed_at and not self._state.holds:
            return []
        return [
            hold
            for hold in (*self._state.lifted, *self._state.holds)
            if hold.product == product
            and hold.since <= ts
            and (hold.lifted_at is None or ts < hold.lifted_at)
        ]

    def vx_resumed_by(self, ts: int) -> int:
        """When a hold on VX was last lifted, as at `ts`."""
        if ts >= self._state.vx_resumed_at:
            return self._state.vx_resumed_at
        lifts = (hold.lifted_at or 0 for hold in self._state.lifted if hold.product == VX)
        return max((at for at in lifts if at <= ts), default=0)

    def published_until(self, hold: Hold) -> int | None:
        """Where a senior has to resume, nobody knows the end."""
        return None if self._context.policy.desk.resume.is_manual(hold.rule) else hold.until

    def place(self, ends: Mapping[str, int | None], trigger: Trigger, ending: str = "") -> None:
        """Place a hold on each product in `ends`, until its time there if that is known."""
        now, holds = self._context.now, []
        for product, until in ends.items():
            timed = f"The {(until - now) / MINUTE:g}-minute halt has ended" if until else ""
            hold_id = stable_id(self._state.seq + 1, product, trigger.rule, trigger.ts)
            holds.append(Hold(hold_id, product, trigger, now, until, until, ending or timed))
            self._state.holds.append(holds[-1])
            self._decide("halt", holds[-1], trigger.reason, trigger.evidence, hold_id)
        end = self.published_until(holds[0])
        self._alert(
            "halt",
            CRITICAL,
            f"{product_names(holds)} halted{until_text(end, now)}: {trigger.reason}",
            holds,
            {**trigger.evidence, "decision": holds[0].id, "until": optional_ts_text(end)},
            lasting=True,
        )
        self._context.wake_at(*(until or 0 for until in ends.values()))

    def end_now(self, hold: Hold, ending: str) -> None:
        """The rule has no more use for the hold. `lift_due` lifts it, in its turn."""
        if hold.until is None and not hold.awaiting_desk:
            hold.until, hold.ending = self._context.now, ending

    def renew(self, hold: Hold) -> None:
        """The cause came back before the desk had lifted the hold."""
        if hold.awaiting_desk:
            now = self._context.now
            hold.version, hold.changed_at, hold.changed_by = stable_id(hold.id, now), now, ""
        hold.until, hold.awaiting_desk = None, False
        self._clear_alerts(hold.rule)

    def extend(self, hold: Hold, by_ns: int, reason: str, evidence: dict[str, Any]) -> None:
        previous = hold.until
        hold.until, hold.awaiting_desk = (previous or self._context.now) + by_ns, False
        hold.ending = "The halt, as extended by the Help Desk, has ended"
        evidence = {**evidence, "previous_until": optional_ts_text(previous)}
        hold.version = self._decide("extend", hold, reason, evidence, by_desk=True)["id"]
        hold.changed_at, hold.changed_by = self._context.now, evidence["user"]
        self._clear_alerts(hold.rule)

    def lift_due(self) -> None:
        now, resume = self._context.now, self._context.policy.desk.resume
        due = [hold for hold in self._state.holds if hold.until is not None and hold.until <= now]
        for holds in _by_rule(hold for hold in due if resume.is_manual(hold.rule)):
            for hold in holds:
                hold.until, hold.awaiting_desk = None, True
            text = (
                f"{holds[0].ending}, and {product_names(holds)} stays halted until a senior resumes"
            )
            self._alert("resume_due", CRITICAL, text, holds, {}, lasting=True)
        self.lift([hold for hold in due if not hold.awaiting_desk])
        self._context.wake_at(*(hold.until or 0 for hold in self._state.holds))

    def lift(
        self,
        holds: Sequence[Hold],
        reason: str = "",
        evidence: dict[str, Any] | None = None,
        *,
        voided: bool = False,
    ) -> None:
        """Lift holds in the order given. A `reason` says that the desk did it."""
        state = self._state
        outcomes: dict[tuple[DecisionAction, str], list[Hold]] = {}
        for hold in holds:
            state.holds.remove(hold)
            # The evidence is in the log. Dropping it here keeps every checkpoint small.
            hold.lifted_at, hold.trigger = state.now, replace(hold.trigger, evidence={})
            state.lifted = [*state.lifted, hold][-MAX_LIFTED:]
            remaining = [other.rule for other in self.on(hold.product)]
            action: DecisionAction = "release" if remaining else "resume"
            if action == "resume" and hold.product == VX:
                state.vx_resumed_at = state.now
            details = {"halted_at": ts_text(hold.since), "remaining": remaining, **(evidence or {})}
            if voided:
                details["voided"] = True
            decision = self._decide(
                action, hold, reason or hold.ending, details, by_desk=bool(reason)
            )
            if voided:
                decision["voided"] = True
            outcomes.setdefault((action, hold.rule), []).append(hold)
        for (action, rule), lifted in outcomes.items():
            self._clear_alerts(rule)
            outcome = "resumed" if action == "resume" else "still halted under another rule"
            if action == "resume" and self._context.session.kind_at(state.now) is None:
                outcome = "resumed, and trades from the next open"
            text = f"{product_names(lifted)} {outcome}: {reason or lifted[0].ending}"
            self._alert(action, INFO, text, lifted, {})

    def _clear_alerts(self, rule: str) -> None:
        standing = [hold for hold in self._state.holds if hold.rule == rule]
        waiting = [hold for hold in standing if hold.awaiting_desk]
        for kind, holds in (("halt", standing), ("resume_due", waiting)):
            self._alerts.clear(f"{kind}:{rule}", except_for=[hold.product for hold in holds])

    def _decide(
        self,
        action: DecisionAction,
        hold: Hold,
        reason: str,
        evidence: dict[str, Any],
        decision_id: str | None = None,
        by_desk: bool = False,
    ) -> Decision:
        state, rule_set = self._state, self._context.rule_set
        state.seq += 1
        decision = Decision(
            type="decision",
            id=decision_id or stable_id(state.seq, action, hold.id),
            ts=ts_text(self._context.now),
            business_day=self._context.business_day,
            rule_set=self._context.rule_set.name,
            seq=state.seq,
            action=action,
            product=hold.product,
            rule=hold.rule,
            until=None if hold.lifted_at else optional_ts_text(self.published_until(hold)),
            citation=rule_set.citation(hold.rule, by_desk=by_desk),
            reason=reason,
            evidence=evidence if decision_id else {"halt": hold.id, **evidence},
        )
        self._context.emit(decision)
        return decision

    def _alert(
        self,
        kind: str,
        severity: str,
        text: str,
        holds: Sequence[Hold],
        evidence: dict[str, Any],
        lasting: bool = False,
    ) -> None:
        """One alert covers every product that a rule halts or resumes together."""
        rule, products = holds[0].rule, [hold.product for hold in holds]
        self._alerts.announce(
            kind,
            severity,
            text,
            {"rule": rule, "products": products, **evidence},
            key=f"{kind}:{rule}",
            lasting=lasting,
            citation=self._context.rule_set.citation(rule),
            product=VX if VX in products else products[0],
            alert_id=stable_id(kind, holds[0].id, self._state.seq),
        )
