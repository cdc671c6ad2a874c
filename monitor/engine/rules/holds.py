"""Holds, and every decision that follows from them.

A product is halted while it has a hold. Each rule places its own, and only this file publishes:

    halt      on each new hold
    release   on lifting one of several
    resume    on lifting the only one left
    extend    on a later end, set by the desk
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from monitor.engine.alerts.queue import CRITICAL, INFO, AlertQueue
from monitor.engine.context import Context, stable_id
from monitor.engine.records import Decision, DecisionAction
from monitor.engine.state import Hold, Trigger
from monitor.market.symbols import VX
from monitor.market.times import MINUTE, clock_text, in_chicago, optional_ts_text, ts_text

# Lifted holds are kept so that a late trade can be judged by its own stamp.
MAX_LIFTED = 200


def _names(holds: Iterable[Hold]) -> str:
    first, *others = (hold.product for hold in holds)
    if len(others) > 2:
        return f"{first} and {len(others)} other products"
    return ", ".join([first, *others])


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
        return [
            hold
            for hold in (*self._state.lifted, *self._state.holds)
            if hold.product == product
            and hold.since <= ts
            and (hold.lifted_at is None or ts < hold.lifted_at)
        ]

    def published_until(self, hold: Hold) -> int | None:
        """Where a senior has to resume, nobody knows the end."""
        return None if self._context.policy.desk.resume.is_manual(hold.rule) else hold.until

    def place(
        self, products: Sequence[str], trigger: Trigger, until: int | None, ending: str = ""
    ) -> None:
        now = self._context.now
        if until is not None and not ending:
            ending = f"The {(until - now) / MINUTE:g}-minute halt has ended"
        holds = []
        for product in products:
            hold_id = stable_id(self._state.seq + 1, product, trigger.rule, trigger.ts)
            holds.append(Hold(hold_id, product, trigger, now, until, until, ending))
            self._state.holds.append(holds[-1])
            self._decide("halt", holds[-1], trigger.reason, trigger.evidence, hold_id)
        end = self.published_until(holds[0])
        self._alert(
            "halt",
            CRITICAL,
            f"{_names(holds)} halted{self._until_text(end)}: {trigger.reason}",
            holds,
            {**trigger.evidence, "decision": holds[0].id, "until": optional_ts_text(end)},
            lasting=True,
        )
        self._context.wake_at(until or 0)

    def end_now(self, hold: Hold, ending: str) -> None:
        """The rule has no more use for the hold. `lift_due` lifts it, in its turn."""
        if hold.until is None and not hold.awaiting_desk:
            hold.until, hold.ending = self._context.now, ending

    def renew(self, hold: Hold) -> None:
        """The cause came back before the desk had lifted the hold."""
        hold.until, hold.awaiting_desk = None, False
        self._clear_alerts(hold.rule)

    def extend(self, hold: Hold, by_ns: int, reason: str, evidence: dict[str, Any]) -> None:
        previous = hold.until
        hold.until, hold.awaiting_desk = (previous or self._context.now) + by_ns, False
        hold.ending = "The halt, as extended by the Help Desk, has ended"
        evidence = {**evidence, "previous_until": optional_ts_text(previous)}
        self._decide("extend", hold, reason, evidence, by_desk=True)
        self._clear_alerts(hold.rule)

    def lift_due(self) -> None:
        now, resume = self._context.now, self._context.policy.desk.resume
        due = [hold for hold in self._state.holds if hold.until is not None and hold.until <= now]
        for holds in _by_rule(hold for hold in due if resume.is_manual(hold.rule)):
            for hold in holds:
                hold.until, hold.awaiting_desk = None, True
            text = f"{holds[0].ending}, and {_names(holds)} stays halted until a senior resumes"
            self._alert("resume_due", CRITICAL, text, holds, {}, lasting=True)
        self.lift([hold for hold in due if not hold.awaiting_desk])
        self._context.wake_at(*(hold.until or 0 for hold in self._state.holds))

    def lift(
        self, holds: Sequence[Hold], reason: str = "", evidence: dict[str, Any] | None = None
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
            self._decide(action, hold, reason or hold.ending, details, by_desk=bool(reason))
            outcomes.setdefault((action, hold.rule), []).append(hold)
        for (action, rule), lifted in outcomes.items():
            self._clear_alerts(rule)
            outcome = "resumed" if action == "resume" else "still halted under another rule"
            if action == "resume" and self._context.session.kind_at(state.now) is None:
                outcome = "resumed, and trades from the next open"
            text = f"{_names(lifted)} {outcome}: {reason or lifted[0].ending}"
            self._alert(action, INFO, text, lifted, {})

    def _until_text(self, until: int | None) -> str:
        if until is None:
            return ""
        day, today = in_chicago(until).date(), in_chicago(self._context.now).date()
        return f" until {clock_text(until)}" + ("" if day == today else f" on {day}")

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
    ) -> None:
        state, rule_set = self._state, self._context.rule_set
        state.seq += 1
        self._context.emit(
            Decision(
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
        )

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
