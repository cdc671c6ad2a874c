"""Everything that can happen to an engine, as data.

The daemon changes its engine only by taking a step, and the audit trail records each one. Taking
the same steps again from a checkpoint therefore repeats the run.

    {"read": {lane: position}}      apply each lane's events up to its position, merged by time;
                                    "latest" is given where later stamps were refused
    {"tick": ts}                    move the clock
    {"seek": {lane: position}}      start, move or (with null) drop lanes; "feeds" names their feeds
    {"begin": ts}                   on a first start, decide nothing before this
    {"policy": {...}}               the configuration changes
    {"report": {...}}               the daemon raises an alert about itself
"""

from collections.abc import Sequence
from typing import Any

from monitor.alerts.queue import CRITICAL
from monitor.codec import load_policy
from monitor.context import Record
from monitor.engine import Engine
from monitor.journal.checkpoint import Checkpoint
from monitor.journal.lanes import WORKER_OUTPUT
from monitor.market.events import Event, Report, ReportedFinding

Step = dict[str, Any]


def report(kind: str, severity: str, text: str, **evidence: Any) -> Step:
    return {"report": {"kind": kind, "severity": severity, "text": text, "evidence": evidence}}


def input_lost(what: str, **evidence: Any) -> Step:
    text = f"Input is lost, and a halt may have been missed: {what}"
    return report("input_lost", CRITICAL, text, **evidence)


class Run:
    """An engine, and a checkpoint whose positions keep pace with it."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.checkpoint = checkpoint
        self.engine = checkpoint.engine()

    def take(self, step: Step, events: Sequence[Event] = ()) -> list[Record]:
        """`events` are those that a read step stands for."""
        checkpoint = self.checkpoint
        if "read" in step:
            checkpoint.positions |= {lane: (at[0], at[1]) for lane, at in step["read"].items()}
            return self.engine.apply_all(events) + self._workers_findings(events)
        if "tick" in step:
            return self.engine.advance(step["tick"])
        if "report" in step:
            return self.engine.apply(Report(**step["report"]))
        if "policy" in step:
            checkpoint.policy = step["policy"]
            self.engine = Engine(load_policy(step["policy"]), self.engine.state)
            return self.engine.review()
        if "begin" in step:
            self.engine.begin_at(step["begin"])
            return []
        checkpoint.feeds |= step.get("feeds", {})
        for lane, at in step["seek"].items():
            if at is None:
                del checkpoint.positions[lane]
            else:
                checkpoint.positions[lane] = at[0], at[1]
        return []

    def _workers_findings(self, events: Sequence[Event]) -> list[Record]:
        """They join the daemon's own chain. A step that reads workers' output reads no other."""
        if not events or self.checkpoint.feeds[events[0].origin[0]] != WORKER_OUTPUT:
            return []
        today = {"business_day": self.engine.state.day.date.isoformat()}
        return [each.record | today for each in events if isinstance(each, ReportedFinding)]
