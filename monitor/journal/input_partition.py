"""One input partition, from its records to events that wait their turn."""

from collections import deque

from monitor.engine.policy import Policy
from monitor.feeds.decoder import Decoder
from monitor.journal.arrivals import Arrivals, Runs, as_arrived, recorded_changes
from monitor.journal.checkpoint import Position
from monitor.journal.worker_output import worker_events
from monitor.log.base import Slice, TopicPartition
from monitor.log.merge import Queue
from monitor.market.events import FEEDS

WORKER_OUTPUT = "worker_output"
# Events are decoded a little at a time, so that they are still in the cache when applied.
_CHUNK_BYTES, _ENOUGH_EVENTS = 64_000, 500
# A quote costs so little that, with fewer in a step, a backlog's time goes on the steps.
_ENOUGH_QUOTES, _QUOTE_FEEDS = 2500, ("vx", "emini")
# Fetching runs this far ahead of decoding, which also bounds memory in a backlog.
_CHUNKS_AHEAD = 8
_RANKS = (*FEEDS, WORKER_OUTPUT)


class Input:
    def __init__(
        self,
        tp: TopicPartition,
        feed: str,
        policy: Policy,
        position: Position,
        arrivals: Arrivals | None = None,
    ) -> None:
        """`arrivals` is given in a live run on the wall clock."""
        self.tp, self.name, self.feed, self._policy = tp, str(tp), feed, policy
        # Breaks ties between equal stamps.
        self.rank = _RANKS.index(feed), tp
        source = next((each for each in policy.sources if each.topic == tp.topic), None)
        self._decoder = Decoder(tp.topic, tp.partition, feed, policy.roots, source)
        self.queue, self.arrivals = Queue([]), arrivals
        # The records behind the queue's events, for the bytes of one that is refused.
        self._decoded: deque[Slice] = deque()
        self._undecoded: deque[Slice] = deque()
        # Up to here events are applied; up to `next_offset` fetched; up to `end` known of.
        self.position = position
        self.next_offset = self.committed_end = self.end = position[0]

    @property
    def has_unread(self) -> bool:
        """Whether events are known to follow those in the queue."""
        return bool(self._undecoded) or self.next_offset < self.end

    @property
    def has_room(self) -> bool:
        return len(self._undecoded) < _CHUNKS_AHEAD

    @property
    def can_decode(self) -> bool:
        enough = _ENOUGH_QUOTES if self.feed in _QUOTE_FEEDS else _ENOUGH_EVENTS
        return bool(self._undecoded) and len(self.queue) < enough

    def receive(self, fetched: Slice) -> None:
        if count := len(fetched.values):
            sample = fetched.values[:: count // 16 + 1]
            size = 1 + _CHUNK_BYTES * len(sample) // (1 + sum(map(len, sample)))
            self._undecoded.extend(fetched.part(at, at + size) for at in range(0, count, size))
        self.next_offset, self.committed_end = fetched.next_offset, fetched.end
        self.end = max(self.end, fetched.end)

    def decode(self, *, everything: bool = False) -> None:
        while self.can_decode or (everything and self._undecoded):
            chunk = self._undecoded.popleft()
            if self.feed == WORKER_OUTPUT:
                events = list(worker_events(self.tp, chunk.rows, self._policy))
            else:
                events = self._decoder.decode_columns(chunk.offsets, chunk.values, chunk.timestamps)
            if self.position[1] and chunk.offsets[0] == self.position[0]:
                events = [event for event in events if event.origin[2:] >= self.position]
            more = Queue(events)
            if self.arrivals and (changes := self.arrivals.changes(more)):
                more = as_arrived(events, changes, chunk.rows)
            self.queue.extend(more)
            self._decoded.append(chunk)

    def as_recorded(self, runs: Runs) -> None:
        """Change the queue's stamps as the journal says that the live run did."""
        changes = recorded_changes(self.queue.events, runs)
        rows = (row for chunk in self._decoded for row in chunk.rows)
        self.queue = as_arrived(self.queue.events, changes, rows)

    def release(self, count: int) -> Queue:
        """Hand over the first events, and move `position` past them."""
        released = self.queue.take(count)
        if self.queue:
            following = self.queue.events[0].origin[2:]
        else:
            following = self._undecoded[0].offsets[0] if self._undecoded else self.next_offset, 0
        self.position = max(self.position, following)
        while self._decoded and self._decoded[0].offsets[-1] < self.position[0]:
            self._decoded.popleft()
        return released
