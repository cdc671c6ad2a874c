"""Tells the desk of each trigger that would have changed a hold, and was not acted on."""

from monitor.engine.alerts.queue import CRITICAL, AlertQueue
from monitor.engine.bounds import nanoseconds
from monitor.engine.context import Context
from monitor.engine.rulesets import LEVELS
from monitor.engine.state import Trigger
from monitor.market.calendar import REGULAR
from monitor.market.symbols import VX
from monitor.market.times import clock_text

CORRECTED = "only a later correction shows it, and it is not reached now"
OVERRULED = "the reference price that it reached has since been changed"
MASKED = "a firing that has now been voided had used the rule up"


class LateTriggers:
    def __init__(self, context: Context, alerts: AlertQueue) -> None:
        self._context = context
        self._alerts = alerts
        self._seconds = context.policy.bounds.late_seconds

    def why_too_late(self, trigger: Trigger, behind_ns: int) -> str | None:
        """`behind_ns` is how much older its event is than the one held for that instrument."""
        context = self._context
        if context.day_at(trigger.ts) is not context.state.day:
            return "it arrived after its Business Day had ended"
        if trigger.rule not in LEVELS and context.session.kind_at(context.now) == REGULAR:
            return "it arrived in regular hours"
        if behind_ns > nanoseconds(self._seconds):
            return f"it arrived after data more than {self._seconds:g} seconds newer"
        return None

    def alert(self, trigger: Trigger, why: str, severity: str = CRITICAL) -> None:
        """Repeats are counted into one alert, so a delayed feed makes no pile of them."""
        self._alerts.announce(
            "late_trigger",
            severity,
            f"{trigger.reason}, at {clock_text(trigger.ts)}. No hold was changed, because {why}",
            {"rule": trigger.rule, **trigger.evidence},
            key=f"late:{trigger.rule}:{why}",
            citation=self._context.rule_set.citation(trigger.rule),
            product=None if trigger.rule in LEVELS else VX,
        )
