"""Gives the alerts of a second run the ids under which another release published them.

An alert's id comes from its wording. The desk's commands name the published id, so without this
a reworded alert would never be acknowledged.
"""

from collections import defaultdict
from collections.abc import Iterable

from monitor.engine.context import Record
from monitor.engine.state import State


class PublishedAlerts:
    def __init__(self) -> None:
        self._ids: defaultdict[tuple[object, ...], list[str]] = defaultdict(list)

    def add(self, records: Iterable[Record]) -> None:
        for record in records:
            if record.get("type") == "alert":
                self._ids[_occasion(record)].append(record["id"])

    def rename(self, state: State, made: Iterable[Record]) -> None:
        """`made` are the records that the engine has just made."""
        raised = [each for each in made if each["type"] == "alert" and each["id"] in state.alerts]
        # Those whose id has not changed choose first.
        raised.sort(key=lambda each: each["id"] not in self._ids.get(_occasion(each), ()))
        for record in raised:
            if ids := self._ids.get(_occasion(record)):
                published = record["id"] if record["id"] in ids else ids[0]
                ids.remove(published)
                if published not in state.alerts:
                    state.alerts[record["id"]].id = published
            elif record["kind"] == "command_refused":
                # The command was obeyed at the time.
                del state.alerts[record["id"]]
        if raised:
            alerts = list(state.alerts.values())
            state.alerts.clear()
            state.alerts.update((alert.id, alert) for alert in alerts)


def _occasion(alert: Record) -> tuple[object, ...]:
    return alert.get("kind"), alert.get("product"), alert.get("ts")
