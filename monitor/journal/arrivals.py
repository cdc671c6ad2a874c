"""Stamps that are ahead of the wall clock, which alone may move time.

One within the allowance counts as the moment of arrival, and one beyond it is refused. A second
run has no wall clock to ask, so a read step lists what was done, as runs of neighbouring events:

    [offset, index, count, stamp]   `count` events from that position count as stamped `stamp`,
                                    or were refused if it is null
"""

import dataclasses
import time
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import orjson

from monitor.feeds.decoder import rejected
from monitor.log.merge import Queue
from monitor.market import events
from monitor.market.events import Event, Quote, Rejected
from monitor.market.times import ts_text

# An event's place in a list, and the stamp that it counts as having. None refuses it.
Change = tuple[int, int | None]
Runs = list[list[Any]]

# Of these the engine holds only the newest, so one that seems older would be hidden. An index
# value is judged however late it is, and its cutoffs must go by its own stamp.
_REPLACING = (
    Quote
    | events.PartialQuote
    | events.EminiState
    | events.EminiLimits
    | events.EminiPrimary
    | events.VenueStatus
)


class Arrivals:
    """Judges one partition's stamps as its events arrive, and keeps the changes for the journal."""

    def __init__(self, max_ahead_ns: int, clock: Callable[[], int] = time.time_ns) -> None:
        self._max_ahead_ns, self._clock = max_ahead_ns, clock
        self._changed: deque[tuple[tuple[int, int], int | None]] = deque()
        self._newest_believed = 0
        # The last event that was ahead really came at some time in this span.
        self._earliest = self._arrived = 0

    def changes(self, arriving: Queue) -> list[Change]:
        """An event that follows one that was ahead never counts as the older of the two.

        A feed's stamps are a little older than their arrival, and much older in a backlog.
        """
        if not arriving:
            return []
        now = self._clock()
        if arriving.newest <= now and self._newest_believed >= self._arrived:
            self._newest_believed = max(self._newest_believed, arriving.newest)
            return []
        changes: list[Change] = []
        for place, event in enumerate(arriving.events):
            ts = event.ts
            if ts > now + self._max_ahead_ns:
                changes.append((place, None))
            elif ts > now:
                changes.append((place, now))
                self._earliest, self._arrived = ts - self._max_ahead_ns, now
            else:
                is_in_order = ts >= max(self._earliest, self._newest_believed)
                if is_in_order and ts < self._arrived and isinstance(event, _REPLACING):
                    changes.append((place, self._arrived))
                self._newest_believed = max(self._newest_believed, ts)
        self._changed.extend((arriving.events[place].origin[2:], ts) for place, ts in changes)
        return changes

    def runs(self, applied: Sequence[Event]) -> Runs:
        """What was changed in these events, which are the partition's next."""
        runs: Runs = []
        changed, follows = self._changed, False
        for event in applied if changed else ():
            if not changed or changed[0][0] != event.origin[2:]:
                follows = False
                continue
            position, ts = changed.popleft()
            if follows and runs[-1][3] == ts:
                runs[-1][2] += 1
            else:
                runs.append([*position, 1, ts])
            follows = True
        return runs


def recorded_changes(found: Sequence[Event], runs: Runs) -> list[Change]:
    changes: list[Change] = []
    for offset, index, count, ts in runs:
        first = bisect_left(found, (offset, index), key=lambda event: event.origin[2:])
        changes += [(place, ts) for place in range(first, min(first + count, len(found)))]
    return changes


def as_arrived(
    found: list[Event], changes: Sequence[Change], rows: Iterable[tuple[int, bytes]]
) -> Queue:
    """`found` with the changes made. `rows` are the records that it was read from."""
    values = dict(rows) if any(ts is None for _, ts in changes) else {}
    arrays: dict[int, Any] = {}
    for place, ts in changes:
        event = found[place]
        if ts is None:
            offset, index = event.origin[2:]
            raw = _as_sent(values[offset], index, arrays, offset)
            found[place] = rejected(_in_the_future(event), raw, event.origin)
        elif isinstance(event, Quote):
            found[place] = event._replace(ts=ts)
        else:
            found[place] = dataclasses.replace(event, ts=ts)
    return Queue(found)


def _as_sent(value: bytes, index: int, arrays: dict[int, Any], offset: int) -> bytes:
    """Of an array, only the event at fault. Each array is parsed once."""
    if not value.lstrip().startswith(b"["):
        return value
    try:
        if offset not in arrays:
            arrays[offset] = orjson.loads(value)
        return orjson.dumps(arrays[offset][index])
    except (IndexError, orjson.JSONDecodeError, orjson.JSONEncodeError):
        return value


def refused_after(queue: Queue, latest: int) -> Queue:
    """Repeats a step of format 1, which refused stamps after `latest` and believed the rest."""
    if queue.newest <= latest:
        return queue
    return Queue([e if e.ts <= latest else Rejected.of(e, _in_the_future(e)) for e in queue.events])


def _in_the_future(event: Event) -> str:
    return f"ts {ts_text(event.ts)} is in the future"
