"""What the daemon needs of a log. Kafka and the embedded SQLite log both provide it."""

import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from typing import NamedTuple, TypedDict

from monitor.config.topics import Topics


class LogError(Exception):
    """The log cannot be read or written now. A write that raises this may still have happened."""


class Fenced(LogError):
    """Another instance has taken over."""


class NotAllowed(LogError):
    """The broker's access rules refuse it."""


class LogFull(LogError):
    """The disk is full. Trying again will not help."""


class TopicPartition(NamedTuple):
    """One partition of a topic, by the topic's name on the broker."""

    topic: str
    partition: int = 0

    def __str__(self) -> str:
        return f"{self.topic}:{self.partition}"

    @classmethod
    def parse(cls, text: str) -> "TopicPartition":
        topic, _, partition = text.rpartition(":")
        return cls(topic, int(partition))


class OffsetGone(LogError):
    """An offset is no longer, or not yet, in its partition."""

    def __init__(self, tp: TopicPartition, offset: int) -> None:
        super().__init__(f"{tp} does not hold offset {offset}")
        self.tp = tp


class LogsParted(OffsetGone):
    """A partition is no longer the log that was read, from `offset` on, or with None at all."""

    def __init__(self, tp: TopicPartition, offset: int | None) -> None:
        super().__init__(tp, offset or 0)
        self.offset = offset


class Lineage(TypedDict):
    """Which log a partition was when it was last read."""

    topic_id: str | None
    # Its last few leader epochs, each with the offset that it was seen to reach.
    epochs: list[list[int]]


class Outage(NamedTuple):
    """A partition cannot be read. `seconds` counts only while the cluster itself answers."""

    reason: str
    seconds: float
    is_missing: bool


class Throttle:
    """How long a quota has held up this process's requests."""

    # A client that is over its quota is let through between one throttle and the next.
    _LINGERS_SECONDS = 3

    def __init__(self) -> None:
        self.total_seconds = self._until = 0.0

    def note(self, seconds: float) -> None:
        now = time.monotonic()
        self.total_seconds += max(0, now + seconds - max(now, self._until))
        self._until = max(self._until, now + seconds)

    @property
    def is_on(self) -> bool:
        return bool(self._until) and time.monotonic() < self._until + self._LINGERS_SECONDS


class Message(NamedTuple):
    """A record to write. `topic` is our name for the topic, such as `vx`."""

    topic: str
    value: bytes
    key: bytes | None = None


class Span(NamedTuple):
    start: int
    end: int


class Slice(NamedTuple):
    """Committed records. Offsets have gaps, so go on from `next_offset`.

    They are kept as columns. An object for each would keep the garbage collector busy in a backlog.
    """

    offsets: list[int]
    values: list[bytes]
    next_offset: int
    end: int
    # The time of each record, in milliseconds as Kafka keeps it, or -1 where it has none.
    timestamps: Sequence[int] = ()

    @property
    def rows(self) -> list[tuple[int, bytes]]:
        return list(zip(self.offsets, self.values, strict=True))

    def part(self, start: int, stop: int) -> "Slice":
        """The records at these places. `next_offset` and `end` are still those of the whole."""
        offsets, values = self.offsets[start:stop], self.values[start:stop]
        return Slice(offsets, values, self.next_offset, self.end, self.timestamps[start:stop])


class Reader(ABC):
    """Reads committed records only. Only one `fetch` may be under way at a time."""

    @abstractmethod
    async def partitions(self, topics: Iterable[str]) -> list[TopicPartition]:
        """The partitions that these topics have now."""

    @abstractmethod
    async def ends(
        self, partitions: Sequence[TopicPartition], *, uncommitted: bool = False
    ) -> dict[TopicPartition, int]:
        """Where each partition ends now. `uncommitted` counts open transactions too."""

    @abstractmethod
    async def offsets_at(
        self, partitions: Sequence[TopicPartition], ts: int | None
    ) -> dict[TopicPartition, int]:
        """The first offset written at or after `ts`, or with None the first still kept."""

    @abstractmethod
    async def fetch(
        self, offsets: Mapping[TopicPartition, int], wait: float = 0, *, small: bool = False
    ) -> dict[TopicPartition, Slice]:
        """What has been written from these offsets on. Waits up to `wait` seconds for any.

        It may answer for only some of the partitions. `small` asks for as few records as can be.
        """

    def follow(self, topics: Iterable[str], lineages: dict[str, Lineage]) -> None:  # noqa: B027
        """From now on, leave a partition of these topics out of answers while it is unreadable.

        `lineages`, by partition, is kept up to date, and `fetch` raises `LogsParted` for a
        partition that no longer fits it. Only a broker's partitions have such troubles.
        """

    def outages(self) -> dict[TopicPartition, Outage]:
        """The followed partitions that cannot be read. Partition 0 stands for a missing topic."""
        return {}

    async def span(self, tp: TopicPartition) -> Span:
        start = (await self.offsets_at([tp], None))[tp]
        return Span(start, (await self.ends([tp]))[tp])


class Writer(ABC):
    async def begin(self, topics: Collection[str]) -> None:  # noqa: B027
        """Name own topics that the next commit will write to, while its messages are being made."""

    @abstractmethod
    async def commit(self, messages: Sequence[Message]) -> None:
        """Write all or none. After an error the writer is spent, and the outcome unknown."""


class Election(ABC):
    """Shares the partitions of a topic among the instances that stand for them."""

    @abstractmethod
    async def held(self, known: frozenset[int] | None) -> frozenset[int]:
        """Wait until this instance's partitions differ from `known` (None: are first known)."""


class Log(ABC):
    def __init__(self, topics: Topics) -> None:
        self.topics = topics
        self.throttle = Throttle()

    def partition_of(self, name: str) -> TopicPartition:
        """The only partition of one of the daemon's own topics."""
        return TopicPartition(self.topics[name])

    @abstractmethod
    async def create_topics(self, names: Iterable[str]) -> None:
        """Create those that are missing."""

    async def existing(self, topics: Sequence[str]) -> list[str]:
        """Those of these topics, by their names on the broker, that can be read."""
        return list(topics)

    @abstractmethod
    def reader(self) -> AbstractAsyncContextManager[Reader]: ...

    @abstractmethod
    def writer(self, name: str | None = None) -> AbstractAsyncContextManager[Writer]:
        """Opening a writer with a `name` fences every earlier writer of that name."""

    @abstractmethod
    def election(self, topic: str) -> AbstractAsyncContextManager[Election]: ...

    @abstractmethod
    async def append(self, message: Message) -> None:
        """Write one record outside any transaction."""

    @abstractmethod
    async def aclose(self) -> None: ...
