"""Running jobs side by side, for as long as this instance is active, and again after a failure."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from typing import Any

from monitor.daemon.instance import Instance

Job = Coroutine[Any, Any, None]

_POLL_SECONDS = 0.05
# Python 3.11's wait_for can swallow a cancellation, so one that has no effect is repeated.
_RECANCEL_SECONDS = 2
_FIRST_PAUSE_SECONDS = 0.25


async def race(*jobs: Job) -> None:
    """Run jobs until one ends, and end as it did. None outlives the call."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        await _end(tasks)
    for task in tasks:
        if task in done:
            task.result()


async def _end(tasks: list[asyncio.Task[None]]) -> None:
    was_cancelled = False
    for task in tasks:
        task.add_done_callback(lambda done: done.cancelled() or done.exception())
    while running := [task for task in tasks if task.cancel()]:
        try:
            await asyncio.wait(running, timeout=_RECANCEL_SECONDS)
        except asyncio.CancelledError:
            was_cancelled = True
    if was_cancelled:
        raise asyncio.CancelledError


async def until(condition: Callable[[], object]) -> None:
    # Being active also ends by the passing of time, for which there is no event.
    while not condition():  # noqa: ASYNC110
        await asyncio.sleep(_POLL_SECONDS)


async def while_active(instance: Instance, job: Callable[[], Job]) -> None:
    """Wait until this instance leads, and run `job` for as long as it does."""
    await until(lambda: instance.is_active)
    await race(job(), until(lambda: not instance.is_active))


class Backoff:
    def __init__(self, longest_seconds: float) -> None:
        self._longest = longest_seconds
        self.reset()

    def reset(self) -> None:
        self._seconds = _FIRST_PAUSE_SECONDS

    async def pause(self) -> None:
        await asyncio.sleep(self._seconds)
        self._seconds = min(2 * self._seconds, self._longest)


async def keep_running(
    job: Callable[[], Job], failed: Callable[[Exception], None], longest_pause: float = 2
) -> None:
    """Run `job` over and over. Nothing that goes wrong in a delivery may stop the daemon."""
    backoff = Backoff(longest_pause)
    while True:
        started = time.monotonic()
        try:
            await job()
        except Exception as error:
            failed(error)
            if time.monotonic() - started > 10 * longest_pause:
                backoff.reset()
            await backoff.pause()
