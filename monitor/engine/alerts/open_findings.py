"""Which findings still need a disposition, whether or not the queue has room for them."""

from monitor.engine.alert_state import Alert, OpenFindings
from monitor.engine.context import Context

# Every checkpoint holds these ids. Past the limit a finding is still counted.
MAX_LISTED = 5000
MAX_DISPOSED = 1000


def finding_of(alert: Alert) -> str | None:
    """The id of the one finding that an alert is about. A flood's alert has none."""
    return alert.evidence.get("finding", alert.id) if alert.finding and not alert.key else None


class FindingsRegister:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._findings = context.state.findings
        if not self._findings.is_counted:
            self._findings.is_counted = True
            for alert in context.state.alerts.values():
                if (finding := finding_of(alert)) and alert.disposition is None:
                    day = context.calendar.session_at(alert.ts).day
                    self._group(alert.kind, day.isoformat()).ids[finding] = None

    def add(self, kind: str, finding: str) -> None:
        self._group(kind, self._context.business_day).ids[finding] = None
        groups = self._findings.open.values()
        if sum(len(group.ids) for group in groups) > MAX_LISTED:
            # So that a flood of one kind pushes out no rare finding of another.
            largest = max(groups, key=lambda group: len(group.ids))
            del largest.ids[next(iter(largest.ids))]
            largest.unlisted += 1

    def of_kind(self, kind: str) -> OpenFindings | None:
        return self._findings.open.get(kind)

    def kind_of(self, finding: str) -> str | None:
        """None unless it is open and listed."""
        return next((k for k, group in self._findings.open.items() if finding in group.ids), None)

    def knows(self, finding: str) -> bool:
        return finding in self._findings.disposed or self.kind_of(finding) is not None

    def close(self, finding: str, alert: Alert | None) -> None:
        """Call it before the finding's own `alert`, if it has one, takes the disposition."""
        groups = self._findings.open
        if kind := self.kind_of(finding):
            del groups[kind].ids[finding]
        elif alert and not (alert.disposition or self.knows(finding)) and alert.kind in groups:
            kind = alert.kind
            groups[kind].unlisted = max(groups[kind].unlisted - 1, 0)
        if kind and not groups[kind].count:
            del groups[kind]
        self._remember([finding])

    def close_kind(self, kind: str) -> None:
        self._remember(list(self._findings.open.pop(kind).ids))

    def _group(self, kind: str, business_day: str) -> OpenFindings:
        if kind not in self._findings.open:
            self._findings.open[kind] = OpenFindings(business_day)
        return self._findings.open[kind]

    def _remember(self, findings: list[str]) -> None:
        disposed = self._findings.disposed
        disposed.update(dict.fromkeys(findings[-MAX_DISPOSED:]))
        while len(disposed) > MAX_DISPOSED:
            del disposed[next(iter(disposed))]
