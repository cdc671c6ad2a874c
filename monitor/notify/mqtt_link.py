"""One connection to an MQTT broker. All that depends on the insides of aiomqtt and paho is here."""

import asyncio
import logging
import math
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from monitor.config.common import split_address
from monitor.config.delivery import MqttSettings
from monitor.notify.destination import Refused, Undelivered
from monitor.notify.tasks import race

ANSWER_SECONDS = 10
# Connecting happens in a thread, which cannot be cancelled and which an exit waits for.
_SOCKET_SECONDS = 3
_SESSION_SECONDS = 7 * 24 * 3600
_PUBLISH_HEADER_BYTES = 16
_PACKET_TOO_LARGE = 0x95

# Its failures reach the caller, who reports each once.
_library_logger = logging.getLogger("aiomqtt.haltmon")
_library_logger.disabled = True


def _properties(packet: int, **values: int) -> Properties:
    properties = Properties(packet)  # type: ignore[no-untyped-call]
    for name, value in values.items():
        setattr(properties, name, value)
    return properties


class Link(aiomqtt.Client):
    """aiomqtt's client takes a refusal for an acknowledgement, and cannot be dropped."""

    def __init__(self, settings: MqttSettings, keeps_session: bool, **options: Any) -> None:
        self._is_v5 = settings.protocol == "5"
        if self._is_v5:
            seconds = _SESSION_SECONDS if keeps_session else 0
            options["protocol"] = aiomqtt.ProtocolVersion.V5
            options["clean_start"] = not keeps_session
            options["properties"] = _properties(PacketTypes.CONNECT, SessionExpiryInterval=seconds)
        else:
            options["clean_session"] = not keeps_session
        super().__init__(
            *split_address(settings.address or ""),
            username=settings.username,
            password=settings.password.get_secret_value() if settings.password else None,
            keepalive=settings.keepalive_seconds,
            # Its own timeouts use wait_for, which can swallow a cancellation.
            timeout=math.inf,
            logger=_library_logger,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **options,
        )
        self._client.connect_timeout = _SOCKET_SECONDS
        self._disconnected.add_done_callback(lambda done: done.cancelled() or done.exception())
        self._is_dropped = self._was_too_large = False
        self._largest_packet = math.inf
        self._one_at_a_time = asyncio.Lock()
        self._objection: ReasonCode | None = None
        self.found_session = False
        self._watch_acknowledgements()

    async def send(
        self, topic: str, payload: bytes, *, qos: int = 1, retain: bool = False, life: int = 0
    ) -> None:
        """Under MQTT 5 the broker forgets the message after `life` seconds."""
        if len(payload) + len(topic) + _PUBLISH_HEADER_BYTES > self._largest_packet:
            raise Refused(f"the broker takes no packet above {self._largest_packet} bytes")
        properties = None
        if life and self._is_v5:
            properties = _properties(PacketTypes.PUBLISH, MessageExpiryInterval=life)
        async with self._one_at_a_time:
            if self._disconnected.done():
                await self.watch()
            self._objection = None
            try:
                async with asyncio.timeout(ANSWER_SECONDS):
                    await race(self.publish(topic, payload, qos, retain, properties), self.watch())
            except (aiomqtt.MqttError, TimeoutError, Undelivered):
                self.drop()
                if self._was_too_large:
                    raise Refused("the broker says that the message is too large") from None
                raise Undelivered("the broker did not acknowledge a message") from None
            if self._objection is not None:
                raise Undelivered(f"the broker refuses {topic}: {self._objection}")

    async def watch(self) -> None:
        """Raises when the connection is lost."""
        await asyncio.wait([self._disconnected])
        raise Undelivered("the connection to the broker was lost")

    def drop(self) -> None:
        """End the connection with no goodbye, so that the broker publishes the will."""
        self._is_dropped = True
        if self._connected.cancelled():
            self._connected = asyncio.Future()
        if isinstance(connection := self._client.socket(), socket.socket):
            with suppress(OSError):
                # Not TLS's own shutdown. The client then reads the end, and closes the socket.
                socket.socket.shutdown(connection, socket.SHUT_RDWR)

    def _watch_acknowledgements(self) -> None:
        """Mosquitto answers "too large" in a PUBACK, where MQTT forbids it, and paho hangs up."""
        client: Any = self._client
        handle = client._handle_pubackcomp

        def look_first(command: str) -> Any:
            self._was_too_large = _PACKET_TOO_LARGE in client._in_packet["packet"][2:3]
            return handle(command)

        client._handle_pubackcomp = look_first

    def _client_connect(self) -> None:
        super()._client_connect()
        if self._is_dropped:
            self._loop.call_soon_threadsafe(self.drop)

    def _on_connect(
        self, client: Any, data: Any, flags: Any, reason: ReasonCode, properties: Any = None
    ) -> None:
        self.found_session = flags.session_present
        self._largest_packet = getattr(properties, "MaximumPacketSize", math.inf)
        super()._on_connect(client, data, flags, reason, properties)

    def _on_disconnect(
        self, client: Any, data: Any, flags: Any, reason: ReasonCode, properties: Any = None
    ) -> None:
        self._was_too_large |= reason.value == _PACKET_TOO_LARGE
        if not self._connected.done() and not self._is_dropped:
            self._connected.set_exception(aiomqtt.MqttError("it hung up; does it expect TLS?"))
        super()._on_disconnect(client, data, flags, reason, properties)

    def _on_publish(
        self, client: Any, data: Any, mid: int, reason: ReasonCode, properties: Any
    ) -> None:
        if reason.is_failure:
            self._objection = reason
        super()._on_publish(client, data, mid, reason, properties)


@asynccontextmanager
async def connect(
    settings: MqttSettings,
    client_id: str,
    will: tuple[str, bytes] | None = None,
    *,
    keeps_session: bool = False,
) -> AsyncIterator[Link]:
    """The retained `will` is published if the block ends in an error or is cancelled."""
    link = Link(
        settings,
        keeps_session,
        identifier=client_id,
        will=aiomqtt.Will(*will, qos=1, retain=True) if will else None,
        tls_context=await asyncio.to_thread(settings.ssl_context),
    )
    try:
        try:
            async with asyncio.timeout(ANSWER_SECONDS):
                await link.__aenter__()
        except (aiomqtt.MqttError, TimeoutError, UnicodeError) as error:
            cause = str(error) or "no answer"
            raise Undelivered(f"cannot connect to MQTT at {settings.address}: {cause}") from None
        yield link
        with suppress(aiomqtt.MqttError, TimeoutError):
            async with asyncio.timeout(1):
                await link.__aexit__(None, None, None)
    finally:
        link.drop()
