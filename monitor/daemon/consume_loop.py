"""The leader's loop: fetch, merge, apply and commit, until it is stopped or the log fails.

Nothing here tries to mend a failure. Leadership ends, and the next leader starts from what
the log says was committed, exactly as after a crash.
"""

import asyncio
import logging
import time
from contextlib import aclosing, closing
from typing import NamedTuple

import orjson

from monitor.config import ConfigError
from monitor.config.settings import Settings
from monitor.daemon.assignment import assignment_steps
from monitor.daemon.health_checks import HealthChecks
from monitor.daemon.inputs import Inputs
from monitor.daemon.output_checks import OutputChecks
from monitor.daemon.processor import Processor
from monitor.daemon.watcher import Watcher
from monitor.engine.alerts.queue import WARNING
from monitor.engine.context import Record
from monitor.journal.codec import dump_policy
from monitor.journal.steps import Batch, Run, Step, daemon_alert
from monitor.log.base import Log, OffsetGone, Reader, TopicPartition, Writer
from monitor.market.times import SECOND

_logger = logging.getLogger(__name__)

TICK_SECONDS = 1.0
# A backlog that takes longer than this to clear means that decisions are late.
_BEHIND_SECONDS = 3.0
_INSPECTION_SECONDS = 5.0
_COMMIT_SECONDS = 1.25 * TICK_SECONDS
# Longer than the 11 seconds over which a broker measures a quota.
_THROTTLED_COMMIT_SECONDS = 15.0
# This long at most passes before a request to stop is seen.
_LONGEST_WAIT_SECONDS = 0.5
_MAX_UNCOMMITTED_RECORDS = 2000
_MAX_EVIDENCE_BYTES = 100_000
_NEW_DEFAULT = "inline", "background"


class _Watermark(NamedTuple):
    """Where the partitions ended at `wall`. Once that is applied, the clock may move there."""

    wall: int
    ends: dict[TopicPartition, int]
    raised: float


async def lead(
    settings: Settings, log: Log, processor: Processor, watcher: Watcher, stop: asyncio.Event
) -> None:
    # The writer comes first: it fences the previous holder, whose last commit is then final.
    async with log.writer(processor.owner) as writer, log.reader() as reader, aclosing(processor):
        run, steps = await processor.recover(reader)
        if run.engine.state.now and run.checkpoint.clock != settings.clock:
            # History taken for the present would halt falsely, or hide a true halt.
            raise ConfigError(
                f"the prefix {settings.prefix} has run with --clock {run.checkpoint.clock}; "
                f"give --clock {settings.clock} a --prefix of its own"
            )
        await _ConsumeLoop(settings, log, processor, watcher, writer, reader, run).serve(
            steps, stop
        )


