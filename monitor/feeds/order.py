"""Puts one file's events in time order, or says why it cannot."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import chain, islice, pairwise
from operator import attrgetter

from monitor.feeds.batches import Batch, Item, event_of
from monitor.feeds.spool import Spool
from monitor.market.events import EminiLimits, Rejected
from monitor.market.origin import origin_text
from monitor.market.times import DAY, MINUTE, ts_text

# As late as this, an event is taken to have arrived late. Any later, the file is out of order.
LATE_NS = 5 * MINUTE
# Longer than any closure, so in a live stream such a jump waits for the next event to confirm it.
LEAP_NS = 5 * DAY
RUN_ITEMS, _PAGE_ITEMS, _MAX_RUNS = 20_000, 200, 100

_stamp = attrgetter("ts")


class OutOfOrder(Exception):
    """The file must be read again, sorted. The message is the place that showed it."""


def as_written(
    batches: Iterable[list[Item]], note: Callable[[str], None], *, late_ns: int, live: bool
) -> Iterator[Batch]:
    """Great disorder raises `OutOfOrder`, or in a `live` stream is refused line by line."""
    now, late, first_late = 0, 0, ""
    held: list[Item] = []
    for items in batches:
        items, held = held + items if held else items, []
        stamps = list(map(_stamp, items))
        if live and stamps[-1] - LEAP_NS > (max([now, *stamps[:-1]]) or stamps[-1]):
            held = [items.pop()]
            stamps.pop()
        if not items:
            continue
        if stamps[0] < now or stamps != sorted(stamps):
            if not live and not now and _newest_first(stamps):
                raise OutOfOrder(origin_text(items[1].origin))
            for place, ts in enumerate(stamps):
                if live:
                    items[place] = _unless_stray(items[place], now, _next_stamp(stamps, place))
                    ts = items[place].ts
                elif 0 < ts < now - late_ns:
                    raise OutOfOrder(origin_text(items[place].origin))
                if 0 < ts < now:
                    late, first_late = late + 1, first_late or origin_text(items[place].origin)
                stamps[place] = now = max(now, ts)
        now = stamps[-1]
        yield Batch(items, stamps)
    if held:
        yield Batch(held, [held[0].ts])
    if late:
        note(
            f"{first_late} is the first of {late:,} stamped before an earlier line; they are "
            "applied as late events. --sort puts them in time order"
        )


def _next_stamp(stamps: list[int], place: int) -> int:
    return next(filter(None, stamps[place + 1 : place + 10]), 0)


def _unless_stray(item: Item, now: int, following: int) -> Item:
    """One stamp far ahead must not make all that follows it look old."""
    if type(event_of(item)) is EminiLimits and item.ts < now:
        # Limits are sent again long after they were set, and the engine keeps the newest.
        return item
    if 0 < item.ts < now - LATE_NS:
        problem = f"is long before an earlier line's {ts_text(now)}"
    elif following and now - LATE_NS <= following < item.ts - LATE_NS:
        problem = f"is long after the next line's {ts_text(following)}"
    else:
        return item
    reason = f"out of time order: {ts_text(item.ts)} {problem}. --sort reads it all first"
    return Rejected(reason, repr(event_of(item))[:1000], item.origin)


def _newest_first(stamps: Iterable[int]) -> bool:
    steps = [after - before for before, after in pairwise(filter(None, stamps))]
    return sum(step < 0 for step in steps) > max(1, 2 * sum(step > 0 for step in steps))


def sorted_by_time(batches: Iterable[list[Item]]) -> Iterator[Batch]:
    """A merge sort through temporary files, so that memory does not grow with the file."""
    items = chain.from_iterable(batches)
    run = list(islice(items, RUN_ITEMS))
    # Of two lines with one stamp in a newest-first file, the lower one happened first.
    backwards = _newest_first({item.origin[2]: item.ts for item in run}.values())
    key = (lambda item: (item.ts, item.ts and -item.origin[2])) if backwards else _stamp
    with ExitStack() as stack:
        runs: list[Iterable[Item]] = []
        while len(run) == RUN_ITEMS:
            runs.append(_spilled(sorted(run, key=key), stack))
            if len(runs) == _MAX_RUNS:
                runs = [_spilled(heapq.merge(*runs, key=key), stack)]
            run = list(islice(items, RUN_ITEMS))
        for page in _pages(heapq.merge(*runs, sorted(run, key=key), key=key)):
            yield Batch(page, list(map(_stamp, page)))


def _pages(items: Iterable[Item]) -> Iterator[list[Item]]:
    remaining = iter(items)
    while page := list(islice(remaining, _PAGE_ITEMS)):
        yield page


def _spilled(items: Iterable[Item], stack: ExitStack) -> Iterator[Item]:
    spool = stack.enter_context(closing(Spool[Item]()))
    for page in _pages(items):
        spool.add(page)

    def read_back() -> Iterator[Item]:
        with closing(spool):
            yield from chain.from_iterable(spool.pages())

    return read_back()
