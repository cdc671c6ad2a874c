"""What differs between the daemon and a surveillance worker: what each reads and writes."""

from abc import ABC, abstractmethod

from monitor.engine.context import Record
from monitor.journal.steps import Batch, Run, Step
from monitor.log.base import Message, Reader, TopicPartition


class Processor(ABC):
    # Names the checkpoint, and the writer that a successor fences.
    owner: str
    # The feed that each input topic is read as.
    feeds: dict[str, str]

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

    def last_steps(self, records: list[Record], wall: int) -> list[Step]:
        """Steps to take just before `records` are committed."""
        return []

    @abstractmethod
    def messages(self, run: Run, records: list[Record]) -> list[Message]:
        """All that one commit writes, the checkpoint included."""
