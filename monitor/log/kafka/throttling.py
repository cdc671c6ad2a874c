"""Waits out a quota.

A broker answers a client that is over its quota at once, names a time, and reads nothing more
from that connection until the time has passed. aiokafka would take the silence for a failure.
"""

import asyncio
import time
from collections.abc import Callable
from typing import Any

from aiokafka import AIOKafkaClient
from aiokafka.client import ConnectionGroup

from monitor.log.base import Throttle


class Pacer:
    """Holds back every request of a client while the connection that it needs is muted."""

    def __init__(self, client: AIOKafkaClient, throttle: Throttle) -> None:
        self._throttle, self._send = throttle, client.send
        self._muted_until: dict[tuple[int, Any], float] = {}
        # Called with the seconds that a request is about to wait.
        self.on_wait: Callable[[float], None] | None = None
        client.send = self.send

    async def wait(self, node: int, group: Any = ConnectionGroup.DEFAULT) -> None:
        if (seconds := self._muted_until.get((node, group), 0) - time.monotonic()) > 0:
            if self.on_wait:
                self.on_wait(seconds)
            await asyncio.sleep(seconds)

    async def send(self, node: int, request: Any, *, group: Any = ConnectionGroup.DEFAULT) -> Any:
        await self.wait(node, group)
        response = await self._send(node, request, group=group)
        if seconds := getattr(response, "throttle_time_ms", 0) / 1000:
            self._muted_until[node, group] = time.monotonic() + seconds
            self._throttle.note(seconds)
        return response
