"""Keeps the background worker running as the leader's child process, and watches its lag.

A process, because a thread would share the interpreter's lock with the halt rules. The child
reads its settings from standard input, so no secret is in its arguments, and it exits when that
pipe closes, so it never outlives the daemon. After each commit it writes one line of figures.
"""

import asyncio
import logging
import os
import pickle
import sys
import time
from asyncio.subprocess import PIPE, Process
from contextlib import suppress

import orjson

from monitor.config.settings import Settings
from monitor.daemon.metrics.pipeline import DaemonMetrics
from monitor.engine.alerts.queue import WARNING
from monitor.journal.codec import dump_policy
from monitor.journal.steps import Step, daemon_alert
from monitor.market.times import SECOND

_logger = logging.getLogger(__name__)

# All that a worker needs of the settings, beside the policy.
_SETTINGS = ("clock", "prefix", "instance", "data_dir", "log_level", "max_ahead_seconds", "topics")
_FIRST_RETRY_SECONDS, _LAST_RETRY_SECONDS = 0.5, 15
# A worker commits every second, also in a backlog. Loading its positions takes some seconds.
_SILENT_SECONDS = 120


class Background:
    def __init__(self, settings: Settings, metrics: DaemonMetrics) -> None:
        self._settings, self._metrics = settings, metrics
        self._task: asyncio.Task[None] | None = None
        self._read_up_to = 0
        self._has_alerted = False
        # Why the worker cannot read activity, if it cannot.
        self.outage: str | None = None

    def start(self) -> None:
        if self._task is None:
            self._read_up_to = time.time_ns()
            self._metrics.surveillance_lag.set_function(self._lag_seconds)
            self._task = asyncio.create_task(self._supervise())

    async def stop(self) -> None:
        """The worker loses nothing by it: its successor reads again what was not committed."""
        if self._task:
            self._metrics.surveillance_lag.set_function(lambda: 0)
            self._task.cancel()
            await asyncio.wait([self._task])

    def alert_steps(self) -> list[Step]:
        """An alert when the lag passes its limit, and again only after it has been half that."""
        seconds, limit = self._lag_seconds(), self._settings.surveillance_behind_seconds
        if seconds <= limit or self._has_alerted:
            self._has_alerted &= seconds > limit / 2
            return []
        self._has_alerted = True
        text = f"Surveillance is {seconds:.0f} s behind, so findings are late. Halts are not"
        return [daemon_alert("surveillance_behind", WARNING, text, seconds=round(seconds, 1))]

    def _lag_seconds(self) -> float:
        return max(0, time.time_ns() - self._read_up_to) / SECOND if self._task else 0

    async def _supervise(self) -> None:
        retry = _FIRST_RETRY_SECONDS
        while True:
            before = self._read_up_to
            try:
                cause = f"exit status {await self._run_child()}"
            except TimeoutError:
                cause = f"no commit for {_SILENT_SECONDS} s"
            except (OSError, ValueError) as error:
                cause = str(error)
            _logger.warning("the surveillance worker stopped", extra={"cause": cause})
            self._metrics.surveillance_restarts.inc()
            has_worked = self._read_up_to > before
            retry = _FIRST_RETRY_SECONDS if has_worked else min(2 * retry, _LAST_RETRY_SECONDS)
            await asyncio.sleep(retry)

    async def _run_child(self) -> int:
        child = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "monitor.daemon.background_worker"),
            stdin=PIPE,
            stdout=PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        )
        try:
            await self._follow(child)
            return await child.wait()
        finally:
            with suppress(ProcessLookupError):
                child.kill()
            await child.wait()

    async def _follow(self, child: Process) -> None:
        assert child.stdin and child.stdout
        given = {name: getattr(self._settings, name) for name in (*_SETTINGS, "kafka")}
        child.stdin.write(pickle.dumps((given, dump_policy(self._settings.policy))))
        while line := await asyncio.wait_for(child.stdout.readline(), _SILENT_SECONDS):
            figures = orjson.loads(line)
            self._read_up_to = max(self._read_up_to, figures.pop("read_up_to"))
            self.outage = figures.pop("outage")
            self._metrics.background_committed(**figures)
