"""One connection to Databento's gateway, through the official client."""

import asyncio
import logging
import threading
import time
from collections import deque
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

import databento
from databento.common.enums import SlowReaderBehavior

from monitor.daemon.bridge.datasets import Dataset

# The least that the gateway allows.
HEARTBEAT_SECONDS = 5
SILENT_SECONDS = 15
_MAX_WAITING = 20_000
_BATCH_RECORDS = 1000
_POLL_SECONDS = 0.2

# The client logs the sign-in and the gateway's own words. We report its errors, less the key.
logging.getLogger("databento").addHandler(logging.NullHandler())
logging.getLogger("databento").propagate = False


class Broken(Exception):
    """The connection could not be made, or has ended."""


class Connection:
    """Records come by callback: the client's iterator drops any that beat it to its queue.

    The client's own reconnection is left off, because it does not replay what was missed.
    """

    def __init__(self, key: str, gateway: tuple[str, int] | None) -> None:
        address: dict[str, Any] = {"gateway": gateway[0], "port": gateway[1]} if gateway else {}
        self._client = databento.Live(
            key,
            heartbeat_interval_s=HEARTBEAT_SECONDS,
            # By default the gateway skips quotes to let a slow reader catch up.
            slow_reader_behavior=SlowReaderBehavior.WARN,
            **address,
        )
        self._loop = asyncio.get_running_loop()
        self._waiting: deque[Any] = deque()
        self._arrived = asyncio.Event()
        self._is_awaited = self._is_closed = False
        self._opened: Future[None] = Future()
        self._heard_at = 0.0

    async def open(self, dataset: Dataset, starts: Mapping[str, int]) -> None:
        """`starts` is the time to replay each schema from. 0 is all that the gateway has."""

        def subscribe() -> None:
            try:
                self._client.add_callback(self._receive)
                for schema, start in starts.items():
                    self._client.subscribe(dataset.name, schema, dataset.parent, "parent", start)
                self._client.start()
            # A connection that is lost half way can raise almost anything.
            except Exception as error:
                self._opened.set_exception(Broken(str(error) or type(error).__name__))
            else:
                self._opened.set_result(None)

        # Signing in blocks. The loop's executor would keep a stop waiting for it.
        self._opened.set_running_or_notify_cancel()
        threading.Thread(target=subscribe, daemon=True).start()
        await asyncio.wrap_future(self._opened)
        self._heard_at = time.monotonic()

    async def read(self) -> list[Any]:
        """The next records, or none after a short wait. Raises `Broken` after the last."""
        self._arrived.clear()
        self._is_awaited = True
        if not self._waiting:
            with suppress(TimeoutError):
                async with asyncio.timeout(_POLL_SECONDS):
                    await self._arrived.wait()
        is_connected = self._client.is_connected()
        if count := min(len(self._waiting), _BATCH_RECORDS):
            self._heard_at = time.monotonic()
        elif not is_connected:
            try:
                await self._client.wait_for_close(_POLL_SECONDS)
            except databento.BentoError as error:
                raise Broken(str(error)) from None
            raise Broken("the gateway closed the connection")
        elif time.monotonic() - self._heard_at > SILENT_SECONDS:
            raise Broken(f"the gateway has sent nothing for {SILENT_SECONDS} seconds")
        return [self._waiting.popleft() for _ in range(count)]

    def close(self) -> None:
        self._is_closed = True
        self._opened.add_done_callback(lambda _: self._client.terminate())

    def _receive(self, record: Any) -> None:
        """Runs on the client's thread. Waiting here makes the gateway wait."""
        while len(self._waiting) >= _MAX_WAITING and not self._is_closed:
            time.sleep(0.005)
        if self._is_closed:
            return
        self._waiting.append(record)
        if self._is_awaited:
            self._is_awaited = False
            self._loop.call_soon_threadsafe(self._arrived.set)
