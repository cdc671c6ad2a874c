"""Delivery to MQTT: records, each product's status, and whether the monitor is deciding.

A connection has only one will, and two are needed. So every instance has a connection for its own
health, and the active one has a second for everything else. That one has the same client id on
every instance: the broker ends a predecessor's connection first, so its will cannot come late.
"""

import asyncio
import secrets
import time
from urllib.parse import quote

import orjson

from monitor.config.delivery import MQTT, MqttSettings
from monitor.daemon.instance import Instance
from monitor.engine.context import Record
from monitor.journal.chain import parse
from monitor.log.scan import rows
from monitor.market.times import ts_text
from monitor.notify.destination import Destination, Meter
from monitor.notify.mqtt_link import Link, connect
from monitor.notify.tasks import Job, keep_running, race, until

HEARTBEAT_SECONDS = 10
# A broker that crashes publishes no will, and may bring back what it had retained.
DECIDING_LIFE_SECONDS = 30
# For subscribers to come back to a broker that has lost their sessions.
RESUBSCRIBE_SECONDS = 5
_HEALTH_POLL_SECONDS = 0.2
_HEALTH_FIELDS = ("deciding", "problem", "instance", "role", "active_instance", "clock", "label")


def _level(text: str) -> str:
    """One level of a topic's name, whatever the text."""
    return quote(text, safe="", errors="replace")


async def check_broker(settings: MqttSettings) -> None:
    async with connect(settings, f"haltmon-check-{secrets.token_hex(4)}"):
        pass


class Broker(Destination):
    name = MQTT

    def __init__(self, instance: Instance) -> None:
        self._instance, self._settings = instance, instance.settings.mqtt
        self._prefix = self._settings.prefix or instance.settings.prefix
        self._is_present = self._has_tried = False
        self._link: Link | None = None
        self._open_from = 0.0

    def jobs(self, meter: Meter) -> list[Job]:
        instance = self._instance
        meter.connected.set_function(
            lambda: self._is_present and (self._link is not None or not instance.is_active)
        )
        return [
            keep_running(self._be_present, meter.failed),
            keep_running(lambda: self._lead(meter), meter.failed),
        ]

    async def send(self, topic: str, record: Record, value: bytes) -> None:
        if not self._is_open():
            await until(self._is_open)
        assert self._link is not None
        await self._link.send(f"{self._prefix}/{topic}", value)

    def _is_open(self) -> bool:
        return self._link is not None and time.monotonic() >= self._open_from

    async def _be_present(self) -> None:
        topic = f"{self._prefix}/health/{_level(self._instance.settings.instance)}"
        # Random, since two instances on one host have the same name by default.
        client_id = f"haltmon-{secrets.token_hex(6)}"
        will = self._will("the instance has stopped, or has lost its connection")
        async with connect(self._settings, client_id, (topic, will)) as link:
            self._is_present = True
            try:
                await race(link.watch(), self._publish_health(link, topic))
            finally:
                self._is_present = False

    async def _lead(self, meter: Meter) -> None:
        await until(lambda: self._instance.is_active)
        topic, client_id = f"{self._prefix}/health", f"{self._prefix}-active"
        will = self._will("the active instance has stopped, or has lost its connection")
        is_first_try, self._has_tried = not self._has_tried, True
        async with connect(self._settings, client_id, (topic, will), keeps_session=True) as link:
            # Our session holds nothing. It is kept to learn whether the broker still has others'.
            if not (link.found_session or is_first_try):
                self._open_from = time.monotonic() + RESUBSCRIBE_SECONDS
            self._link = link
            try:
                await race(
                    link.watch(),
                    until(lambda: not self._instance.is_active),
                    keep_running(lambda: self._publish_health(link, topic), meter.failed),
                    keep_running(lambda: self._publish_statuses(link), meter.failed),
                )
            finally:
                self._link = None
            # Only the active instance may say "deciding" here, for only its will takes that back.
            problem = self._instance.problem() or "another instance is taking over"
            await link.send(topic, _stamped(self._health(problem)), retain=True)

    def _health(self, problem: str | None = None) -> Record:
        health = self._instance.health()
        if problem:
            health |= {"deciding": False, "problem": problem}
        return {"type": "health", **{name: health[name] for name in _HEALTH_FIELDS}}

    def _will(self, problem: str) -> bytes:
        gone = {"role": "offline", "active_instance": None, "ts": None}
        return orjson.dumps(self._health(problem) | gone)

    async def _publish_health(self, link: Link, topic: str) -> None:
        published, due = None, 0.0
        while True:
            health = self._health()
            if health != published or time.monotonic() >= due:
                # Repeats go at QoS 0, or they would fill an absent subscriber's queue.
                qos = int(health != published)
                life = DECIDING_LIFE_SECONDS if health["deciding"] else 0
                await link.send(topic, _stamped(health), qos=qos, retain=True, life=life)
                published, due = health, time.monotonic() + HEARTBEAT_SECONDS
            await asyncio.sleep(_HEALTH_POLL_SECONDS)

    async def _publish_statuses(self, link: Link) -> None:
        """The latest of each product, and then every change. So a new connection mends all."""
        log = self._instance.log
        tp = log.partition_of("status")
        async with log.reader() as reader:
            start, offset = await reader.span(tp)
            history = rows(reader, tp, start, offset)
            values = list({_product(value): value async for _, value in history}.values())
            while True:
                for value in values:
                    if product := _product(value):
                        topic = f"{self._prefix}/status/{_level(product)}"
                        await link.send(topic, value, retain=True)
                values = []
                if found := (await reader.fetch({tp: offset}, 1)).get(tp):
                    values, offset = found.values, found.next_offset


def _stamped(health: Record) -> bytes:
    return orjson.dumps({**health, "ts": ts_text(time.time_ns())})


def _product(status: bytes) -> str:
    return str((parse(status) or {}).get("product", ""))
