"""What staff do with alerts, and the notices that they send (Policy and Procedure III)."""

from monitor.engine.alert_state import Alert, Remark
from monitor.engine.alerts.open_findings import finding_of
from monitor.engine.alerts.queue import INFO, AlertQueue
from monitor.engine.context import Context, stable_id
from monitor.engine.desk.compensation import compensation_deadlines
from monitor.engine.desk.request import Request, counted
from monitor.market.errors import InvalidInput, shown
from monitor.market.times import clock_text

MAX_NOTES = 50
MAX_SHELF_MINUTES = 24 * 60
NOTICE_SUBJECTS = {
    "bust": "Trade busted",
    "adjustment": "Trade adjusted",
    "cancellation": "Orders cancelled",
    "general": "Notice",
}
# Each disposition, with the notice that it sends.
DISPOSITIONS = {
    "no_action": None,
    "referred": None,
    "busted": "bust",
    "adjusted": "adjustment",
    "cancelled": "cancellation",
}
_NAMED_IN_A_NOTICE = 10
_NEVER_SHELVED = ("halt", "halt_proposed", "resume_due")


class AlertActions:
    """Each public method is the command of that name, and returns what it did."""

    def __init__(self, context: Context, alerts: AlertQueue) -> None:
        self._context = context
        self._alerts = alerts

    def ack(self, request: Request) -> str:
        if _one_of(request, "alert", "alerts") == "alerts":
            return self._ack_several(request)
        alert = self._alert(request)
        if seen := alert.acknowledged:
            return f"already acknowledged by {seen.user} at {clock_text(seen.ts)}"
        self._alerts.acknowledge(alert, self._remark(request))
        return f"acknowledged: {alert.text}"

    def unack(self, request: Request) -> str:
        alert = self._alert(request)
        if alert.acknowledged is None:
            raise InvalidInput("the alert is not acknowledged")
        self._alerts.unacknowledge(alert, self._remark(request))
        return f"un-acknowledged: {alert.text}"

    def note(self, request: Request) -> str:
        alert, remark = self._alert(request), self._remark(request)
        if not remark.text:
            raise InvalidInput("a note needs text")
        if len(alert.notes) >= MAX_NOTES:
            raise InvalidInput(f"an alert holds at most {MAX_NOTES} notes")
        self._alerts.note(alert, remark)
        return f"noted: {remark.text}"

    def shelve(self, request: Request) -> str:
        alert = self._alert(request)
        if alert.kind in _NEVER_SHELVED:
            raise InvalidInput("an alert about a halt cannot be shelved")
        until = self._context.now + request.minutes_ns(MAX_SHELF_MINUTES)
        self._alerts.shelve(alert, self._remark(request), until)
        return f"shelved until {clock_text(until)}: {alert.text}"

    def unshelve(self, request: Request) -> str:
        alert = self._alert(request)
        if alert.shelved is None:
            raise InvalidInput("the alert is not shelved")
        self._alerts.unshelve(alert, self._remark(request))
        return f"unshelved: {alert.text}"

    def disposition(self, request: Request) -> str:
        """For an `alert` in the queue, a `finding`, several `findings`, or all open of a `kind`."""
        outcome, said = request.choice("disposition", DISPOSITIONS), self._remark(request).text
        remark = Remark(request.user, self._context.now, f"{outcome}: {said}" if said else outcome)
        subject = DISPOSITIONS[outcome]
        given = _one_of(request, "alert", "finding", "findings", "kind")
        if given == "kind":
            if subject:
                raise InvalidInput(f"name each finding that is to be {outcome}")
            return self._dispose_of_kind(request, remark)
        if given == "alert":
            named = [self._alert(request).id]
        else:
            named = request.ids(given) if given == "findings" else [request.text(given)]
        findings = self._findings(named)
        alerts = [alert for alert in findings.values() if alert]
        if subject and len(alerts) < len(findings) and not said:
            raise InvalidInput("the notice for this finding needs text")
        for finding, alert in findings.items():
            self._dispose(finding, alert, remark)
        if subject:
            about = [alert.text for alert in alerts[:_NAMED_IN_A_NOTICE]]
            if len(findings) > max(len(about), 1):
                about.append(f"{len(findings)} findings in all")
            loss_ts = min((alert.ts for alert in alerts), default=remark.ts)
            self._send(request, subject, "; ".join(filter(None, (*about, said))), loss_ts)
        several = f" for {len(findings)} findings" if len(findings) > 1 else ""
        return f"disposition recorded{several}: {remark.text}"

    def notice(self, request: Request) -> str:
        text, now = self._remark(request).text, self._context.now
        if not text:
            raise InvalidInput("a notice needs text")
        loss_ts = request.time("loss_at") if request.has("loss_at") else now
        if loss_ts > now:
            raise InvalidInput("loss_at is in the future")
        self._send(request, request.choice("subject", NOTICE_SUBJECTS, "general"), text, loss_ts)
        return f"notice sent: {text}"

    def _ack_several(self, request: Request) -> str:
        """One that has left the queue meanwhile does not hold up the rest."""
        found = {alert_id: self._alerts.find(alert_id) for alert_id in request.ids("alerts")}
        alerts = {alert.id: alert for alert in found.values() if alert}
        gone = [shown(alert_id) for alert_id, alert in found.items() if alert is None]
        if not alerts:
            raise InvalidInput(f"no alert {gone[0]} is in the queue")
        remark = self._remark(request)
        unseen = [alert for alert in alerts.values() if alert.acknowledged is None]
        for alert in unseen:
            self._alerts.acknowledge(alert, remark)
        said = [f"acknowledged {counted(len(unseen), 'alert')}"]
        if seen := len(alerts) - len(unseen):
            said.append(f"{seen} already acknowledged")
        if gone:
            said.append(f"not in the queue: {', '.join(gone)}")
        return "; ".join(said)

    def _findings(self, named: list[str]) -> dict[str, Alert | None]:
        """Each finding's id, with its alert if the queue has one. Any unknown id refuses all."""
        own = {finding_of(alert): alert for alert in self._context.state.alerts.values()}
        findings: dict[str, Alert | None] = {}
        for name in named:
            alert = self._alerts.find(name) or own.get(name)
            if alert and not alert.finding:
                raise InvalidInput("only a surveillance finding takes a disposition")
            if not alert and not self._alerts.findings.knows(name):
                raise InvalidInput(f"no finding {shown(name)} is known{self._unlisted_hint()}")
            findings[finding_of(alert) or alert.id if alert else name] = alert
        return findings

    def _unlisted_hint(self) -> str:
        kinds = [kind for kind, each in self._context.state.findings.open.items() if each.unlisted]
        hint = f"; the oldest {' and '.join(kinds)} findings can be disposed of only by kind"
        return hint if kinds else ""

    def _dispose(self, finding: str, alert: Alert | None, remark: Remark) -> None:
        if alert is None or finding_of(alert):
            self._alerts.findings.close(finding, alert)
        if alert:
            self._dispose_of_alert(alert, remark)
        else:
            update_id = stable_id(finding, remark)
            update = self._alerts.publisher.update(update_id, finding, "disposition", remark)
            self._context.emit(update)

    def _dispose_of_alert(self, alert: Alert, remark: Remark) -> None:
        self._alerts.dispose(alert, remark)
        if alert.acknowledged is None:
            self._alerts.acknowledge(alert, Remark(remark.user, remark.ts))

    def _dispose_of_kind(self, request: Request, remark: Remark) -> str:
        kind = request.text("kind").lower()
        group = self._alerts.findings.of_kind(kind)
        if group is None:
            raise InvalidInput(f"no finding of the kind {shown(kind)} is without a disposition")
        if request.has("count") and request.integer("count") != group.count:
            raise InvalidInput(
                f"the {kind} findings with no disposition now number {group.count:,}"
            )
        self._alerts.findings.close_kind(kind)
        for alert in list(self._context.state.alerts.values()):
            if alert.finding and alert.kind == kind and alert.disposition is None:
                self._dispose_of_alert(alert, remark)
        # One record, since a flood's worth would hold up the commit.
        update_id = stable_id(kind, remark, group.count, *list(group.ids)[-1:])
        update = self._alerts.publisher.update(update_id, f"all:{kind}", "disposition", remark)
        update.update({"kind": kind, "count": group.count, "findings": list(group.ids)})
        self._context.emit(update)
        return f"disposition recorded for {counted(group.count, f'{kind} finding')}: {remark.text}"

    def _send(self, request: Request, subject: str, text: str, loss_ts: int) -> None:
        text = f"{NOTICE_SUBJECTS[subject]} ({request.user}): {text}"
        evidence = {"subject": subject, **request.evidence}
        if subject != "general":
            deadlines = compensation_deadlines(self._context.calendar, loss_ts)
            text, evidence = f"{text.rstrip('.')}. {deadlines.text}", evidence | deadlines.evidence
        citation = "CFE Policy and Procedure III"
        self._alerts.announce("notice", INFO, text, evidence, citation=citation)

    def _alert(self, request: Request) -> Alert:
        alert_id = request.text("alert_id" if request.has("alert_id") else "alert")
        if alert := self._alerts.find(alert_id):
            return alert
        raise InvalidInput(f"no alert {shown(alert_id)} is in the queue")

    def _remark(self, request: Request) -> Remark:
        return Remark(request.user, self._context.now, request.words("text", "note", "reason"))


def _one_of(request: Request, *names: str) -> str:
    """Which of these arguments says what the command is about. The first is the default."""
    given = [name for name in names if request.has(name)]
    # The first release took `finding` over `alert`.
    if len(given) > 1 and given != ["alert", "finding"]:
        raise InvalidInput(f"give only one of {', '.join(given)}")
    return given[-1] if given else names[0]
