"""Everything that can happen to an engine, as data.

The daemon changes its engine only by taking a step, and the audit trail records each one. Taking
the same steps again from a checkpoint therefore repeats the run.

    {"read": {partition: position}} apply each partition's events up to there, merged by time;
                                    "arrived" lists stamps that were ahead (see arrivals.py)
    {"tick": ts}                    move the clock
    {"finish": true}                on the event clock, the input has paused
    {"seek": {partition: position}} start, move or (with null) drop partitions; "feeds" names
                                    their feeds
    {"begin": ts}                   on a first start, decide nothing before this
    {"policy": {...}}               the configuration changes
    {"report": {...}}               the daemon raises an alert about itself
    {"outage": {...}}               a feed cannot be read, or with a null reason can be again
    {"hand_over": true, "seek": …}  the background worker checks activity from here on
    {"take_back": text, "seek": …}  the daemon does again, from this checkpoint of the worker
"""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypedDict

from monitor.engine.alerts.queue import CRITICAL
from monitor.engine.context import Record
from monitor.engine.core import Engine
from monitor.engine.records import Evidence
from monitor.engine.state import State
from monitor.engine.surveillance_state import SurveillanceState
from monitor.journal.checkpoint import Checkpoint, Position
from monitor.journal.codec import load_policy
from monitor.journal.input_partition import WORKER_OUTPUT
from monitor.market.events import FEEDS, DaemonAlert, Event, FeedOutage, WorkerFinding


class AlertFields(TypedDict):
    kind: str
    severity: str
    text: str
    evidence: Evidence


class Outage(TypedDict):
    feed: str
    reason: str | None


class Step(TypedDict, total=False):
    read: dict[str, Position]
    arrived: dict[str, list[Any]]
    # Only in version 1 of the journal, which refused stamps after it.
    latest: int
    tick: int
    finish: bool
    seek: Mapping[str, Position | None]
    feeds: dict[str, str]
    begin: int
    policy: dict[str, Any]
    report: AlertFields
    outage: Outage
    hand_over: bool
    take_back: str | None


# What surveillance learns from activity. The rest of its state comes from the market and the desk.
_FROM_ACTIVITY = "last_trades", "holdings", "breaches", "positions_due", "snapshots"


class Batch(NamedTuple):
    """A read step, with the events that it stands for."""

    step: Step
    events: list[Event]
    # How many came from each feed.
    counts: dict[str, int]
    # The earliest of the partitions' first stamps, and the latest of all.
    first_ts: int
    last_ts: int


def daemon_alert(kind: str, severity: str, text: str, **evidence: Any) -> Step:
    return {"report": {"kind": kind, "severity": severity, "text": text, "evidence": evidence}}


def input_lost(what: str, **evidence: Any) -> Step:
    text = f"Input is lost, and a halt may have been missed: {what}"
    return daemon_alert("input_lost", CRITICAL, text, **evidence)


class Run:
    """An engine, and a checkpoint whose positions keep pace with it."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.checkpoint = checkpoint
        self.engine = checkpoint.engine()

    def take(self, step: Step, events: Sequence[Event] = ()) -> list[Record]:
        """`events` are those that a read step stands for."""
        checkpoint = self.checkpoint
        if "read" in step:
            checkpoint.positions |= {tp: (at[0], at[1]) for tp, at in step["read"].items()}
            # A step that reads workers' output reads no other.
            if events and checkpoint.feeds[events[0].origin[0]] == WORKER_OUTPUT:
                return [record for event in events for record in self._from_worker(event)]
            return self.engine.apply_all(events)
        if "tick" in step:
            return self.engine.advance(step["tick"])
        if "finish" in step:
            return self.engine.finish()
        if "report" in step:
            return self.engine.apply(DaemonAlert(**step["report"]))
        if "outage" in step:
            return self._outage(FeedOutage(**step["outage"]))
        if "policy" in step:
            checkpoint.policy = step["policy"]
            self.engine = Engine(load_policy(step["policy"]), self.engine.state)
            return self.engine.review()
        if "begin" in step:
            self.engine.begin_at(step["begin"])
            return []
        checkpoint.feeds |= step.get("feeds", {})
        for tp, at in step["seek"].items():
            checkpoint.lineages.pop(tp, None)
            if at is None:
                del checkpoint.positions[tp]
            else:
                checkpoint.positions[tp] = at[0], at[1]
        if "hand_over" in step:
            self._watch_from(SurveillanceState(), handed_over=True)
        elif "take_back" in step:
            state = State()
            if step["take_back"]:
                state = Checkpoint.decode(base64.b64decode(step["take_back"])).engine().state
            self._watch_from(state.surveillance, handed_over=False)
            return self.engine.review()
        return []

    def _outage(self, outage: FeedOutage) -> list[Record]:
        if outage.reason is None:
            self.checkpoint.outages.pop(outage.feed, None)
        else:
            self.checkpoint.outages[outage.feed] = outage.reason
        return self.engine.apply(outage) if outage.feed in FEEDS else []

    def _watch_from(self, other: SurveillanceState, *, handed_over: bool) -> None:
        state = self.engine.state
        learned = {name: getattr(other, name) for name in _FROM_ACTIVITY}
        state.surveillance = replace(state.surveillance, **learned, handed_over=handed_over)
        self.engine = Engine(self.engine.context.policy, state)

    def _from_worker(self, event: Event) -> list[Record]:
        """A worker's finding joins the daemon's own chain."""
        records = self.engine.apply(event)
        if isinstance(event, WorkerFinding):
            # The topic is searched by Business Day, so a worker may not be the first to start one.
            today = self.engine.state.day.date.isoformat()
            day = min(event.record.get("business_day", today), today)
            records.append(event.record | {"business_day": day})
        return records
