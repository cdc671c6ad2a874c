"""Finding records in a partition without reading all of it."""

import asyncio
import time
from bisect import bisect_left
from collections.abc import AsyncIterator, Callable
from typing import TypeVar

from monitor.log.base import LogError, Reader, Slice, TopicPartition

_T = TypeVar("_T")
# Longer than a dead writer's transaction can stay open.
_PATIENCE_SECONDS = 35


async def rows(
    reader: Reader, tp: TopicPartition, start: int, end: int, *, small: bool = False
) -> AsyncIterator[tuple[int, bytes]]:
    """The committed rows from `start` up to, not including, `end`."""
    async for found in slices(reader, tp, start, end, small=small):
        for row in found.rows:
            yield row


async def slices(
    reader: Reader, tp: TopicPartition, start: int, end: int, *, small: bool = False
) -> AsyncIterator[Slice]:
    """The same rows as they were fetched, with their timestamps."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while start < end:
        found = (await reader.fetch({tp: start}, 0.2, small=small)).get(tp)
        if found and found.next_offset > start:
            yield found.part(0, bisect_left(found.offsets, end))
            start, deadline = found.next_offset, time.monotonic() + _PATIENCE_SECONDS
        elif time.monotonic() > deadline:
            raise LogError(f"{tp} ends at offset {start}, before {end}")


async def wait_until_stable(reader: Reader, tp: TopicPartition) -> None:
    """Wait until each transaction now open in the partition is committed or aborted."""
    written = (await reader.ends([tp], uncommitted=True))[tp]
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while (await reader.ends([tp]))[tp] < written:
        if time.monotonic() > deadline:
            raise LogError(f"a transaction is still open in {tp}")
        await asyncio.sleep(0.02)


async def last(reader: Reader, tp: TopicPartition, read: Callable[[bytes], _T | None]) -> _T | None:
    """The last value that `read` makes something of. It looks back in ever longer strides."""
    start, end = await reader.span(tp)
    stride = 4
    while end > start:
        first = max(start, end - stride)
        for _, value in reversed([row async for row in rows(reader, tp, first, end)]):
            if (found := read(value)) is not None:
                return found
        end, stride = first, min(stride * 4, 1024)
    return None


async def seek(
    reader: Reader, tp: TopicPartition, is_before: Callable[[bytes], bool | None]
) -> int:
    """By bisection, the offset after the last row that `is_before`. None means "cannot tell"."""
    low, high = await reader.span(tp)
    while low < high:
        middle = (low + high) // 2
        async for offset, value in rows(reader, tp, middle, high, small=True):
            if (before := is_before(value)) is not None:
                low, high = (offset + 1, high) if before else (low, middle)
                break
        else:
            high = middle
    return low
