"""Commits events together with the cursor that accounts for them."""

import asyncio
from collections import Counter

import orjson

from monitor.daemon.bridge.cursor import Cursor, cursor_message
from monitor.daemon.bridge.metrics import BridgeMetrics
from monitor.engine.policy import Policy
from monitor.feeds.batches import as_encoded_events
from monitor.feeds.decoder import Decoder
from monitor.feeds.options import Published
from monitor.log.base import Message, Writer
from monitor.log.publish import COMMIT_EVENTS, message_for
from monitor.market.events import Rejected
from monitor.market.origin import FILE
from monitor.market.times import SECOND

# Between transactions, so that a busy market does not make hundreds a second.
_REST_SECONDS = 0.01


class Outbox:
    """Whoever moves `cursor` must `add` the events before awaiting anything."""

    def __init__(self, cursor: Cursor, policy: Policy, metrics: BridgeMetrics) -> None:
        self.cursor, self._metrics = cursor, metrics
        self._decoder = Decoder("databento", FILE, roots=policy.roots)
        self._messages: list[Message] = []
        self._is_due, self._has_room = asyncio.Event(), asyncio.Event()
        self._has_room.set()

    def add(self, feed: str, events: list[Published]) -> None:
        rows = [(0, orjson.dumps(event)) for event in events]
        for (_, value), encoded in zip(rows, as_encoded_events(self._decoder, rows), strict=True):
            # What is invalid goes on too: the daemon keeps it in `rejected` and tells the desk.
            is_invalid = isinstance(encoded.event, Rejected)
            self._messages.append(Message(feed, value) if is_invalid else message_for(encoded))
        self._is_due.set()
        if len(self._messages) >= COMMIT_EVENTS:
            self._has_room.clear()

    async def wait_for_room(self) -> None:
        await asyncio.sleep(0)
        await self._has_room.wait()

    async def run(self, writer: Writer) -> None:
        committed = cursor_message(self.cursor)
        while True:
            await self._is_due.wait()
            self._is_due.clear()
            self._has_room.set()
            messages, self._messages = self._messages, []
            if (cursor := cursor_message(self.cursor)) == committed and not messages:
                continue
            reached = {name: place.reached for name, place in self.cursor.items()}
            await writer.commit([*messages, cursor])
            committed = cursor
            for topic, count in Counter(message.topic for message in messages).items():
                self._metrics.events.labels(topic).inc(count)
            for name, ts in reached.items():
                self._metrics.reached.labels(name).set(ts / SECOND)
            await asyncio.sleep(_REST_SECONDS)
