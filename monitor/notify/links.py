"""Links from a delivered record back to the console."""

from urllib.parse import quote

from monitor.engine.context import Record


def incident_of(alert: Record) -> str:
    """The id in the queue. That of a repeat, an escalation or a reminder has a suffix."""
    return str(alert["id"]).partition(".")[0]


def link_to(console_url: str, record: Record) -> str:
    """An alert's own place. A decision leads to the board."""
    if record.get("type") == "decision":
        return f"{console_url}/"
    return f"{console_url}/#alert={quote(incident_of(record), safe='')}"
