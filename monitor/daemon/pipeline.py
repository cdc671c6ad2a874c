"""One term of office: fetch, merge, apply and commit, until told to stop or the log fails.

Nothing here tries to mend a failure. The term ends, and the next one starts from what the log
says was committed, exactly as after a crash.
"""

import asyncio
import logging
import time
from contextlib import closing
from typing import NamedTuple

from monitor.alerts.queue import WARNING
from monitor.codec import dump_policy
from monitor.config import ConfigError
from monitor.config.settings import Settings
from monitor.context import Record
from monitor.daemon.duty import Duty
from monitor.daemon.hindrances import Hindrances
from monitor.daemon.opening import lane_steps
from monitor.daemon.watcher import Watcher
from monitor.journal.inputs import Batch, Inputs
from monitor.journal.steps import Run, Step, report
from monitor.log.base import Lane, Log, OffsetGone, Reader, Writer
from monitor.market.times import NEVER, SECOND

_logger = logging.getLogger(__name__)

BEAT_SECONDS = 1.0
# A backlog that takes longer than this to clear means that decisions are late.
_BEHIND_SECONDS = 3.0
_LOOK_ROUND_SECONDS = 5.0
# This long at most passes before a request to stop is seen.
_LONGEST_WAIT_SECONDS = 0.5
_MAX_UNCOMMITTED_RECORDS = 2000


class _Barrier(NamedTuple):
    """Where the lanes ended at `wall`. Once all that is applied, the clock may move to `wall`."""

    wall: int
    ends: dict[Lane, int]
    raised: float


async def serve_term(
    settings: Settings, log: Log, duty: Duty, watcher: Watcher, stop: asyncio.Event
) -> None:
    # The writer comes first: it fences the previous holder, whose last commit is then final.
    async with log.writer(duty.owner) as writer, log.reader() as reader:
        run, steps = await duty.recover(reader)
        if run.engine.state.now and run.checkpoint.clock != settings.clock:
            # History taken for the present would halt falsely, or hide a true halt.
            raise ConfigError(
                f"the prefix {settings.prefix} has run with --clock {run.checkpoint.clock}; "
                f"give --clock {settings.clock} a --prefix of its own"
            )
        await _Term(settings, duty, watcher, writer, reader, run).serve(steps, stop)


class _Term:
    def __init__(
        self,
        settings: Settings,
        duty: Duty,
        watcher: Watcher,
        writer: Writer,
        reader: Reader,
        run: Run,
    ) -> None:
        self._settings, self._duty, self._watcher = settings, duty, watcher
        self._writer, self._reader, self._run = writer, reader, run
        self._on_wall = settings.clock == "wall"
        self._max_ahead_ns = int(settings.max_ahead_seconds * SECOND)
        self._hindrances = Hindrances(reader, run, self._max_ahead_ns if self._on_wall else None)
        self._records: list[Record] = []
        self._must_commit = False
        self._barrier: _Barrier | None = None
        self._next_beat = self._next_commit = self._next_look = 0.0
        run.checkpoint.instance, run.checkpoint.clock = settings.instance, settings.clock
        run.checkpoint.caught_up = False

    async def serve(self, recovery_steps: list[Step], stop: asyncio.Event) -> None:
        self._take_all([*self._policy_steps(), *recovery_steps])
        with closing(Inputs(self._reader, self._run)) as inputs:
            while not stop.is_set():
                if time.monotonic() >= self._next_look:
                    await self._look_round(inputs)
                await self._keep_time(inputs)
                if self._must_commit or time.monotonic() >= self._next_commit:
                    await self._commit(inputs)
                await self._read(inputs)
                if self._must_commit:
                    await self._commit(inputs)
            await self._commit(inputs)

    def _policy_steps(self) -> list[Step]:
        before = dump_policy(self._run.engine.context.policy)
        after = dump_policy(self._settings.policy)
        changed = [key for key in after if after[key] != before[key]]
        if not changed:
            return []
        text = f"The configuration has changed: {', '.join(changed)}"
        changes = {key: {"from": before[key], "to": after[key]} for key in changed}
        return [{"policy": after}, report("configuration_changed", WARNING, text, **changes)]

    async def _look_round(self, inputs: Inputs) -> None:
        wall = time.time_ns() if self._on_wall else None
        is_first = not self._next_look
        if steps := await lane_steps(self._reader, self._duty, self._run, wall, is_first):
            self._take_all(steps)
            inputs.follow_positions()
            self._barrier, self._next_beat = None, 0
        self._take_all(await self._hindrances.look(inputs))
        self._next_look = time.monotonic() + _LOOK_ROUND_SECONDS

    async def _keep_time(self, inputs: Inputs) -> None:
        now, checkpoint = time.monotonic(), self._run.checkpoint
        if self._barrier is None and self._seconds_to_beat() <= 0:
            self._barrier = _Barrier(time.time_ns(), await inputs.learn_ends(), now)
            self._next_beat = now + BEAT_SECONDS
        if self._barrier is None:
            return
        if inputs.reached(self._barrier.ends):
            if self._on_wall:
                self._take({"tick": self._barrier.wall})
            keeps_up = now - self._barrier.raised < _BEHIND_SECONDS
            if not keeps_up:
                self._next_beat = 0
            # The periodic commit follows the beat, so that it holds the newest time.
            if keeps_up != checkpoint.caught_up or self._next_commit - now < BEAT_SECONDS / 2:
                self._must_commit = True
            checkpoint.caught_up, self._barrier = keeps_up, None
        elif now - self._barrier.raised >= _BEHIND_SECONDS:
            checkpoint.caught_up = False

    def _seconds_to_beat(self) -> float:
        seconds = self._next_beat - time.monotonic()
        if self._on_wall:
            seconds = min(seconds, (self._run.engine.state.due - time.time_ns()) / SECOND)
        return seconds

    async def _read(self, inputs: Inputs) -> None:
        try:
            await inputs.fetch(min(max(self._seconds_to_beat(), 0.001), _LONGEST_WAIT_SECONDS))
        except OffsetGone as gone:
            self._take_all(await inputs.step_past(gone))
            inputs.follow_positions()
            self._barrier, self._next_beat = None, 0
            return
        latest = NEVER
        if self._on_wall:
            latest = time.time_ns() + self._max_ahead_ns
        else:
            # With no clock to go by, order is all there is.
            await inputs.confirm_order()
        for batch in inputs.batches(latest):
            self._take(batch.step, batch)
            self._watcher.applied(batch.counts)

    def _take_all(self, steps: list[Step]) -> None:
        for step in steps:
            self._take(step)

    def _take(self, step: Step, batch: Batch | None = None) -> None:
        records = self._run.take(step, batch.events if batch else ())
        self._duty.note(step, batch)
        if "report" in step:
            _logger.warning(step["report"]["text"], extra={"kind": step["report"]["kind"]})
        if records:
            self._records += records
            too_many = len(self._records) >= _MAX_UNCOMMITTED_RECORDS
            self._must_commit |= too_many or any(map(self._duty.is_urgent, records))

    async def _commit(self, inputs: Inputs) -> None:
        started, checkpoint = time.perf_counter(), self._run.checkpoint
        checkpoint.written_at = time.time_ns()
        self._take_all(self._duty.last_steps(self._records, checkpoint.written_at))
        records, self._records, self._must_commit = self._records, [], False
        await self._writer.commit(self._duty.messages(self._run, records))
        self._next_commit = time.monotonic() + 1.25 * BEAT_SECONDS
        self._watcher.committed(checkpoint, records, time.perf_counter() - started, inputs.lag())
