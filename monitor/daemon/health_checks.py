"""Checks for what can blind a daemon that is reading and committing without an error."""

import time

from monitor.daemon.inputs import Inputs
from monitor.engine.alerts.queue import CRITICAL
from monitor.journal.input_partition import WORKER_OUTPUT
from monitor.journal.steps import Run, Step, daemon_alert
from monitor.log.base import Reader, TopicPartition
from monitor.market.times import SECOND, ts_text

# Two hosts' clocks may differ by this much before it is anyone's fault.
_SKEW_NS = 5 * SECOND


class HealthChecks:
    def __init__(self, reader: Reader, run: Run, max_ahead_ns: int | None) -> None:
        """`max_ahead_ns` is None on the event clock."""
        self._reader, self._run, self._max_ahead_ns = reader, run, max_ahead_ns
        self._written: dict[TopicPartition, int] = {}
        self._alerted: set[str] = set()

    async def look(self, inputs: Inputs) -> list[Step]:
        """Sets the checkpoint's `failed_check`, and returns an alert for each that is new."""
        found = {**await self._blocked(inputs), **self._ahead()}
        self._run.checkpoint.failed_check = next(iter(found.values()), None)
        new, self._alerted = found.keys() - self._alerted, set(found)
        return [
            daemon_alert(kind, CRITICAL, f"A halt may be late: {found[kind]}")
            for kind in sorted(new)
        ]

    async def _blocked(self, inputs: Inputs) -> dict[str, str]:
        """An open transaction hides all that follows it in its partition, from every producer."""
        partitions = [
            each.tp for each in inputs.partitions if each.feed not in ("activity", WORKER_OUTPUT)
        ]
        readable = await self._reader.ends(partitions)
        before, self._written = self._written, await self._reader.ends(partitions, uncommitted=True)
        # A log that is shorter than it was has been cut back, which is another alert's business.
        blocked = [
            str(tp)
            for tp, end in readable.items()
            if end < before.get(tp, 0) <= self._written.get(tp, 0)
        ]
        if not blocked:
            return {}
        return {"input_blocked": f"a producer's open transaction holds back {', '.join(blocked)}"}

    def _ahead(self) -> dict[str, str]:
        now = self._run.engine.state.now
        if self._max_ahead_ns is None or now <= time.time_ns() + _SKEW_NS:
            return {}
        return {"clock_ahead": f"the engine's time, {ts_text(now)}, is ahead of this host's clock"}
