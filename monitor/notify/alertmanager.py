"""Delivery to Alertmanager's v2 API, which holds states where other receivers take messages.

An alert fires there only while it is renewed. So after its delivery it is renewed for as long as
it is active here, and then resolved.
"""

import asyncio
import time
from urllib.parse import urlsplit

import orjson

from monitor.config.delivery import WebhookSettings
from monitor.config.settings import Settings
from monitor.daemon.instance import Instance
from monitor.engine.context import Record
from monitor.market.times import MINUTE, SECOND, parse_ts, ts_text
from monitor.notify.destination import Meter
from monitor.notify.links import incident_of, link_to
from monitor.notify.tasks import Job, keep_running, while_active
from monitor.notify.webhook import Webhook

API_PATH = "/api/v2/alerts"
RENEW_SECONDS = 15.0
# Outlasts a failover or a restart. With an end of its own, resolve_timeout plays no part.
LEASE_NS = 15 * MINUTE
# An end that is still ahead by Alertmanager's clock resolves nothing, and ours may be fast.
BACKDATE_NS = MINUTE
# Alertmanager sends no notice of an alert that is resolved within its group_wait or
# group_interval, and the second is five minutes by default.
SHORTEST_FIRING_SECONDS = 360.0


class Alertmanager(Webhook):
    def __init__(
        self, hook: WebhookSettings, settings: Settings, instance: Instance | None
    ) -> None:
        super().__init__(hook, settings)
        parts = urlsplit(self._url)
        path = parts.path.rstrip("/").removesuffix(API_PATH) + API_PATH
        self._url = parts._replace(path=path).geturl()
        self._prefix, self._instance = settings.prefix, instance
        # By id: the alert, and the earliest that it may be resolved.
        self._firing: dict[str, tuple[Record, float]] = {}

    def jobs(self, meter: Meter) -> list[Job]:
        instance = self._instance
        assert instance is not None
        renewing = keep_running(
            lambda: while_active(instance, lambda: self._renew(instance)), meter.failed, 10
        )
        return [*super().jobs(meter), renewing]

    async def send(self, topic: str, record: Record, value: bytes) -> None:
        await super().send(topic, record, value)
        self._firing[_label_id(record)] = record, time.monotonic() + SHORTEST_FIRING_SECONDS

    async def check(self) -> None:
        await self._post(b"[]")

    def _body(self, record: Record, value: bytes) -> bytes:
        return orjson.dumps([self._alert(record, LEASE_NS)])

    async def _renew(self, instance: Instance) -> None:
        while True:
            alerts = (instance.board() or {}).get("alerts", ())
            active = {
                alert["id"]: alert
                for alert in alerts
                if alert["active"] and not alert["shelved"] and self.wants(alert)
            }
            now = time.monotonic()
            for alert_id, alert in active.items():
                self._firing.setdefault(alert_id, (alert, now + SHORTEST_FIRING_SECONDS))
            over = {
                alert_id: alert
                for alert_id, (alert, earliest) in self._firing.items()
                if alert_id not in active and earliest <= now
            }
            body = [self._alert(alert, LEASE_NS) for alert in active.values()]
            body += [self._alert(alert, -BACKDATE_NS) for alert in over.values()]
            if body:
                await self._post(orjson.dumps(body))
            for alert_id in over:
                if self._firing[alert_id][1] <= now:
                    del self._firing[alert_id]
            await asyncio.sleep(RENEW_SECONDS)

    def _alert(self, alert: Record, lease_ns: int) -> Record:
        """The labels hold nothing that differs between instances or over the alert's life."""
        now = time.time_ns()
        labels = {
            "alertname": "Haltmon" + str(alert["kind"]).title().replace("_", ""),
            "monitor": self._prefix,
            "id": _label_id(alert),
            "kind": alert["kind"],
            "severity": alert["severity"],
            "product": alert.get("product"),
        }
        annotations = {
            "summary": alert["text"],
            "citation": alert.get("citation"),
            "next_step": alert.get("next_step"),
        }
        return {
            "labels": {name: value for name, value in labels.items() if value},
            "annotations": {name: value for name, value in annotations.items() if value},
            # On the event clock a stamp may be in the future, and an end may not precede a start.
            "startsAt": ts_text(min(parse_ts(alert["ts"]), now + min(lease_ns, 0) - SECOND)),
            "endsAt": ts_text(now + lease_ns),
            "generatorURL": link_to(self._console_url, alert),
        }


def _label_id(alert: Record) -> str:
    """A repeat is the same alert there, and an escalation or a reminder is one of its own."""
    is_own = alert["kind"] in ("escalation", "reminder", "flapping_ended")
    return str(alert["id"]) if is_own else incident_of(alert)
