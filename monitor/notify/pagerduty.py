"""Delivery to PagerDuty's Events API v2: trigger, acknowledge and resolve, on one key.

Alerts and the changes to them are on two topics, with no order between them. So a record only
prompts an event, and the board says which: a late or repeated record cannot close a live page.
"""

import asyncio

import orjson

from monitor.config.delivery import WebhookSettings
from monitor.config.settings import Settings
from monitor.daemon.instance import Instance
from monitor.engine.context import Record
from monitor.notify.destination import Undelivered
from monitor.notify.links import incident_of, link_to
from monitor.notify.tasks import until
from monitor.notify.webhook import Webhook, readable

MAX_SUMMARY_CHARS = 1024
# PagerDuty refuses an event above 512 KB.
MAX_EVIDENCE_BYTES = 100_000
_BOARD_SECONDS = 10
# Nobody has to answer these.
_NEVER_PAGED = ("reminder", "flapping_ended", "discretion")
_REOPENINGS = ("unacknowledged", "unshelved")
_CHANGES = ("acknowledged", "shelved", "cleared", "expired", "evicted", *_REOPENINGS)


class PagerDuty(Webhook):
    def __init__(
        self, hook: WebhookSettings, settings: Settings, instance: Instance | None
    ) -> None:
        super().__init__(hook, settings)
        self.topics = ("alerts", "trail")
        self._prefix, self._instance = settings.prefix, instance

    def wants(self, record: Record) -> bool:
        if record.get("kind") in _NEVER_PAGED or record.get("folded"):
            return False
        if record["type"] == "alert":
            return super().wants(record)
        if record["type"] != "alert_update" or record.get("change") not in _CHANGES:
            return False
        was_sent = self._settings.tier == 1 or bool(record.get("escalated"))
        return was_sent and record.get("severity") not in self._too_slight

    async def send(self, topic: str, record: Record, value: bytes) -> None:
        with readable():
            incident = incident_of(record) if topic == "alerts" else record["alert"]
            alert = await self._on_board(incident, record.get("commit", 0))
            events = self._events(record, alert)
        assert self._settings.routing_key
        keys = {
            "routing_key": self._settings.routing_key.get_secret_value(),
            "dedup_key": f"{self._prefix}/{incident}",
        }
        for event in events:
            await self._post(orjson.dumps(keys | event))

    def _events(self, record: Record, alert: Record | None) -> list[Record]:
        """What brings PagerDuty up to date with `alert`, which is None if it has left the queue."""
        acknowledge, resolve = {"event_action": "acknowledge"}, {"event_action": "resolve"}
        change = record.get("change")
        if not change and record["kind"] == "escalation" and (not alert or alert["acknowledged"]):
            # It was answered while this waited, so nobody is woken.
            return []
        events = [] if change else [self._trigger(record)]
        if alert is None:
            return [*events, resolve]
        if alert["acknowledged"] or alert["shelved"]:
            if change in (None, "acknowledged", "shelved"):
                events.append(acknowledge)
            return events if alert["open"] else [*events, resolve]
        if change in _REOPENINGS:
            # PagerDuty cannot take an acknowledgement back, so the page is raised afresh.
            is_due = self._settings.tier == 1 or alert["escalations"]
            return [resolve, self._trigger(alert)] if is_due else [resolve]
        return events

    def _trigger(self, alert: Record) -> Record:
        link, evidence = link_to(self._console_url, alert), alert.get("evidence") or {}
        is_escalation = alert["kind"] == "escalation"
        details = {name: alert.get(name) for name in ("next_step", "citation", "count")}
        if len(orjson.dumps(evidence)) <= MAX_EVIDENCE_BYTES:
            details["evidence"] = evidence
        payload = {
            "summary": " ".join(alert["text"].split())[:MAX_SUMMARY_CHARS],
            "severity": alert["severity"],
            "source": self._prefix,
            "timestamp": alert["ts"],
            "component": alert.get("product"),
            "class": evidence["kind"] if is_escalation else alert["kind"],
            "custom_details": {name: value for name, value in details.items() if value},
        }
        return {
            "event_action": "trigger",
            "payload": {name: value for name, value in payload.items() if value},
            "client": "haltmon",
            "client_url": link,
            "links": [{"href": link, "text": "Open the alert in the console"}],
        }

    async def _on_board(self, incident: str, commit: int) -> Record | None:
        """The alert as the queue has it, as of `commit` or later."""
        assert self._instance
        instance, view = self._instance, self._instance.view
        try:
            async with asyncio.timeout(_BOARD_SECONDS):
                await until(
                    lambda: view.checkpoint and view.checkpoint.commit >= commit and view.engine()
                )
        except TimeoutError:
            raise Undelivered("the alert queue cannot be read yet") from None
        alerts = (instance.board() or {}).get("alerts", ())
        return next((alert for alert in alerts if alert["id"] == incident), None)
