"""The life cycle of an alert.

Two facts about an alert change independently:

    active        its cause still stands. The engine sets and clears this.
    acknowledged  a person has seen it. Only the desk sets and clears this.

An alert is open until it is both inactive and acknowledged. While it is critical and unseen it
escalates; while it is seen but still active it reminds. Shelving silences both for a time.

One alert is one incident: a cause that comes back before anyone has looked is counted into it.
If it keeps coming back it is flapping. Its records are then marked `folded`, so that people are
not told of each, and the last that they heard is that the cause stands, until it has stayed away.
"""

from collections.abc import Collection, Mapping
from typing import Any

from monitor.engine.alert_state import Alert, Remark
from monitor.engine.alerts.hold_text import follow_holds, time_text
from monitor.engine.alerts.open_findings import FindingsRegister
from monitor.engine.alerts.publisher import Publisher
from monitor.engine.context import Context, stable_id
from monitor.engine.rulesets import MANUAL
from monitor.engine.state import Burst
from monitor.market.times import HOUR, MINUTE, NEVER, SECOND

INFO, WARNING, CRITICAL = "info", "warning", "critical"
SEVERITIES = (INFO, WARNING, CRITICAL)

MAX_OPEN = 500
MAX_CLOSED = 50
# A cause that comes back this soon, before anyone has looked, is the same incident.
FOLD_NS = 5 * MINUTE
# People are told of this many occurrences, and of any that follows a steady spell.
NOTIFIED_OCCURRENCES = 3
STEADY_NS = MINUTE
INFO_LIFE_NS = HOUR

_REFUSED = "command_refused"
_HALT_ENDINGS = ("resume", "release")


def importance(alert: Alert) -> tuple[bool, bool, int, bool, int]:
    """Higher is dropped last from a full queue. Nothing outranks a halt."""
    severity = SEVERITIES.index(alert.severity)
    return alert.kind == "halt", not alert.finding, severity, alert.active, alert.ts


def is_alarm(record: Mapping[str, Any]) -> bool:
    """Whether an alert record brings news that a person must answer."""
    is_news = record["kind"] not in ("escalation", "reminder", "discretion")
    return is_news and record.get("severity") in (WARNING, CRITICAL) and not record.get("folded")


