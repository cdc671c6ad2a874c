"""Puts the events of several partitions into one order.

The next event is always the head of a partition: the earliest, and among equals that of the first
partition. A partition's own order is never changed, so a late event follows the one before it at
once. The rule has no memory, which is why neither batching nor a restart can change the order.
"""

import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate
from operator import attrgetter

from monitor.market.events import Event

_stamp = attrgetter("ts")


class Queue:
    """One partition's events that wait their turn."""

    def __init__(self, events: list[Event], stamps: list[int] | None = None) -> None:
        self.events = events
        self.stamps = list(map(_stamp, events)) if stamps is None else stamps
        self.is_sorted = stamps is not None or self.stamps == sorted(self.stamps)

    def __len__(self) -> int:
        return len(self.events)

    @property
    def newest(self) -> int:
        return self.stamps[-1] if self.is_sorted and self.stamps else max(self.stamps, default=0)

    def extend(self, more: "Queue") -> None:
        follows = not self or not more or self.stamps[-1] <= more.stamps[0]
        self.is_sorted = (self.is_sorted or not self) and more.is_sorted and follows
        self.events += more.events
        self.stamps += more.stamps

    def head(self, count: int) -> "Queue":
        return self if count >= len(self) else self._copy(count)

    def _copy(self, count: int) -> "Queue":
        return Queue(self.events[:count], self.stamps[:count] if self.is_sorted else None)

    def take(self, count: int) -> "Queue":
        """Remove and return the first events."""
        taken = self._copy(count)
        del self.events[:count], self.stamps[:count]
        return taken


def releasable(queues: Sequence[Queue], unread: Sequence[bool]) -> list[int]:
    """How many events of each queue are sure to precede all that the `unread` ones still hold."""
    if not any(unread):
        return [len(queue) for queue in queues]
    if any(more and not queue for queue, more in zip(queues, unread, strict=True)):
        return [0] * len(queues)
    keys = [each.stamps if each.is_sorted else [*accumulate(each.stamps, max)] for each in queues]
    horizon, first = min((keys[rank][-1], rank) for rank, more in enumerate(unread) if more)
    return [
        (bisect_right if rank <= first else bisect_left)(tp, horizon)
        for rank, tp in enumerate(keys)
    ]


def merged(queues: Sequence[Queue]) -> list[Event]:
    queues = [queue for queue in queues if queue]
    if len(queues) == 1:
        return queues[0].events
    if not all(queue.is_sorted for queue in queues):
        return list(heapq.merge(*(queue.events for queue in queues), key=_stamp))
    # The same order, several times faster.
    events: list[Event] = []
    for queue in queues:
        events += queue.events
    events.sort(key=_stamp)
    return events
