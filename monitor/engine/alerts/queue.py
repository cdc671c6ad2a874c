"""The life cycle of an alert.

Two facts about an alert change independently:

    active        its cause still stands. The engine sets and clears this.
    acknowledged  a person has seen it. Only the desk sets and clears this.

An alert is open until it is both inactive and acknowledged. While it is critical and unseen it
escalates; while it is seen but still active it reminds. Shelving silences both for a time.
"""

from collections.abc import Collection
from typing import Any

from monitor.engine.alert_state import Alert, Remark
from monitor.engine.context import Context, stable_id
from monitor.engine.records import AlertRecord, AlertUpdate
from monitor.engine.state import Burst
from monitor.market.times import HOUR, MINUTE, NEVER, SECOND, clock_text, ts_text

INFO, WARNING, CRITICAL = "info", "warning", "critical"
SEVERITIES = (INFO, WARNING, CRITICAL)

MAX_OPEN = 500
MAX_CLOSED = 50
# A cause that comes back this soon, before anyone has looked, is the same occurrence.
FOLD_NS = 5 * MINUTE
INFO_LIFE_NS = HOUR


def importance(alert: Alert) -> tuple[bool, bool, int, bool, int]:
    """Higher is shown first and dropped last. Nothing outranks a halt."""
    severity = SEVERITIES.index(alert.severity)
    return alert.kind == "halt", not alert.finding, severity, alert.active, alert.ts


