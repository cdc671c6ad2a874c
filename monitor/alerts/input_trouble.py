"""Alerts about input that was refused, and about what the daemon reports of itself."""

from monitor.alerts.queue import WARNING, AlertQueue
from monitor.context import Context
from monitor.market.events import Rejected, Report
from monitor.market.origin import origin_fields
from monitor.market.times import MINUTE, optional_ts_text

REJECTED_INPUT = "rejected_input"
BURST_GAP_NS = MINUTE
MAX_EARLY_REPORTS = 1000


class InputTrouble:
    def __init__(self, context: Context, alerts: AlertQueue) -> None:
        self._context = context
        self._state = context.state
        self._alerts = alerts

    def reject(self, event: Rejected) -> None:
        details = {"origin": origin_fields(event.origin), "reason": event.reason}
        self._context.records.append(
            {
                "type": "rejected",
                "ts": optional_ts_text(self._context.now or None),
                **details,
                "raw": event.raw,
            }
        )
        text = f"Input is being rejected. The first reason: {event.reason}"
        self.report(Report(REJECTED_INPUT, WARNING, text, details))

    def report(self, event: Report) -> None:
        state = self._state
        if state.started_at is None:
            # An alert needs a time, and there is none until the first good event.
            if len(state.early_reports) < MAX_EARLY_REPORTS:
                state.early_reports.append(event)
            return
        lasting = event.kind == REJECTED_INPUT
        if lasting:
            state.rejections_end_at = state.now + BURST_GAP_NS
            self._context.wake_at(state.rejections_end_at)
        self._alerts.announce(
            event.kind, event.severity, event.text, event.evidence, key=event.kind, lasting=lasting
        )

    def review(self) -> None:
        state = self._state
        while state.early_reports:
            self.report(state.early_reports.pop(0))
        if state.rejections_end_at is None:
            return
        self._context.wake_at(state.rejections_end_at)
        if state.rejections_end_at <= state.now:
            state.rejections_end_at = None
            self._alerts.clear(REJECTED_INPUT)
