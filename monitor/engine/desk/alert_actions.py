"""What staff do with alerts, and the notices that they send (Policy and Procedure III)."""

from monitor.engine.alert_state import Alert, Remark
from monitor.engine.alerts.queue import INFO, AlertQueue
from monitor.engine.context import Context, stable_id
from monitor.engine.desk.request import Request
from monitor.engine.records import AlertUpdate
from monitor.market.errors import InvalidInput, shown
from monitor.market.times import clock_text, ts_text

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
_NEVER_SHELVED = ("halt", "halt_proposed", "resume_due")


class AlertActions:
    """Each public method is the command of that name, and returns what it did."""

    def __init__(self, context: Context, alerts: AlertQueue) -> None:
        self._context = context
        self._alerts = alerts

    def ack(self, request: Request) -> str:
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
        """For an `alert` in the queue, or for a `finding` that was counted into one."""
        outcome, said = request.choice("disposition", DISPOSITIONS), self._remark(request).text
        remark = Remark(request.user, self._context.now, f"{outcome}: {said}" if said else outcome)
        finding = request.text("finding") if request.has("finding") else None
        alert = self._alerts.find(finding) if finding else self._alert(request)
        if alert and not alert.finding:
            raise InvalidInput("only a surveillance finding takes a disposition")
        subject = DISPOSITIONS[outcome]
        if subject and not alert and not said:
            raise InvalidInput("the notice for this finding needs text")
        if alert:
            self._alerts.dispose(alert, remark)
            if alert.acknowledged is None:
                self._alerts.acknowledge(alert, Remark(request.user, remark.ts))
        else:
            self._context.emit(
                AlertUpdate(
                    type="alert_update",
                    id=stable_id(finding, remark),
                    ts=ts_text(self._context.now),
                    business_day=self._context.business_day,
                    rule_set=self._context.rule_set.name,
                    alert=finding or "",
                    change="disposition",
                    user=remark.user,
                    note=remark.text,
                )
            )
        if subject:
            about = alert.text if alert else ""
            self._send(request, subject, "; ".join(filter(None, (about, said))))
        return f"disposition recorded: {remark.text}"

    def notice(self, request: Request) -> str:
        text = self._remark(request).text
        if not text:
            raise InvalidInput("a notice needs text")
        self._send(request, request.choice("subject", NOTICE_SUBJECTS, "general"), text)
        return f"notice sent: {text}"

    def _send(self, request: Request, subject: str, text: str) -> None:
        self._alerts.announce(
            "notice",
            INFO,
            f"{NOTICE_SUBJECTS[subject]} ({request.user}): {text}",
            {"subject": subject, **request.evidence},
            citation="CFE Policy and Procedure III",
        )

    def _alert(self, request: Request) -> Alert:
        alert_id = request.text("alert_id" if request.has("alert_id") else "alert")
        if alert := self._alerts.find(alert_id):
            return alert
        raise InvalidInput(f"no alert {shown(alert_id)} is in the queue")

    def _remark(self, request: Request) -> Remark:
        return Remark(request.user, self._context.now, request.words("text", "note", "reason"))
