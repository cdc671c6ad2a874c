"""Reads what the active instance commits. Every instance shows this, and nothing else."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress

from monitor.engine.context import Record
from monitor.engine.core import Engine
from monitor.journal.chain import parse
from monitor.journal.checkpoint import OWNER, Checkpoint, DamagedCheckpoint
from monitor.journal.checkpoint_parts import CheckpointParts, last_encoded
from monitor.journal.state_loader import StateLoader
from monitor.log.base import Log, LogError, OffsetGone, Reader, TopicPartition
from monitor.market.times import SECOND

_logger = logging.getLogger(__name__)

_TAILED = ("decisions", "alerts", "trail")
_RETRY_SECONDS = 0.5
# Gathers a burst of commits into one update, and keeps out of the way of the next decision.
_PAUSE_SECONDS = 0.05


class StateView:
    def __init__(self, log: Log) -> None:
        self._log = log
        self._offsets: dict[TopicPartition, int] = {}
        self._engine: Engine | None = None
        self._loader = StateLoader()
        self._seen_at = 0.0
        self._changed = asyncio.Event()
        self.checkpoint: Checkpoint | None = None
        # Each is called with every new decision, alert and trail record.
        self.listeners: list[Callable[[Record], None]] = []

    @property
    def age_seconds(self) -> float:
        """Since the last commit by any instance."""
        return time.monotonic() - self._seen_at

    def engine(self) -> Engine | None:
        """A copy of the engine as last committed, to look at. None until its clock has started."""
        if self._engine is None and self.checkpoint:
            with suppress(DamagedCheckpoint):
                self._engine = self._loader.engine(self.checkpoint)
        return self._engine if self._engine and self._engine.state.started_at else None

    async def changed(self, timeout: float) -> None:
        """Wait for the next commit, or for `timeout` seconds."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                await self._changed.wait()

    async def follow(self) -> None:
        while True:
            try:
                async with self._log.reader() as reader:
                    await self._tail(reader)
            except LogError as error:
                _logger.debug("cannot follow the log", extra={"cause": str(error)})
                if isinstance(error, OffsetGone):
                    self._offsets.pop(error.tp, None)
            await asyncio.sleep(_RETRY_SECONDS)

    async def _tail(self, reader: Reader) -> None:
        checkpoints = self._log.partition_of("checkpoint")
        self._offsets.pop(checkpoints, None)
        partitions = [checkpoints, *map(self._log.partition_of, _TAILED)]
        self._offsets = await reader.ends(partitions) | self._offsets
        with suppress(DamagedCheckpoint):
            if value := await last_encoded(reader, checkpoints, OWNER):
                self._show(value, is_new=False)
        parts = CheckpointParts(OWNER)
        while True:
            slices = await reader.fetch(self._offsets, 1)
            for tp, fetched in slices.items():
                self._offsets[tp] = fetched.next_offset
                if tp != checkpoints:
                    self._notify(fetched.values)
            values = slices[checkpoints].values if checkpoints in slices else ()
            if encoded := [whole for value in values if (whole := parts.add(value))]:
                self._show(encoded[-1], is_new=True)
            if all(fetched.next_offset >= fetched.end for fetched in slices.values()):
                await asyncio.sleep(_PAUSE_SECONDS)

    def _notify(self, values: list[bytes]) -> None:
        for value in values:
            if (record := parse(value)) and "commit" in record:
                for listener in list(self.listeners):
                    listener(record)

    def _show(self, value: bytes, *, is_new: bool) -> None:
        try:
            checkpoint = Checkpoint.decode(value)
        except DamagedCheckpoint:
            # The active instance reports it, or writes a good one within the second.
            return
        if self.checkpoint is None or self.checkpoint.packed_state != checkpoint.packed_state:
            self._engine = None
        # Our own clock times a commit that we saw come, so skew between hosts does not matter.
        age = 0 if is_new else max(0, (time.time_ns() - checkpoint.written_at) / SECOND)
        self.checkpoint, self._seen_at = checkpoint, time.monotonic() - age
        self._changed.set()
        self._changed = asyncio.Event()
