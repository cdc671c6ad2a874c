"""Puts the events of several lanes into one order.

The next event is always the head of a lane: the earliest, and among equals that of the first
lane. A lane's own order is never changed, so a late event follows the one before it at once.
The rule has no memory, which is why neither batching nor a restart can change the order.
"""

import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, chain
from operator import attrgetter

from monitor.market.events import Event

_stamp = attrgetter("ts")


def stamps_of(events: Sequence[Event]) -> list[int]:
    return list(map(_stamp, events))


def releasable(stamps: Sequence[list[int]], unread: Sequence[bool]) -> list[int]:
    """How many events of each lane are sure to precede all that the `unread` lanes still hold."""
    if not any(unread):
        return [len(lane) for lane in stamps]
    if any(more and not lane for lane, more in zip(stamps, unread, strict=True)):
        return [0] * len(stamps)
    keys = [lane if lane == sorted(lane) else list(accumulate(lane, max)) for lane in stamps]
    horizon, first = min((keys[rank][-1], rank) for rank, more in enumerate(unread) if more)
    return [
        (bisect_right if rank <= first else bisect_left)(lane, horizon)
        for rank, lane in enumerate(keys)
    ]


def merged(lanes: Sequence[list[Event]]) -> list[Event]:
    lanes = [lane for lane in lanes if lane]
    if len(lanes) == 1:
        return lanes[0]
    if all(stamps == sorted(stamps) for stamps in map(stamps_of, lanes)):
        # The same order, several times faster.
        return sorted(chain.from_iterable(lanes), key=_stamp)
    return list(heapq.merge(*lanes, key=_stamp))
