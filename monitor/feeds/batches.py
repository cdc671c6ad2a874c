"""A file's rows as batches of checked events."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from monitor.feeds.decoder import Decoder, array_items
from monitor.feeds.options import Row, Rows
from monitor.market import events
from monitor.market.events import Event, Rejected
from monitor.market.origin import Origin
from monitor.market.symbols import EMINI, contract_of

_FEED_OF_TYPE = {
    events.Settlement: "reference",
    events.IndexClose: "reference",
    events.MwcbLevels: "reference",
    events.EminiPrimary: "reference",
    events.EminiFixing: "reference",
    events.EminiState: "emini",
    events.EminiLimits: "emini",
    events.Index: "index",
    events.MwcbBreach: "index",
    events.VenueStatus: "vx",
    events.Command: "commands",
    events.Rejected: "reference",
}


class EncodedEvent(NamedTuple):
    """An event with the JSON that it was read from, which is what gets published."""

    ts: int
    event: Event
    value: bytes

    @property
    def origin(self) -> Origin:
        return self.event.origin


# An `Event` for a replay, or a `EncodedEvent` for a feed. Ordering and merging treat both alike.
Item = Any
Decode = Callable[[Decoder, list[Row]], list[Item]]


class Batch(NamedTuple):
    """`clock` is the time at which each item takes effect, which never goes back."""

    items: list[Item]
    clock: list[int]


def event_of(item: Item) -> Event:
    return item.event if type(item) is EncodedEvent else item


def feed_of(event: Event) -> str:
    if isinstance(event, events.Quote):
        return "emini" if contract_of(event.symbol).root == EMINI else "vx"
    if isinstance(event, events.Heartbeat):
        return event.feed
    return _FEED_OF_TYPE.get(type(event), "activity")


def as_events(decoder: Decoder, rows: list[Row]) -> list[Item]:
    return decoder.decode(rows)


def as_encoded_events(decoder: Decoder, rows: list[Row]) -> list[Item]:
    encoded_events = []
    for row in rows:
        values = array_items(row[1]) or [row[1].strip()]
        for event in decoder.decode([row]):
            value = b"" if type(event) is Rejected else values[event.origin[3]]
            encoded_events.append(EncodedEvent(event.ts, event, value))
    return encoded_events


def decoded(rows: Rows, decoder: Decoder, decode: Decode) -> Iterator[list[Item]]:
    for each in rows:
        if isinstance(each, Rejected):
            yield [each]
        elif items := decode(decoder, each):
            yield items
