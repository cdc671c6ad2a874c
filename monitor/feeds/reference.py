"""Reference data that has a date and no time: from daily files, or typed as a flag.

It is placed among the market's events, and never moves the clock beyond them.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, time
from itertools import chain
from operator import attrgetter, itemgetter

import orjson

from monitor.engine.core import LONGEST_WALK_NS
from monitor.feeds.batches import Batch, Decode, EncodedEvent, Item, event_of
from monitor.feeds.decoder import Decoder
from monitor.feeds.options import FileProblem, Published, ReadOptions, row_of
from monitor.market import events
from monitor.market.calendar import EXTENDED, Calendar, Expiries, Session
from monitor.market.origin import FILE, origin_text
from monitor.market.prices import price_text
from monitor.market.times import chicago_ns

_MARKET = (events.Quote, events.Index, events.MwcbBreach, events.EminiState, events.Activity)
_MAX_WAITING = 100_000


def with_daily_prices(
    market: Iterator[Batch], daily: Iterator[Batch], options: ReadOptions, until: int | None
) -> Iterator[Batch]:
    prices, now = _DailyPrices(daily, Calendar(options.policy.calendar)), 0
    for batch in market:
        items, clock = batch
        while prices.next is not None and prices.next.ts <= clock[-1]:
            place = bisect_left(clock, prices.next.ts)
            if place:
                yield Batch(items[:place], clock[:place])
                items, clock, now = items[place:], clock[place:], clock[place - 1]
            yield from prices.take(now, clock[0] if prices.next.ts else 0)
        yield Batch(items, clock)
        now = clock[-1]
    yield from prices.take(now, until if until and now else 0)


class _DailyPrices:
    def __init__(self, daily: Iterator[Batch], calendar: Calendar) -> None:
        self._items = chain.from_iterable(batch.items for batch in daily)
        self._calendar = calendar
        self.next: Item = next(self._items, None)

    def take(self, now: int, ts: int) -> Iterator[Batch]:
        """Those due as the clock goes from `now` to `ts`. Over a long gap, only the last day's."""
        oldest = date.min
        if ts - now > LONGEST_WALK_NS:
            day = self._calendar.session_at(ts).day
            oldest = min(
                self._calendar.previous_business_day(day), self._calendar.previous_stock_day(day)
            )
        taken: dict[object, Item] = {}
        while (item := self.next) is not None and item.ts <= ts:
            self.next, event = next(self._items, None), event_of(item)
            if isinstance(event, events.Settlement | events.IndexClose):
                if event.date >= oldest:
                    _check_agreement(event_of(taken.setdefault(_subject(event), item)), event)
            else:
                yield Batch([item], [now])
        if items := [item if now else _restamped(item, ts) for item in taken.values()]:
            yield Batch(items, [item.ts for item in items])


def _subject(event: events.Settlement | events.IndexClose) -> tuple[str, date]:
    return event.symbol if isinstance(event, events.Settlement) else "the S&P 500", event.date


def _check_agreement(first: Item, second: events.Settlement | events.IndexClose) -> None:
    if replace(first, origin=second.origin) != second:
        name, day = _subject(second)
        raise FileProblem(
            f"{origin_text(first.origin)} and {origin_text(second.origin)} give different prices "
            f"for {name} on {day}. Leave one out"
        )


def _restamped(item: Item, ts: int) -> Item:
    """With its own stamp it would start the clock, on a night for which there is no data."""
    if type(item) is not EncodedEvent:
        return replace(item, ts=ts)
    value = orjson.dumps({**orjson.loads(item.value), "ts": ts})
    return EncodedEvent(ts, _restamped(item.event, ts), value)


def with_typed_prices(
    batches: Iterator[Batch], options: ReadOptions, decode: Decode
) -> Iterator[Batch]:
    """`--prior-close` and `--settlement` are for the first day that has market data."""
    if options.prior_close is None and not options.settlements:
        yield from batches
        return
    head, waiting = Batch([], []), []
    for batch in batches:
        start = len(head.items)
        head.items.extend(batch.items)
        head.clock.extend(batch.clock)
        market = (n for n, it in enumerate(batch.items, start) if isinstance(event_of(it), _MARKET))
        if (first := next(market, None)) is not None:
            waiting = _insert_typed(head, first, options, decode)
            break
        if start > _MAX_WAITING:
            yield head
            head = Batch([], [])
    for batch in chain([head] if head.items else [], batches):
        while waiting and waiting[0].ts <= batch.clock[-1]:
            _insert(batch, bisect_left(batch.clock, waiting[0].ts), waiting.pop(0))
        yield batch


def _insert_typed(head: Batch, first: int, options: ReadOptions, decode: Decode) -> list[Item]:
    """Returns those whose date has not begun, since the engine would reject them."""
    calendar, ts = Calendar(options.policy.calendar), head.clock[first]
    eve = calendar.previous_session(calendar.session_at(ts).day).start
    placed, waiting = [], []
    for flag, day, event in _typed(calendar, ts, options):
        begun = chicago_ns(day, time())
        decoder = Decoder(flag, FILE, roots=options.policy.roots)
        dated = {**event, "date": str(day), "ts": max(ts, begun)}
        [item] = decode(decoder, [row_of(0, [dated])])
        if isinstance(problem := event_of(item), events.Rejected):
            raise FileProblem(f"{flag}: {problem.reason}")
        if begun > ts:
            waiting.append(item)
            continue
        # Just before the market, to win over the files; and early, so that it is never missed.
        early = min(first, bisect_left(head.clock, max(eve, begun)))
        placed += [(place, _restamped(item, head.clock[place])) for place in {early, first}]
    for place, item in sorted(placed, key=itemgetter(0), reverse=True):
        _insert(head, place, item)
    return sorted(waiting, key=attrgetter("ts"))


def _insert(batch: Batch, place: int, item: Item) -> None:
    batch.items.insert(place, item)
    batch.clock.insert(place, item.ts)


def _typed(
    calendar: Calendar, ts: int, options: ReadOptions
) -> Iterator[tuple[str, date, Published]]:
    session = calendar.session_at(ts)
    following = calendar.next_session(session.day)
    if options.prior_close is not None:
        needed = session if session.decline_times and ts <= session.decline_times[2] else following
        day, value = calendar.previous_stock_day(needed.day), price_text(options.prior_close)
        yield "--prior-close", day, {"type": "index_close", "value": value}
    needed = session if _has_extended_hours_after(session, ts) else following
    for symbol, price in options.settlements:
        front = Expiries(calendar).front_month(max(ts, needed.start))
        day = calendar.previous_business_day(needed.day)
        fields = {"symbol": symbol or front.symbol, "price": price_text(price)}
        yield "--settlement", day, {"type": "settlement", **fields}


def _has_extended_hours_after(session: Session, ts: int) -> bool:
    return any(period.kind == EXTENDED and ts < period.end for period in session.periods)