class _ConsumeLoop:
    def __init__(
        self,
        settings: Settings,
        log: Log,
        processor: Processor,
        watcher: Watcher,
        writer: Writer,
        reader: Reader,
        run: Run,
    ) -> None:
        self._settings, self._processor, self._watcher = settings, processor, watcher
        self._writer, self._reader, self._run = writer, reader, run
        self._on_wall = settings.clock == "wall"
        self._max_ahead_ns = int(settings.max_ahead_seconds * SECOND) if self._on_wall else None
        self._health_checks = HealthChecks(reader, run, self._max_ahead_ns)
        self._output_checks = OutputChecks(log, reader, run.checkpoint)
        self._records: list[Record] = []
        self._throttle = log.throttle
        # Stalled: the last commit said that input waits, and no event has come since.
        self._must_commit = self._is_stalled = False
        self._watermark: _Watermark | None = None
        self._last_ends: dict[TopicPartition, int] = {}
        self._next_tick = self._committed_at = self._next_inspection = 0.0
        run.checkpoint.instance, run.checkpoint.clock = settings.instance, settings.clock
        run.checkpoint.caught_up = False

    async def serve(self, recovery_steps: list[Step], stop: asyncio.Event) -> None:
        self._take_all([*self._policy_steps(), *recovery_steps])
        with closing(Inputs(self._reader, self._run, self._max_ahead_ns)) as inputs:
            while not stop.is_set():
                if time.monotonic() >= self._next_inspection:
                    await self._inspect(inputs)
                while self._watcher.alerts:
                    self._take(self._watcher.alerts.pop(0))
                await self._keep_time(inputs)
                if self._must_commit or self._seconds_to_commit() <= 0:
                    await self._commit(inputs)
                await self._read(inputs)
                if self._must_commit:
                    await self._commit(inputs)
            await self._commit(inputs)

    def _policy_steps(self) -> list[Step]:
        before = dump_policy(self._run.engine.context.policy)
        after = dump_policy(self._settings.policy)
        if after == before:
            return []
        # Inline was once the default, and an upgrade is no change of configuration.
        if (before["surveillance"]["mode"], after["surveillance"]["mode"]) == _NEW_DEFAULT:
            before["surveillance"]["mode"] = after["surveillance"]["mode"]
        changed = [key for key in after if after[key] != before[key]]
        if not changed:
            return [{"policy": after}]
        text = f"The configuration has changed: {', '.join(changed)}"
        changes = {key: {"from": before[key], "to": after[key]} for key in changed}
        if len(orjson.dumps(changes)) > _MAX_EVIDENCE_BYTES:
            # The journal has them in full.
            changes = {key: {} for key in changed}
        return [{"policy": after}, daemon_alert("configuration_changed", WARNING, text, **changes)]

    async def _inspect(self, inputs: Inputs) -> None:
        wall = time.time_ns() if self._on_wall else None
        is_first = not self._next_inspection
        followed = [*self._processor.feeds, *self._output_checks.topics]
        self._reader.follow(followed, self._run.checkpoint.lineages)
        if steps := await assignment_steps(
            self._reader, self._processor, self._run, wall, is_first
        ):
            self._move(inputs, steps)
        self._take_first_steps(inputs)
        self._take_all(await self._health_checks.look(inputs))
        self._take_all(await self._output_checks.look())
        self._next_inspection = time.monotonic() + _INSPECTION_SECONDS

    def _move(self, inputs: Inputs, steps: list[Step]) -> None:
        """Take steps that change which partitions are read, or where."""
        self._take_all(steps)
        inputs.follow_positions()
        self._watermark, self._next_tick = None, 0

    def _take_first_steps(self, inputs: Inputs) -> None:
        if steps := self._processor.first_steps(self._run, inputs.partitions):
            self._move(inputs, steps)
            self._must_commit = True

    async def _keep_time(self, inputs: Inputs) -> None:
        now, checkpoint = time.monotonic(), self._run.checkpoint
        if self._watermark is None and self._seconds_to_tick() <= 0:
            self._watermark = _Watermark(time.time_ns(), await inputs.learn_ends(), now)
            self._next_tick = now + TICK_SECONDS
        if self._watermark is None:
            return
        if inputs.reached(self._watermark.ends):
            if self._on_wall:
                self._take({"tick": self._watermark.wall})
            else:
                self._finish_if_idle(self._watermark.ends)
            keeps_up = now - self._watermark.raised < _BEHIND_SECONDS
            if not keeps_up:
                self._next_tick = 0
            # The periodic commit follows the tick, so that it holds the newest time.
            if keeps_up != checkpoint.caught_up or self._seconds_to_commit() < TICK_SECONDS / 2:
                self._must_commit = True
            checkpoint.read_up_to = self._watermark.wall
            checkpoint.caught_up, self._watermark = keeps_up, None
        elif now - self._watermark.raised >= _BEHIND_SECONDS:
            checkpoint.caught_up = False

    def _finish_if_idle(self, ends: dict[TopicPartition, int]) -> None:
        """On the event clock no time passes after the last position, so a pause must end it."""
        if ends == self._last_ends and self._run.engine.state.surveillance.snapshots:
            self._take({"finish": True})
        self._last_ends = ends

    def _seconds_to_tick(self) -> float:
        seconds = self._next_tick - time.monotonic()
        if self._on_wall:
            seconds = min(seconds, (self._run.engine.state.due - time.time_ns()) / SECOND)
        return seconds

    def _seconds_to_commit(self) -> float:
        # Every instance reads each checkpoint, which could use up the quota that the input needs.
        spares_quota = self._is_stalled and self._throttle.is_on
        gap = _THROTTLED_COMMIT_SECONDS if spares_quota else _COMMIT_SECONDS
        return self._committed_at + gap - time.monotonic()

    async def _read(self, inputs: Inputs) -> None:
        pause = self._processor.pause_seconds
        if pause and not any(each.has_unread or each.queue for each in inputs.partitions):
            await asyncio.sleep(pause)
        try:
            await inputs.fetch(min(max(self._seconds_to_tick(), 0.001), _LONGEST_WAIT_SECONDS))
        except OffsetGone as gone:
            self._move(inputs, await inputs.step_past(gone))
            return
        if not self._on_wall:
            # With no clock to go by, order is all there is.
            await inputs.confirm_order()
        self._take_all(inputs.outage_steps())
        self._take_first_steps(inputs)
        for batch in inputs.batches():
            self._take(batch.step, batch)
            self._watcher.applied(batch.counts)
            self._is_stalled &= not batch.events
        # Findings get a commit of their own, after any decision's.
        for batch in () if self._must_commit else inputs.worker_batches():
            self._take(batch.step, batch)
            self._watcher.applied(batch.counts)
            self._must_commit |= bool(batch.events)

    def _take_all(self, steps: list[Step]) -> None:
        for step in steps:
            self._take(step)

    def _take(self, step: Step, batch: Batch | None = None) -> None:
        records = self._run.take(step, batch.events if batch else ())
        self._processor.note(step, batch)
        if "report" in step:
            _logger.warning(step["report"]["text"], extra={"kind": step["report"]["kind"]})
        if records:
            self._records += records
            too_many = len(self._records) >= _MAX_UNCOMMITTED_RECORDS
            self._must_commit |= too_many or any(map(self._processor.is_urgent, records))

    async def _commit(self, inputs: Inputs) -> None:
        started, checkpoint = time.perf_counter(), self._run.checkpoint
        checkpoint.written_at = time.time_ns()
        self._take_all(self._processor.last_steps(self._records, checkpoint.written_at))
        records, self._records, self._must_commit = self._records, [], False
        if topics := self._processor.expected_topics(records):
            await self._writer.begin(topics)
        await self._writer.commit(self._processor.messages(self._run, records))
        self._processor.committed()
        self._committed_at, self._is_stalled = time.monotonic(), not checkpoint.caught_up
        self._watcher.committed(checkpoint, records, time.perf_counter() - started, inputs.lag())
