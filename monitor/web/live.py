"""Live updates as server-sent events. Each is serialised once, however many consoles are open.

Nothing is queued for a console. One that is slow misses updates, and then gets the latest whole.
"""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable

import orjson

from monitor.daemon.instance import Instance
from monitor.engine.board import View
from monitor.web.access.callers import Callers

_logger = logging.getLogger(__name__)

MAX_STREAMS, MAX_STREAMS_EACH = 200, 50
_LEAST_GAP_SECONDS = 0.25
# A console that hears nothing for a few of these knows that it is cut off.
_HEARTBEAT_SECONDS = 1.0
_ONLY_IN_FULL = ("evidence", "notes", "timeline")


def status_of(instance: Instance) -> View:
    board = instance.board()
    if board is not None:
        board = dict(board)
        alerts = board.pop("alerts")
        board["open_alerts"] = sum(alert["open"] for alert in alerts)
        board["unacknowledged_alerts"] = sum(not alert["acknowledged"] for alert in alerts)
    return {"health": instance.health(), "board": board}


def alerts_of(instance: Instance) -> list[View]:
    board = instance.board()
    return board["alerts"] if board else []


def _event(name: str, data: object) -> bytes:
    return b"event: %b\ndata: %b\n\n" % (name.encode(), orjson.dumps(data))


def _brief(alert: View) -> View:
    brief = {key: value for key, value in alert.items() if key not in _ONLY_IN_FULL}
    return brief | {"note_count": len(alert["notes"])}


class _Queue:
    """The alert queue's versions: what changed in the last, and on demand the whole."""

    def __init__(self) -> None:
        self.version = 0
        self._alerts: list[View] = []
        self._change = b""
        self._whole: bytes | None = None

    def update(self, alerts: list[View]) -> None:
        if alerts == self._alerts:
            return
        before = {alert["id"]: alert for alert in self._alerts}
        self._alerts, self._whole, self.version = alerts, None, self.version + 1
        self._change = self._with([each for each in alerts if each != before.get(each["id"])])

    def since(self, version: int | None) -> bytes:
        if version == self.version:
            return b""
        if version == self.version - 1:
            return self._change
        self._whole = self._whole or self._with(self._alerts)
        return self._whole

    def _with(self, changed: list[View]) -> bytes:
        order = [alert["id"] for alert in self._alerts]
        return _event("alerts", {"order": order, "changed": [_brief(each) for each in changed]})


class Live:
    def __init__(self, instance: Instance, callers: Callers) -> None:
        self._instance, self._callers = instance, callers
        self._streams: Counter[str] = Counter()
        self._queue, self._status = _Queue(), b""
        self._watched, self._updated = asyncio.Event(), asyncio.Event()

    def has_room(self, user: str) -> bool:
        return self._streams.total() < MAX_STREAMS and self._streams[user] < MAX_STREAMS_EACH

    async def run(self) -> None:
        """Does no work while nobody watches."""
        view = self._instance.view
        while True:
            await self._watched.wait()
            await self._callers.refresh()
            shown, started = view.checkpoint, time.monotonic()
            self._publish()
            # However large the board, building it takes a small share of the engine's thread.
            await asyncio.sleep(max(_LEAST_GAP_SECONDS, min(1, 20 * (time.monotonic() - started))))
            if view.checkpoint is shown:
                await view.changed(_HEARTBEAT_SECONDS - _LEAST_GAP_SECONDS)

    def _publish(self) -> None:
        try:
            self._status = _event("status", status_of(self._instance))
            self._queue.update(alerts_of(self._instance))
        except Exception:
            # A fault in showing must not stop the deciding. The consoles notice the silence.
            _logger.exception("cannot build the console's update")
            return
        self._updated.set()
        self._updated = asyncio.Event()

    async def events(self, user: str, role_now: Callable[[], str | None]) -> AsyncIterator[bytes]:
        """`role_now` gives None once the caller may no longer watch."""
        role, version, updated = role_now(), None, self._updated
        self._streams[user] += 1
        self._watched.set()
        try:
            yield b"retry: 1000\n\n"
            while True:
                await updated.wait()
                role_before, role = role, role_now()
                if role is None:
                    yield _event("signed_out", {})
                    return
                frame = self._status + self._queue.since(version)
                if role != role_before:
                    frame += _event("role_changed", {"role": role})
                version, updated = self._queue.version, self._updated
                yield frame
        finally:
            self._streams -= Counter([user])
            if not self._streams:
                self._watched.clear()
