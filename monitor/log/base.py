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


class LogFull(LogError):
    """The disk is full. Trying again will not help."""


class Lane(NamedTuple):
    """One partition of a topic, by the topic's name on the broker."""

    topic: str
    partition: int = 0

    def __str__(self) -> str:
        return f"{self.topic}:{self.partition}"

    @classmethod
    def parse(cls, text: str) -> "Lane":
        topic, _, partition = text.rpartition(":")
        return cls(topic, int(partition))


class OffsetGone(LogError):
    """An offset is no longer, or not yet, in its lane."""

    def __init__(self, lane: Lane, offset: int) -> None:
        super().__init__(f"{lane} does not hold offset {offset}")
        self.lane = lane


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


class Reader(ABC):
    """Reads committed records only. Only one `fetch` may be under way at a time."""

    @abstractmethod
    async def lanes(self, topics: Iterable[str]) -> list[Lane]:
        """The partitions that these topics have now."""

    @abstractmethod
    async def ends(self, lanes: Sequence[Lane], *, uncommitted: bool = False) -> dict[Lane, int]:
        """Where each lane ends now. `uncommitted` counts open transactions too."""

    @abstractmethod
    async def offsets_at(self, lanes: Sequence[Lane], ts: int | None) -> dict[Lane, int]:
        """The first offset written at or after `ts`, or with None the first still kept."""

    @abstractmethod
    async def fetch(
        self, offsets: Mapping[Lane, int], wait: float = 0, *, small: bool = False
    ) -> dict[Lane, Slice]:
        """What has been written from these offsets on. Waits up to `wait` seconds for any.

        It may answer for only some of the lanes. `small` asks for as few records as can be.
        """

    async def span(self, lane: Lane) -> Span:
        start = (await self.offsets_at([lane], None))[lane]
        return Span(start, (await self.ends([lane]))[lane])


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

    def lane(self, name: str) -> Lane:
        """The only partition of one of the daemon's own topics."""
        return Lane(self.topics[name])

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
