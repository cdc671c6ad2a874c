"""The alert queue, the open findings and the hand-over, as the board shows them."""

from typing import Any

from monitor.engine.alert_state import Alert, Remark
from monitor.engine.alerts.next_steps import OVERTAKEN, next_step
from monitor.engine.alerts.queue import SEVERITIES
from monitor.engine.memo import VIEW
from monitor.engine.state import State
from monitor.market.times import optional_ts_text, ts_text

View = dict[str, Any]


def desk_view(state: State) -> View:
    handover, findings = state.handover, state.findings.open
    held = {hold.product for hold in state.holds}
    return {
        "alerts": [
            _kept(each) | {"next_step": OVERTAKEN} if _is_overtaken(each, held) else _kept(each)
            for each in sorted(state.alerts.values(), key=_rank, reverse=True)
        ],
        "findings": {
            "open": sum(each.count for each in findings.values()),
            "kinds": [
                {"kind": kind, "open": each.count, "unlisted": each.unlisted, "since": each.since}
                for kind, each in sorted(findings.items())
            ],
        },
        "handover": {
            "pinned": _notes(handover.pinned),
            "taken_over": _remark(handover.taken_over),
            "taken": _notes(handover.taken),
        },
    }


def _is_overtaken(alert: Alert, held: set[str]) -> bool:
    """An old resume must not have anyone reopen a halted product, nor an old release hold one."""
    if alert.kind == "resume":
        return not held.isdisjoint(alert.evidence.get("products", ()))
    return alert.kind == "release" and not held.issuperset(alert.evidence.get("products", ()))


def _rank(alert: Alert) -> tuple[int, ...]:
    """Higher is shown first."""
    return (
        alert.is_open,
        alert.shelved is None,
        alert.active,
        alert.kind == "halt",
        not alert.finding,
        SEVERITIES.index(alert.severity),
        alert.acknowledged is None,
        alert.last_ts,
    )


def _remark(remark: Remark | None) -> View | None:
    return {"user": remark.user, "ts": ts_text(remark.ts), "text": remark.text} if remark else None


def _notes(notes: dict[str, Remark]) -> list[View]:
    return [{"id": note_id, **(_remark(note) or {})} for note_id, note in notes.items()]


def _kept(alert: Alert) -> View:
    view: View = vars(alert).get(VIEW) or vars(alert).setdefault(VIEW, _alert(alert))
    return view


def _alert(alert: Alert) -> View:
    return {
        "id": alert.id,
        "ts": ts_text(alert.ts),
        "last_ts": ts_text(alert.last_ts),
        "kind": alert.kind,
        "severity": alert.severity,
        "text": alert.text,
        "next_step": next_step(alert.kind),
        "product": alert.product,
        "citation": alert.citation,
        "evidence": alert.evidence,
        "count": alert.count,
        "flapping": alert.flapping,
        "timeline": [
            {"ts": ts_text(each.ts), "change": each.change, "user": each.user, "text": each.text}
            for each in alert.timeline
        ],
        "finding": alert.finding,
        "open": alert.is_open,
        "active": alert.active,
        "cleared_at": optional_ts_text(alert.cleared_at),
        "acknowledged": _remark(alert.acknowledged),
        "escalations": alert.escalations,
        "shelved": _remark(alert.shelved),
        "shelved_until": optional_ts_text(alert.shelved_until),
        "disposition": _remark(alert.disposition),
        "notes": [_remark(note) for note in alert.notes],
    }
