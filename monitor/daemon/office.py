"""Stands for election, and serves a term for each partition won. After a failure, stands again."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress

from monitor.config.settings import Settings
from monitor.daemon.duty import Duty
from monitor.daemon.pipeline import serve_term
from monitor.daemon.watcher import Watcher
from monitor.log.base import Election, Log, LogError, LogFull

_RETRY_SECONDS = 0.5
# Time for a last commit. Going without one loses nothing: the input is read again.
_LAST_COMMIT_SECONDS = 2.0


class Office:
    """`topic`'s partitions are shared out. `duty_for` says what each means, if anything."""

    def __init__(
        self,
        settings: Settings,
        log: Log,
        watcher: Watcher,
        topic: str,
        duty_for: Callable[[int], Duty | None],
        needed_topics: Iterable[str],
    ) -> None:
        self._settings, self._log, self._watcher = settings, log, watcher
        self._topic, self._duty_for, self._needed = topic, duty_for, list(needed_topics)
        self._terms: dict[int, tuple[asyncio.Task[None], asyncio.Event]] = {}

    async def seek(self) -> None:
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
                terms = [term for term, _ in self._terms.values()]
                done, _ = await asyncio.wait([change, *terms], return_when=asyncio.FIRST_COMPLETED)
                for task in done:
                    # A term ends by itself only through an error, which this raises.
                    task.result()
                held = change.result()
                await self._end_terms(self._terms.keys() - held)
                for partition in held - self._terms.keys():
                    self._begin_term(partition)
                if not self._terms:
                    self._watcher.standing_by()
                change = asyncio.create_task(election.held(held))
        except LogError as error:
            # Said now, because leaving the group can take seconds when the broker is gone.
            self._watcher.failed(error)
            raise
        finally:
            change.cancel()
            await self._end_terms(self._terms)

    def _begin_term(self, partition: int) -> None:
        if duty := self._duty_for(partition):
            stop = asyncio.Event()
            term = serve_term(self._settings, self._log, duty, self._watcher, stop)
            self._terms[partition] = asyncio.create_task(term), stop

    async def _end_terms(self, partitions: Iterable[int]) -> None:
        ending = [self._terms.pop(partition) for partition in list(partitions)]
        for _, stop in ending:
            stop.set()
        for term, _ in ending:
            with suppress(LogError, TimeoutError):
                await asyncio.wait_for(term, _LAST_COMMIT_SECONDS)