class AlertQueue:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._alerts = context.state.alerts
        self._latest = {alert.key: alert for alert in self._alerts.values() if alert.key}

    def announce(
        self,
        kind: str,
        severity: str,
        text: str,
        evidence: dict[str, Any],
        *,
        key: str = "",
        lasting: bool = False,
        citation: str | None = None,
        product: str | None = None,
        alert_id: str | None = None,
        finding: bool = False,
    ) -> None:
        """Raise an alert, or count a repeat of the one with the same `key`.

        A `lasting` alert stays active until `clear(key)`.
        """
        now = self._context.now
        earlier = self._latest.get(key)
        if earlier and alert_id is None and self._absorbs(earlier, severity):
            earlier.count += 1
            earlier.last_ts = now
            if earlier.acknowledged and not earlier.active:
                # It is shelved, and the acknowledgement was for the occurrence before.
                earlier.acknowledged, earlier.escalations = None, 0
                self._changed(earlier, "unacknowledged")
            if lasting and not earlier.active:
                earlier.active, earlier.cleared_at = True, None
                self._changed(earlier, "reactivated")
            return
        if alert_id is None or alert_id in self._alerts:
            alert_id = self._unused(alert_id or stable_id(kind, key, now, text))
        alert = Alert(
            alert_id, key, kind, severity, text, citation, product, evidence, now, now, lasting
        )
        alert.finding = finding
        self._alerts[alert_id] = alert
        if key:
            self._latest[key] = alert
        self._publish(alert, alert_id, kind, text, evidence)
        self._schedule(alert)
        self._make_room()

    def clear(self, key: str, except_for: Collection[str] = ()) -> None:
        """The cause has gone, except for alerts about any of these products."""
        for alert in self._alerts.values():
            if alert.active and alert.key == key:
                if any(product in except_for for product in alert.evidence.get("products", ())):
                    continue
                alert.active, alert.cleared_at = False, self._context.now
                if alert.acknowledged:
                    alert.next_repeat = NEVER
                self._changed(alert, "cleared")

    def find(self, alert_id: str) -> Alert | None:
        """An escalation's or a reminder's id leads to the alert that it is about."""
        return self._alerts.get(alert_id.partition(".")[0])

    def acknowledge(self, alert: Alert, remark: Remark) -> None:
        alert.acknowledged = remark
        self._schedule(alert)
        self._changed(alert, "acknowledged", remark)

    def unacknowledge(self, alert: Alert, remark: Remark) -> None:
        alert.acknowledged, alert.escalations = None, 0
        self._schedule(alert)
        self._changed(alert, "unacknowledged", remark)

    def note(self, alert: Alert, remark: Remark) -> None:
        alert.notes += (remark,)
        self._changed(alert, "noted", remark)

    def shelve(self, alert: Alert, remark: Remark, until: int) -> None:
        alert.shelved, alert.shelved_until = remark, until
        self._changed(alert, "shelved", remark)

    def unshelve(self, alert: Alert, remark: Remark | None = None) -> None:
        alert.shelved = alert.shelved_until = None
        self._schedule(alert)
        self._changed(alert, "unshelved", remark)

    def dispose(self, alert: Alert, remark: Remark) -> None:
        alert.disposition = remark
        self._changed(alert, "disposition", remark)

    def review(self) -> None:
        now, alerts = self._context.now, self._alerts.values()
        for alert in [each for each in alerts if (each.shelved_until or each.next_repeat) <= now]:
            if alert.shelved_until:
                self.unshelve(alert)
            if alert.next_repeat <= now:
                self._repeat(alert)
        times = [alert.shelved_until or alert.next_repeat for alert in alerts]
        self._context.wake_at(min(times, default=NEVER))
        closed = [alert for alert in alerts if alert.acknowledged and not alert.is_open]
        for alert in sorted(closed, key=_closed_at)[:-MAX_CLOSED]:
            self._forget(alert)

    def _unused(self, alert_id: str) -> str:
        """Receivers drop repeated ids, so like alerts at one instant are numbered."""
        if alert_id in self._alerts:
            self._note_crowding()
        crowded = self._context.state.crowded
        if crowded.last_ts != self._context.now:
            return alert_id
        crowded.count += 1
        return stable_id(alert_id, crowded.last_ts, crowded.count)

    def _note_crowding(self) -> None:
        state = self._context.state
        if state.crowded.last_ts != state.now:
            state.crowded = Burst(0, state.now)

    def _absorbs(self, alert: Alert, severity: str) -> bool:
        if SEVERITIES.index(severity) > SEVERITIES.index(alert.severity):
            return False
        if alert.active or alert.shelved:
            return True
        quiet_since = max(alert.last_ts, alert.cleared_at or 0)
        return alert.acknowledged is None and self._context.now - quiet_since < FOLD_NS

    def _schedule(self, alert: Alert) -> None:
        policy = self._context.policy.alerts
        seconds = 0.0
        if alert.acknowledged:
            seconds = policy.remind_seconds if alert.active else 0
        elif alert.severity == CRITICAL and alert.escalations < policy.escalations:
            seconds = policy.escalate_seconds
        elif alert.severity == INFO and not alert.finding:
            seconds = INFO_LIFE_NS / SECOND
        alert.next_repeat = self._context.now + int(max(seconds, 1) * SECOND) if seconds else NEVER
        self._context.wake_at(alert.next_repeat)

    def _repeat(self, alert: Alert) -> None:
        if alert.acknowledged:
            kind, lead = "reminder", f"Still active, acknowledged by {alert.acknowledged.user}"
        elif alert.severity == CRITICAL:
            alert.escalations += 1
            kind, lead = "escalation", f"Not acknowledged since {clock_text(alert.ts)}"
        else:
            self._changed(alert, "expired")
            self._forget(alert)
            return
        alert.repeats += 1
        evidence = {"alert": alert.id, "kind": alert.kind, "escalations": alert.escalations}
        self._publish(alert, f"{alert.id}.{alert.repeats}", kind, f"{lead}: {alert.text}", evidence)
        self._schedule(alert)

    def _make_room(self) -> None:
        if len(self._alerts) <= MAX_OPEN:
            return
        waiting = [each for each in self._alerts.values() if not each.acknowledged or each.active]
        if len(waiting) > MAX_OPEN:
            # It stays in the log; it only leaves the screen.
            waiting = [alert for alert in waiting if alert.kind != "halt"] or waiting
            least = min([alert for alert in waiting if not alert.active] or waiting, key=importance)
            self._changed(least, "evicted")
            self._forget(least)

    def _forget(self, alert: Alert) -> None:
        del self._alerts[alert.id]
        if alert.ts == self._context.now:
            self._note_crowding()
        if self._latest.get(alert.key) is alert:
            del self._latest[alert.key]
            if older := [each for each in self._alerts.values() if each.key == alert.key]:
                self._latest[alert.key] = older[-1]

    def _publish(
        self, alert: Alert, record_id: str, kind: str, text: str, evidence: dict[str, Any]
    ) -> None:
        self._context.emit(
            AlertRecord(
                type="alert",
                id=record_id,
                ts=ts_text(self._context.now),
                business_day=self._context.business_day,
                rule_set=self._context.rule_set.name,
                kind=kind,
                severity=alert.severity,
                text=text,
                product=alert.product,
                citation=alert.citation,
                active=alert.active,
                evidence=evidence,
            )
        )

    def _changed(self, alert: Alert, change: str, remark: Remark | None = None) -> None:
        self._context.emit(
            AlertUpdate(
                type="alert_update",
                id=stable_id(
                    alert.id, change, self._context.now, alert.count, len(alert.notes), remark
                ),
                ts=ts_text(self._context.now),
                business_day=self._context.business_day,
                rule_set=self._context.rule_set.name,
                alert=alert.id,
                change=change,
                kind=alert.kind,
                severity=alert.severity,
                product=alert.product,
                text=alert.text,
                count=alert.count,
                open_seconds=(self._context.now - alert.ts) / SECOND,
                user=remark.user if remark else None,
                note=(remark.text or None) if remark else None,
            )
        )


def _closed_at(alert: Alert) -> int:
    return max(alert.cleared_at or 0, alert.acknowledged.ts if alert.acknowledged else 0)
