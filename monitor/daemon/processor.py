"""What differs between the daemon and a surveillance worker: what each reads and writes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from monitor.config.settings import Settings
from monitor.engine.context import Record
from monitor.journal.input_partition import Input
from monitor.journal.steps import Batch, Run, Step
from monitor.log.base import Message, Reader, TopicPartition
from monitor.market.events import FEEDS


def input_feeds(settings: Settings) -> dict[str, str]:
    """Every feed's own topic, and the topics that the configuration maps onto feeds."""
    topics, sources = settings.topic_names, settings.policy.sources
    return {topics[feed]: feed for feed in FEEDS} | {each.topic: each.feed for each in sources}


class Processor(ABC):
    # Names the checkpoint, and the writer that a successor fences.
    owner: str
    # The feed that each input topic is read as.
    feeds: dict[str, str]
    # How long to let input gather, when all that was fetched has been applied.
    pause_seconds = 0.0

    def reads(self, tp: TopicPartition) -> bool:
        return True

    @abstractmethod
    async def recover(self, reader: Reader) -> tuple[Run, list[Step]]:
        """The run as last committed, and any steps that the recovery calls for."""

    @abstractmethod
    def note(self, step: Step, batch: Batch | None = None) -> None:
        """A step that will be part of the next commit."""

    @abstractmethod
    def is_urgent(self, record: Record) -> bool:
        """Whether a record is worth a commit of its own."""

    def first_steps(self, run: Run, partitions: Sequence[Input]) -> list[Step]:
        """Steps to take before what waits in `partitions` is applied."""
        return []

    def last_steps(self, records: list[Record], wall: int) -> list[Step]:
        """Steps to take just before `records` are committed."""
        return []

    def expected_topics(self, records: list[Record]) -> set[str]:
        """Own topics that the commit of `records` will write to. It may write to others too."""
        return set()

    @abstractmethod
    def messages(self, run: Run, records: list[Record]) -> list[Message]:
        """All that one commit writes, the checkpoint included."""

    def committed(self) -> None:  # noqa: B027
        """Those messages are in the log."""

    async def aclose(self) -> None:  # noqa: B027
        """Leadership has ended."""