class AlertQueue:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._alerts = context.state.alerts
        self._latest = {alert.key: alert for alert in self._alerts.values() if alert.key}
        self.publisher = Publisher(context)
        self.findings = FindingsRegister(context)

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

        A `lasting` alert stays active until `clear(key)`. With an `alert_id`, each repeat is
        published too.
        """
        now = self._context.now
        if finding and "finding" in evidence:
            self.findings.add(kind, evidence["finding"])
        if kind == _REFUSED:
            key = key or kind
        earlier = self._latest.get(key)
        is_same = earlier and (alert_id is None or _is_same_hold(earlier, evidence))
        if earlier and is_same and self._absorbs(earlier, severity):
            is_news = alert_id is not None or kind == _REFUSED
            self._count(earlier, severity, text, evidence, lasting, is_news)
            return
        if earlier and earlier.flapping and not earlier.active:
            # Its end need not be told: the cause is back.
            earlier.flapping = False
        if alert_id is None or alert_id in self._alerts:
            alert_id = self._unused(alert_id or stable_id(kind, key, now, text))
        alert = Alert(
            alert_id, key, kind, severity, text, citation, product, evidence, now, now, lasting
        )
        alert.finding = finding
        if kind == "discretion" and "user" in evidence:
            # The desk is told, but nobody has to answer for what a colleague chose to do.
            alert.acknowledged = Remark(evidence["user"], now)
        self._alerts[alert_id] = alert
        if key:
            self._latest[key] = alert
        self.publisher.raised(alert, folded=self._ends_a_flap(alert))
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
                if self._is_flap(alert):
                    alert.flapping = True
                    self._context.wake_at(_steady_at(alert))
                self.publisher.changed(alert, "cleared")

    def find(self, alert_id: str) -> Alert | None:
        """The id of a repeat, an escalation or a reminder leads to the alert that it is about."""
        return self._alerts.get(alert_id.partition(".")[0])

    def acknowledge(self, alert: Alert, remark: Remark) -> None:
        alert.acknowledged = remark
        self._schedule(alert)
        self.publisher.changed(alert, "acknowledged", remark)

    def unacknowledge(self, alert: Alert, remark: Remark) -> None:
        alert.acknowledged, alert.escalations = None, 0
        self._schedule(alert)
        self.publisher.changed(alert, "unacknowledged", remark)

    def note(self, alert: Alert, remark: Remark) -> None:
        alert.notes += (remark,)
        self.publisher.changed(alert, "noted", remark)

    def shelve(self, alert: Alert, remark: Remark, until: int) -> None:
        alert.shelved, alert.shelved_until = remark, until
        self.publisher.changed(alert, "shelved", remark)

    def unshelve(self, alert: Alert, remark: Remark | None = None) -> None:
        alert.shelved = alert.shelved_until = None
        self._schedule(alert)
        self.publisher.changed(alert, "unshelved", remark)

    def dispose(self, alert: Alert, remark: Remark) -> None:
        alert.disposition = remark
        self.publisher.changed(alert, "disposition", remark)

    def review(self) -> None:
        now, alerts = self._context.now, self._alerts.values()
        for alert in alerts:
            if alert.active and alert.kind == "halt":
                follow_holds(self._context, alert)
            if alert.flapping:
                self._review_flapping(alert)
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

    def _count(
        self,
        alert: Alert,
        severity: str,
        text: str,
        evidence: dict[str, Any],
        lasting: bool,
        is_news: bool,
    ) -> None:
        now, is_back = self._context.now, lasting and not alert.active
        is_in_a_run = alert.count >= NOTIFIED_OCCURRENCES and now - alert.last_ts < STEADY_NS
        alert.count += 1
        alert.last_ts = now
        if is_news and alert.count == 2 and not is_back:
            # The alert's own text is about to be the latest.
            self.publisher.mark(alert, "raised", text=alert.text, ts=alert.ts)
        if is_back or is_news:
            alert.text, alert.evidence = text, evidence
        if alert.acknowledged and not alert.active:
            # It is shelved, and the acknowledgement was for the occurrence before.
            alert.acknowledged, alert.escalations = None, 0
            self.publisher.changed(alert, "unacknowledged")
        if is_back:
            alert.active, alert.cleared_at = True, None
            self.publisher.changed(alert, "reactivated")
        elif is_news:
            self.publisher.mark(alert, "repeated", text=text)
        if is_news or (is_back and severity == CRITICAL):
            is_quiet = alert.flapping or self._ends_a_flap(alert) or alert.shelved is not None
            is_refusal = alert.kind == _REFUSED
            self.publisher.repeated(alert, folded=is_quiet or (is_refusal and is_in_a_run))
            # An escalation that is due must not be put off by each repeat.
            if alert.next_repeat == NEVER or alert.severity == INFO:
                self._schedule(alert)

    def _is_flap(self, alert: Alert) -> bool:
        """A halt with an end of its own is never one: each has a different end to tell of."""
        is_brief = self._context.now - alert.last_ts < STEADY_NS
        is_urgent = alert.severity == CRITICAL and not alert.shelved
        is_timed = alert.evidence.get("until") is not None
        return alert.count >= NOTIFIED_OCCURRENCES and is_brief and is_urgent and not is_timed

    def _ends_a_flap(self, alert: Alert) -> bool:
        if alert.kind not in _HALT_ENDINGS:
            return False
        halt = self._latest.get(f"halt:{alert.evidence.get('rule')}")
        return halt is not None and halt.flapping

    def _review_flapping(self, alert: Alert) -> None:
        now = self._context.now
        self._context.wake_at(_steady_at(alert))
        if now < _steady_at(alert):
            return
        alert.flapping = False
        if alert.cleared_at is None:
            return
        rule = alert.evidence.get("rule") if alert.kind == "halt" else None
        endings = (self._latest.get(f"{kind}:{rule}") for kind in _HALT_ENDINGS)
        last = next((x for x in endings if x and x.last_ts == alert.cleared_at), alert)
        text = f"Over since {time_text(alert.cleared_at, now)}: {last.text}"
        self.publisher.about(alert, "flapping_ended", text, INFO)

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
        is_soon = alert.kind == _REFUSED or self._context.now - quiet_since < FOLD_NS
        return alert.acknowledged is None and is_soon

    def _schedule(self, alert: Alert) -> None:
        policy = self._context.policy.alerts
        seconds = 0.0
        has_died_down = alert.count > 1 and alert.cleared_at is not None
        escalations = min(policy.escalations, 1) if has_died_down else policy.escalations
        if alert.acknowledged:
            seconds = policy.remind_seconds if alert.active else 0
        elif alert.severity == CRITICAL and alert.escalations < escalations:
            seconds = policy.escalate_seconds
        elif alert.severity == INFO and not alert.finding:
            seconds = INFO_LIFE_NS / SECOND
        alert.next_repeat = self._context.now + int(max(seconds, 1) * SECOND) if seconds else NEVER
        self._context.wake_at(alert.next_repeat)

    def _repeat(self, alert: Alert) -> None:
        now = self._context.now
        if alert.acknowledged:
            kind, lead = "reminder", f"Still active, acknowledged by {alert.acknowledged.user}"
        elif alert.severity == CRITICAL:
            alert.escalations, alert.escalated = alert.escalations + 1, True
            self.publisher.mark(alert, "escalated")
            kind, lead = "escalation", f"Not acknowledged since {time_text(alert.ts, now)}"
            if alert.cleared_at is not None:
                lead += f", and over since {time_text(alert.cleared_at, now)}"
        else:
            self.publisher.changed(alert, "expired")
            self._forget(alert)
            return
        self.publisher.about(alert, kind, f"{lead}: {alert.text}")
        self._schedule(alert)

    def _make_room(self) -> None:
        if len(self._alerts) <= MAX_OPEN:
            return
        waiting = [each for each in self._alerts.values() if not each.acknowledged or each.active]
        if len(waiting) > MAX_OPEN:
            # It stays in the log; it only leaves the screen.
            waiting = [alert for alert in waiting if alert.kind != "halt"] or waiting
            least = min([alert for alert in waiting if not alert.active] or waiting, key=importance)
            self.publisher.changed(least, "evicted")
            self._forget(least)

    def _forget(self, alert: Alert) -> None:
        del self._alerts[alert.id]
        if alert.ts == self._context.now:
            self._note_crowding()
        if self._latest.get(alert.key) is alert:
            del self._latest[alert.key]
            if older := [each for each in self._alerts.values() if each.key == alert.key]:
                self._latest[alert.key] = older[-1]


def _is_same_hold(alert: Alert, evidence: dict[str, Any]) -> bool:
    """The same rule has acted again on the same products. A halt by hand is never a repeat."""
    is_unanswered = not alert.active and alert.acknowledged is None
    is_like = alert.evidence.get("products") == evidence.get("products")
    return is_unanswered and is_like and evidence.get("rule") != MANUAL


def _steady_at(alert: Alert) -> int:
    return (alert.cleared_at or alert.last_ts) + STEADY_NS


def _closed_at(alert: Alert) -> int:
    return max(alert.cleared_at or 0, alert.acknowledged.ts if alert.acknowledged else 0)
