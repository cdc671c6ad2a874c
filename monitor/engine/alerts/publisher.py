"""The records that tell of an alert, and of each change to it."""

from typing import Any

from monitor.engine.alert_state import Alert, Moment, Remark
from monitor.engine.alerts.next_steps import next_step
from monitor.engine.context import Context, stable_id
from monitor.engine.records import AlertRecord, AlertUpdate
from monitor.market.times import SECOND, ts_text

MAX_TIMELINE = 100
_TIMELINE_CHARS = 200


class Publisher:
    def __init__(self, context: Context) -> None:
        self._context = context

    def raised(self, alert: Alert, *, folded: bool) -> None:
        self._context.emit(self._record(alert, alert.id, folded))

    def repeated(self, alert: Alert, *, folded: bool) -> None:
        """The cause came again."""
        self._context.emit(self._record(alert, self._next_id(alert), folded))

    def about(self, alert: Alert, kind: str, text: str, severity: str | None = None) -> None:
        """An escalation, a reminder or the like. With a `severity`, it is news of its own."""
        record = self._record(alert, self._next_id(alert), False)
        evidence: dict[str, Any] = {
            "alert": alert.id,
            "kind": alert.kind,
            "escalations": alert.escalations,
        }
        if "until" in alert.evidence:
            evidence["until"] = alert.evidence["until"]
        record.update({"kind": kind, "text": text, "evidence": evidence})
        if severity:
            record.update({"severity": severity, "next_step": next_step(kind)})
        self._context.emit(record)

    def changed(self, alert: Alert, change: str, remark: Remark | None = None) -> None:
        now = self._context.now
        self.mark(alert, change, remark.user if remark else None)
        update_id = stable_id(alert.id, change, now, alert.count, len(alert.notes), remark)
        update = self.update(update_id, alert.id, change, remark)
        update.update(
            {
                "kind": alert.kind,
                "severity": alert.severity,
                "product": alert.product,
                "text": alert.text,
                "count": alert.count,
                "open_seconds": (now - alert.ts) / SECOND,
                "escalated": alert.escalated,
            }
        )
        self._context.emit(update)

    def update(self, update_id: str, about: str, change: str, remark: Remark | None) -> AlertUpdate:
        return AlertUpdate(
            type="alert_update",
            id=update_id,
            ts=ts_text(self._context.now),
            business_day=self._context.business_day,
            rule_set=self._context.rule_set.name,
            alert=about,
            change=change,
            user=remark.user if remark else None,
            note=(remark.text or None) if remark else None,
        )

    def mark(
        self, alert: Alert, change: str, user: str | None = None, text: str = "", ts: int = 0
    ) -> None:
        """Add a line to the alert's timeline."""
        moment = Moment(ts or self._context.now, change, user, text[:_TIMELINE_CHARS])
        alert.timeline = (*alert.timeline, moment)[-MAX_TIMELINE:]

    def _next_id(self, alert: Alert) -> str:
        alert.repeats += 1
        return f"{alert.id}.{alert.repeats}"

    def _record(self, alert: Alert, record_id: str, folded: bool) -> AlertRecord:
        return AlertRecord(
            type="alert",
            id=record_id,
            ts=ts_text(self._context.now),
            business_day=self._context.business_day,
            rule_set=self._context.rule_set.name,
            kind=alert.kind,
            severity=alert.severity,
            text=alert.text,
            product=alert.product,
            citation=alert.citation,
            active=alert.active,
            evidence=alert.evidence,
            incident=alert.id,
            count=alert.count,
            folded=folded,
            next_step=next_step(alert.kind),
        )
