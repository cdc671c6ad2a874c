"""Merges files by time."""

import heapq
from bisect import bisect_left
from collections.abc import Iterator, Sequence

from monitor.feeds.batches import Batch, event_of, feed_of
from monitor.market.events import FEEDS

_RANKS = {feed: rank for rank, feed in enumerate(FEEDS)}

# The next item's time and feed, the file's place on the command line, and where the item is.
_Head = tuple[int, int, int, Batch, int]


def merged(files: Sequence[Iterator[Batch]]) -> Iterator[Batch]:
    """Each file keeps its own order. Between files, equal stamps go in the order of `FEEDS`."""
    heads = sorted(
        _head(number, batch, 0) for number, file in enumerate(files) if (batch := next(file, None))
    )
    out = Batch([], [])
    while len(heads) > 1:
        _, _, number, batch, start = heapq.heappop(heads)
        end = max(start + 1, bisect_left(batch.clock, heads[0][0], start))
        out.items.extend(batch.items[start:end])
        out.clock.extend(batch.clock[start:end])
        if end < len(batch.items):
            heapq.heappush(heads, _head(number, batch, end))
            continue
        # Before reading on, which a live stream may keep waiting.
        yield out
        out = Batch([], [])
        if following := next(files[number], None):
            heapq.heappush(heads, _head(number, following, 0))
    for _, _, number, batch, start in heads:
        yield Batch(batch.items[start:], batch.clock[start:])
        yield from files[number]


def _head(number: int, batch: Batch, place: int) -> _Head:
    rank = _RANKS[feed_of(event_of(batch.items[place]))]
    return batch.clock[place], rank, number, batch, place
