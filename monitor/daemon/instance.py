"""One running daemon, as the console, the metrics and the deliveries see it."""

import asyncio
import time
from typing import Any

import orjson
from prometheus_client import CollectorRegistry

from monitor.config.settings import Settings
from monitor.daemon.metrics.instance import InstanceCollector
from monitor.daemon.metrics.pipeline import DaemonMetrics
from monitor.daemon.state_view import StateView
from monitor.daemon.watcher import ACTIVE, Watcher
from monitor.engine.board import board
from monitor.engine.context import Record
from monitor.engine.core import Engine
from monitor.log.base import Log, LogError, Message
from monitor.market.reading import read_event

# The active instance commits every second.
SILENT_SECONDS = 4
COMMAND_SECONDS = 10


class Instance:
    def __init__(self, settings: Settings, log: Log) -> None:
        self.settings, self.log = settings, log
        self.registry = CollectorRegistry()
        self.metrics = DaemonMetrics(self.registry)
        self.watcher = Watcher(self.metrics)
        self.view = StateView(log)
        self._board: tuple[Engine, dict[str, Any]] | None = None
        self.registry.register(InstanceCollector(self))

    @property
    def is_active(self) -> bool:
        # Under a quota commits are seen late, and deliveries must go on.
        is_heard = self.view.age_seconds < SILENT_SECONDS or self.log.throttle.is_on
        return self.watcher.role == ACTIVE and is_heard

    def problem(self) -> str | None:
        """Why decisions cannot be relied on from here, or None if they can."""
        checkpoint, age = self.view.checkpoint, self.view.age_seconds
        if self.watcher.problem:
            return self.watcher.problem
        is_current = checkpoint and checkpoint.caught_up and age < SILENT_SECONDS
        if self.log.throttle.is_on and not is_current:
            return "Kafka is throttling this client, which is over its quota"
        if checkpoint is None:
            return "no instance has started deciding yet"
        if age >= SILENT_SECONDS:
            return f"no instance has committed in the last {SILENT_SECONDS} seconds"
        if not checkpoint.caught_up:
            return checkpoint.failed_check or "catching up with a backlog of input"
        return checkpoint.failed_check

    def health(self) -> dict[str, Any]:
        checkpoint, problem = self.view.checkpoint, self.problem()
        is_live = checkpoint is not None and self.view.age_seconds < SILENT_SECONDS
        return {
            "deciding": problem is None,
            "problem": problem,
            "instance": self.settings.instance,
            "role": self.watcher.role,
            "active_instance": checkpoint.instance if checkpoint and is_live else None,
            "clock": self.settings.clock,
            "commit": checkpoint.commit if checkpoint else 0,
            "label": self.settings.label,
            "throttled": self.log.throttle.is_on,
            "unreadable_feeds": checkpoint.unreadable_feeds if checkpoint else {},
        }

    def board(self) -> dict[str, Any] | None:
        """Built once for each commit, and only if someone looks. None before the first event."""
        engine = self.view.engine()
        if engine is None:
            return None
        if self._board is None or self._board[0] is not engine:
            self._board = engine, board(engine)
        return self._board[1]

    async def submit(
        self, user: str, role: str, action: str, arguments: dict[str, Any], command_id: str
    ) -> Record | None:
        """Put a command in the log, and return its `command_result` once the board shows it.

        None means no answer in time: the command stands, and may be sent again with its id.
        Raises `InvalidInput` for one that could not be read, and `LogError` if it may be unsent.
        """
        envelope = {"user": user, "role": role, "action": action, "id": command_id}
        command = {**arguments, "type": "command", "ts": self.now(), **envelope}
        read_event(command)
        results: list[Record] = []

        def listen(record: Record) -> None:
            is_result = record.get("type") == "command_result"
            if is_result and (record["user"], record["command"]) == (user, command_id.strip()):
                results.append(record)

        self.view.listeners.append(listen)
        try:
            await self.log.append(Message("commands", orjson.dumps(command), b"desk"))
            deadline = asyncio.get_running_loop().time() + COMMAND_SECONDS
            while asyncio.get_running_loop().time() < deadline:
                checkpoint = self.view.checkpoint
                if results and checkpoint and checkpoint.commit >= results[0]["commit"]:
                    break
                await self.view.changed(0.1)
        finally:
            self.view.listeners.remove(listen)
        return results[0] if results else None

    def now(self) -> int:
        """The stamp for a command that is given now."""
        if self.settings.clock == "wall":
            return time.time_ns()
        if engine := self.view.engine():
            return engine.state.now
        raise LogError("the event clock has not started: no event has been read yet")
