"""One input partition, from its records to events that wait their turn."""

from collections.abc import Iterable

from monitor.alerts.queue import SEVERITIES
from monitor.audit.chain import parse
from monitor.daemon.stored_checkpoint import Position
from monitor.feeds.decoder import Decoder, rejected
from monitor.log.base import Lane, Slice
from monitor.log.merge import stamps_of
from monitor.market.events import FEEDS, Event, Rejected, Report, ReportedFinding
from monitor.market.origin import Origin
from monitor.market.times import ts_text
from monitor.policy import Policy

WORKER_OUTPUT = "worker_output"
_RANKS = (*FEEDS, WORKER_OUTPUT)
_FINDING_TEXTS = ("id", "ts", "kind", "severity", "text", "citation", "product")


class Input:
    def __init__(self, lane: Lane, feed: str, policy: Policy, position: Position) -> None:
        self.lane, self.name, self.feed = lane, str(lane), feed
        # Breaks ties between equal stamps.
        self.rank = _RANKS.index(feed), lane
        source = next((each for each in policy.sources if each.topic == lane.topic), None)
        self._decoder = Decoder(lane.topic, lane.partition, feed, policy.roots, source)
        self.events: list[Event] = []
        self.stamps: list[int] = []
        self.position = position
        self.next_offset = self.end = position[0]

    @property
    def has_unread(self) -> bool:
        return self.next_offset < self.end

    def receive(self, fetched: Slice) -> None:
        if self.feed == WORKER_OUTPUT:
            events = list(_from_workers(self.lane, fetched.rows))
        else:
            events = self._decoder.decode(fetched.rows)
        if self.position[1] and self.next_offset == self.position[0]:
            events = [event for event in events if event.origin[2:] >= self.position]
        self.events += events
        self.stamps += stamps_of(events)
        self.next_offset, self.end = fetched.next_offset, max(self.end, fetched.end)

    def release(self, count: int) -> list[Event]:
        """Hand over the first events, and move `position` past them."""
        if count == len(self.events):
            released, self.events, self.stamps = self.events, [], []
        else:
            released = self.events[:count]
            del self.events[:count], self.stamps[:count]
        following = self.events[0].origin[2:] if self.events else (self.next_offset, 0)
        self.position = max(self.position, following)
        return released


def without_future(events: list[Event], latest: int) -> list[Event]:
    """A wrong stamp must never move the clock: it would end every halt."""
    return [
        event
        if event.ts <= latest
        else Rejected(f"ts {ts_text(event.ts)} is in the future", repr(event)[:1000], event.origin)
        for event in events
    ]


def _from_workers(lane: Lane, rows: Iterable[tuple[int, bytes]]) -> Iterable[Event]:
    for offset, value in rows:
        origin: Origin = lane.topic, lane.partition, offset, 0
        record = parse(value) or {}
        kind, evidence = record.get("type"), record.get("evidence")
        texts = {name for name, text in record.items() if isinstance(text, str)}
        is_alert = isinstance(evidence, dict) and record.get("severity") in SEVERITIES
        if kind == "finding" and is_alert and texts.issuperset(_FINDING_TEXTS):
            yield ReportedFinding(record, origin)
        elif kind == "report" and is_alert and texts.issuperset(("kind", "text")):
            yield Report(
                record["kind"], record["severity"], record["text"], record["evidence"], origin
            )
        else:
            yield rejected("not a record of a surveillance worker", value, origin)
