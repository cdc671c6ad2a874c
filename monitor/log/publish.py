"""Publishes events to the input topics."""

import asyncio
import threading
from collections.abc import AsyncIterator, Callable, Iterable
from concurrent.futures import Future

from monitor.feeds.batches import Batch, EncodedEvent, feed_of
from monitor.log.base import Log, Message
from monitor.market import events
from monitor.market.activity import partition_key
from monitor.market.events import FEEDS, Rejected
from monitor.market.times import SECOND

COMMIT_EVENTS = 5000
# A pace shorter than this is not worth a transaction of its own.
_LEAST_PAUSE_SECONDS = 0.02

# How many seconds to wait between two event times.
Pace = Callable[[int, int], float]


def steady(speed: float) -> Pace:
    return lambda before, after: (after - before) / SECOND / speed


def message_for(encoded: EncodedEvent) -> Message:
    """Records with one key keep their order, however many partitions the topic has."""
    event, feed = encoded.event, feed_of(encoded.event)
    if isinstance(event, events.Activity):
        key = partition_key(event)
    else:
        key = event.symbol if feed == "vx" and isinstance(event, events.Quote) else feed
    return Message(feed, encoded.value, key.encode())


async def publish(
    log: Log,
    batches: Iterable[Batch],
    *,
    pace: Pace | None = None,
    on_rejected: Callable[[Rejected], None] = lambda _: None,
) -> int:
    """Publish `Files.batches(as_encoded_events)` in order, and return how many events were sent."""
    await log.create_topics(FEEDS)
    clock = asyncio.get_running_loop().time
    waiting: list[Message] = []
    sent, now, due = 0, 0, 0.0
    async with log.writer() as writer:

        async def commit() -> None:
            nonlocal sent, waiting
            if waiting:
                await writer.commit(waiting)
                sent, waiting = sent + len(waiting), []

        async for batch in _read_ahead(batches):
            if batch is None:
                await commit()
                continue
            for item, ts in zip(*batch, strict=True):
                event = item.event if isinstance(item, EncodedEvent) else item
                if isinstance(event, Rejected):
                    on_rejected(event)
                    continue
                if pace and ts > now:
                    due = due + pace(now, ts) if now else clock()
                    if due - clock() > _LEAST_PAUSE_SECONDS:
                        await commit()
                        await asyncio.sleep(due - clock())
                # Events with one stamp go together, so that the daemon breaks their tie.
                if len(waiting) >= COMMIT_EVENTS * (1 if ts > now else 4):
                    await commit()
                waiting.append(message_for(item))
                now = ts
        await commit()
    return sent


async def _read_ahead(batches: Iterable[Batch]) -> AsyncIterator[Batch | None]:
    """None says that the input has paused. Reading a pipe blocks, so a thread does it."""
    remaining = iter(batches)

    def read(result: Future[Batch | None]) -> None:
        if result.set_running_or_notify_cancel():
            try:
                result.set_result(next(remaining, None))
            except Exception as error:
                result.set_exception(error)

    while True:
        result: Future[Batch | None] = Future()
        # Not the loop's executor, whose threads would keep Ctrl-C waiting for a silent pipe.
        threading.Thread(target=read, args=[result], daemon=True).start()
        reading = asyncio.wrap_future(result)
        await asyncio.wait([reading], timeout=_LEAST_PAUSE_SECONDS)
        if not reading.done() or reading.exception():
            yield None
        if (batch := await reading) is None:
            return
        yield batch
