"""Alerts about input that was refused, and about what the daemon reports of itself."""

from monitor.engine.alerts.queue import WARNING, AlertQueue
from monitor.engine.context import Context
from monitor.engine.records import RejectedRecord
from monitor.market.events import DaemonAlert, FeedOutage, Rejected
from monitor.market.fields import MAX_INTEGER
from monitor.market.origin import origin_fields
from monitor.market.times import MINUTE, optional_ts_text

REJECTED_INPUT = "rejected_input"
INPUT_UNREADABLE = "input_unreadable"
# Each names other records, so none is a repeat of the one before.
_LOSSES = "input_lost", "output_lost"
BURST_GAP_NS = MINUTE
MAX_EARLY_ALERTS = 1000


class InputTrouble:
    def __init__(self, context: Context, alerts: AlertQueue) -> None:
        self._context = context
        self._state = context.state
        self._alerts = alerts

    def reject(self, event: Rejected) -> None:
        origin, ts = origin_fields(event.origin), optional_ts_text(self._context.now or None)
        self._context.emit(
            RejectedRecord(
                type="rejected", ts=ts, origin=origin, reason=event.reason, raw=event.raw
            )
        )
        details = {"origin": origin, "reason": event.reason}
        text = f"Input is being rejected. The first reason: {event.reason}"
        self.alert(DaemonAlert(REJECTED_INPUT, WARNING, text, details))

    def outage(self, event: FeedOutage) -> None:
        if event.reason:
            self._state.outages[event.feed] = event.reason
        else:
            self._state.outages.pop(event.feed, None)
            self._alerts.clear(f"{INPUT_UNREADABLE}:{event.feed}")

    def alert(self, event: DaemonAlert) -> None:
        state = self._state
        if state.started_at is None:
            # An alert needs a time, and there is none until the first good event.
            if len(state.early_alerts) < MAX_EARLY_ALERTS:
                state.early_alerts.append(event)
            return
        lasting = event.kind == REJECTED_INPUT
        if lasting:
            state.rejections_end_at = state.now + BURST_GAP_NS
            self._context.wake_at(state.rejections_end_at)
        evidence = dict(event.evidence)
        # A worker tells of all the rejections in one of its commits at once.
        count = evidence.pop("count", 1) if lasting else 1
        key = "" if event.kind in _LOSSES else event.kind
        if event.kind == INPUT_UNREADABLE:
            feed = str(evidence.get("feed"))
            key, lasting = f"{key}:{feed}", feed in state.outages
        self._alerts.announce(
            event.kind, event.severity, event.text, evidence, key=key, lasting=lasting
        )
        if type(count) is int and 1 < count <= MAX_INTEGER:
            for alert in state.alerts.values():
                if alert.active and alert.key == REJECTED_INPUT:
                    alert.count += count - 1

    def review(self) -> None:
        state = self._state
        while state.early_alerts:
            self.alert(state.early_alerts.pop(0))
        if state.rejections_end_at is None:
            return
        self._context.wake_at(state.rejections_end_at)
        if state.rejections_end_at <= state.now:
            state.rejections_end_at = None
            self._alerts.clear(REJECTED_INPUT)
