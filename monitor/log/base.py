"""What the daemon needs of a log. Kafka and the embedded SQLite log both provide it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from typing import NamedTuple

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


class Message(NamedTuple):
    """A record to write. `topic` is our name for the topic, such as `vx`."""

    topic: str
    value: bytes
    key: bytes | None = None


class Span(NamedTuple):
    start: int
    end: int


class Slice(NamedTuple):
    """Committed (offset, value) rows. Offsets have gaps, so go on from `next_offset`."""

    rows: list[tuple[int, bytes]]
    next_offset: int
    end: int
    # The time of each row's record, in milliseconds as Kafka keeps it, or -1 where it has none.
    timestamps: Sequence[int] = ()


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

    async def span(self, tp: TopicPartition) -> Span:
        start = (await self.offsets_at([tp], None))[tp]
        return Span(start, (await self.ends([tp]))[tp])


class Writer(ABC):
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
