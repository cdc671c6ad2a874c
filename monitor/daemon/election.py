"""Joins the election, and leads each partition that it wins. After a failure it joins again."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress

from monitor.config.settings import Settings
from monitor.daemon.consume_loop import lead
from monitor.daemon.processor import Processor
from monitor.daemon.watcher import Watcher
from monitor.log.base import Election, Log, LogError, LogFull

_RETRY_SECONDS = 0.5
# Time for a last commit. Going without one loses nothing: the input is read again.
_LAST_COMMIT_SECONDS = 2.0


class LeaderElection:
    """`topic`'s partitions are shared out. `processor_for` says what each means, if anything."""

    def __init__(
        self,
        settings: Settings,
        log: Log,
        watcher: Watcher,
        topic: str,
        processor_for: Callable[[int], Processor | None],
        needed_topics: Iterable[str],
    ) -> None:
        self._settings, self._log, self._watcher = settings, log, watcher
        self._topic, self._processor_for, self._needed = topic, processor_for, list(needed_topics)
        self._leading: dict[int, tuple[asyncio.Task[None], asyncio.Event]] = {}

    async def run(self) -> None:
        """Runs until cancelled. Only a full disk ends it sooner."""
        while True:
            try:
                await self._log.create_topics(self._needed)
                async with self._log.election(self._topic) as election:
                    await self._follow(election)
            except LogFull:
                raise
            except LogError as error:
                self._watcher.failed(error)
            await asyncio.sleep(_RETRY_SECONDS)

    async def _follow(self, election: Election) -> None:
        held: frozenset[int] | None = None
        change = asyncio.create_task(election.held(held))
        try:
            while True:
                loops = [loop for loop, _ in self._leading.values()]
                done, _ = await asyncio.wait([change, *loops], return_when=asyncio.FIRST_COMPLETED)
                for task in done:
                    # A loop ends by itself only through an error, which this raises.
                    task.result()
                held = change.result()
                await self._stop_leading(self._leading.keys() - held)
                for partition in held - self._leading.keys():
                    self._start_leading(partition)
                if not self._leading:
                    self._watcher.standing_by()
                change = asyncio.create_task(election.held(held))
        except LogError as error:
            # Said now, because leaving the group can take seconds when the broker is gone.
            self._watcher.failed(error)
            raise
        finally:
            change.cancel()
            await self._stop_leading(self._leading)

    def _start_leading(self, partition: int) -> None:
        if processor := self._processor_for(partition):
            stop = asyncio.Event()
            loop = lead(self._settings, self._log, processor, self._watcher, stop)
            self._leading[partition] = asyncio.create_task(loop), stop

    async def _stop_leading(self, partitions: Iterable[int]) -> None:
        ending = [self._leading.pop(partition) for partition in list(partitions)]
        for _, stop in ending:
            stop.set()
        for loop, _ in ending:
            with suppress(LogError, TimeoutError):
                await asyncio.wait_for(loop, _LAST_COMMIT_SECONDS)
