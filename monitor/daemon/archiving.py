"""Has each Business Day archived after it ends, while this instance leads, and tells of trouble."""

import asyncio
import logging
import pickle
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

from prometheus_client import Metric
from prometheus_client.registry import Collector

from monitor.audit.archive.outcomes import OUTCOME, DayFailed, Finished, Outcome
from monitor.daemon.instance import Instance
from monitor.daemon.metrics.gauges import UNKNOWN, single
from monitor.daemon.watcher import ACTIVE
from monitor.engine.alerts.queue import CRITICAL, WARNING
from monitor.journal.steps import daemon_alert

_logger = logging.getLogger(__name__)

_LOOK_SECONDS = 1
# Input ages even while nothing else happens.
_AGAIN_SECONDS = 3600
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 5, 600
# For one day. A folder on a dead file server never answers.
_PATIENCE_SECONDS = 4 * 3600
_FAILURE_SHOWN_SECONDS = 86_400


class Archiving(Collector):
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._last = Finished(date.min, 0, None, None)
        self._day: date | None = None
        self._day_ends = 0
        self._failed_days: list[str] = []
        # The Business Day on which each kind of standing trouble was last raised.
        self._raised: dict[str, date] = {}
        instance.registry.register(self)

    def collect(self) -> Iterator[Metric]:
        last, leads = self._last, self._leads()
        is_recent = time.time() - last.failed_at < _FAILURE_SHOWN_SECONDS
        yield single(
            "archive_failed",
            "1 if archiving cannot go on, or a day failed to verify in the last 24 hours.",
            leads and (bool(last.error) or is_recent),
        )
        yield single(
            "archive_input_at_risk",
            "1 if Kafka may delete the input of a day before it is archived.",
            leads and bool(last.risk),
        )
        midnight = datetime.combine(last.archived_through, datetime.min.time(), UTC)
        yield single(
            "archive_last_day_timestamp_seconds",
            "The last Business Day that archiving has dealt with, as midnight UTC.",
            midnight.timestamp() if leads and last.archived_through > date.min else UNKNOWN,
        )

    async def run(self) -> None:
        """Runs until cancelled. With no folder it returns at once."""
        folder = self._instance.settings.archive.folder
        seen, due, retry = None, 0.0, _FIRST_RETRY_SECONDS
        while folder:
            today = self._today()
            if today and (today != seen or time.monotonic() >= due):
                await self._while_leading(folder)
                self._raise_alerts(today)
                due = time.monotonic() + (retry if self._last.error else _AGAIN_SECONDS)
                doubled = min(2 * retry, _LONGEST_RETRY_SECONDS)
                retry = doubled if self._last.error else _FIRST_RETRY_SECONDS
                today = today if self._leads() else None
            seen = today
            await asyncio.sleep(_LOOK_SECONDS)

    def _leads(self) -> bool:
        return self._instance.watcher.role == ACTIVE

    def _today(self) -> date | None:
        """Loading the state takes the event loop's time, so on the wall clock it is done daily."""
        if not self._leads():
            return None
        is_due = self._instance.settings.clock != "wall" or time.time_ns() >= self._day_ends
        if is_due and (engine := self._instance.view.engine()):
            self._day, self._day_ends = engine.state.day.date, engine.context.day_ends
        return self._day

    async def _while_leading(self, folder: Path) -> None:
        work = asyncio.create_task(self._run_archiver(folder))
        try:
            while self._leads() and not work.done():
                await asyncio.wait([work], timeout=_LOOK_SECONDS)
        finally:
            work.cancel()
            await asyncio.wait([work], timeout=_LOOK_SECONDS)
        if work.done() and not work.cancelled() and (error := work.exception()):
            cause = str(error) or "it has made no progress for hours"
            self._last = replace(self._last, error=cause)

    async def _run_archiver(self, folder: Path) -> None:
        pipe = asyncio.subprocess.PIPE
        # With -P, no file in the working directory can stand in for a module.
        command = sys.executable, "-P", "-m", "monitor.daemon.archiver"
        child = await asyncio.create_subprocess_exec(
            *command,
            stdin=pipe,
            stdout=pipe,
            stderr=asyncio.subprocess.STDOUT,
            start_new_session=True,
        )
        assert child.stdin and child.stdout
        said = ""
        try:
            child.stdin.write(pickle.dumps((self._instance.settings, folder)))
            while line := await asyncio.wait_for(child.stdout.readline(), _PATIENCE_SECONDS):
                try:
                    self._take(OUTCOME.validate_json(line))
                except ValueError:
                    said = line.decode(errors="replace").strip()
            if status := await child.wait():
                raise ChildProcessError(said or f"its process ended with status {status}")
        finally:
            child.stdin.close()
            with suppress(ProcessLookupError):
                child.kill()

    def _take(self, outcome: Outcome) -> None:
        if isinstance(outcome, Finished):
            self._last = outcome
            return
        _logger.log(logging.ERROR if isinstance(outcome, DayFailed) else logging.INFO, outcome.text)
        if isinstance(outcome, DayFailed):
            self._failed_days.append(outcome.text)

    def _raise_alerts(self, today: date) -> None:
        error, risk, failures = self._last.error, self._last.risk, self._failed_days
        self._failed_days = []
        alerts = self._instance.watcher.alerts
        if self._is_news("error", error, today):
            text = f"Business Days cannot be archived: {error}"
            alerts.append(daemon_alert("archive_failed", WARNING, text))
        if failures:
            more = f" ({len(failures) - 1} more days fail too)" if len(failures) > 1 else ""
            alerts.append(daemon_alert("archive_failed", CRITICAL, failures[0] + more))
        if self._is_news("risk", risk, today) and risk:
            alerts.append(daemon_alert("archive_at_risk", CRITICAL, risk))

    def _is_news(self, what: str, trouble: str | None, today: date) -> bool:
        """Trouble that stands is raised once each Business Day."""
        before = self._raised.pop(what, None)
        if trouble:
            self._raised[what] = today
        return bool(trouble) and before != today
