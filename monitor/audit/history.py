"""Reads one Business Day's records back from the log."""

from collections.abc import AsyncIterator, Iterable
from datetime import date

from monitor.engine.context import Record
from monitor.journal.chain import OUTPUT_CHAINS, parse
from monitor.journal.checkpoint import OWNER, DamagedCheckpoint
from monitor.journal.checkpoint_parts import last_checkpoint
from monitor.journal.entries import Entry, read_entry, whole_entries
from monitor.log.base import Log, Reader, TopicPartition
from monitor.log.scan import rows, seek


def _day_of(record: Record | None) -> str | None:
    day = record.get("business_day") if record else None
    return day if isinstance(day, str) else None


async def day_start(reader: Reader, tp: TopicPartition, day: date) -> int:
    """The offset of a day's first record, by bisection: Business Days only ever rise."""

    def is_before(value: bytes) -> bool | None:
        found = _day_of(parse(value))
        return None if found is None else found < day.isoformat()

    return await seek(reader, tp, is_before)


async def commit_start(reader: Reader, tp: TopicPartition, commit: int) -> int:
    """The offset of the first record that this commit or a later one wrote."""

    def is_before(value: bytes) -> bool | None:
        found = (parse(value) or {}).get("commit")
        return found < commit if isinstance(found, int) else None

    return await seek(reader, tp, is_before)


async def from_day(log: Log, reader: Reader, topic: str, day: date) -> AsyncIterator[bytes]:
    """A topic's values from the first of `day` to its end."""
    tp = log.partition_of(topic)
    start, end = await day_start(reader, tp, day), (await reader.ends([tp]))[tp]
    values = (value async for _, value in rows(reader, tp, start, end))
    async for value in whole_entries(values) if topic == "audit" else values:
        yield value


async def journal_from(log: Log, reader: Reader, day: date) -> AsyncIterator[Entry | None]:
    """The journal from the first entry of `day` to its end. None is one that was changed."""
    async for value in from_day(log, reader, "audit", day):
        yield read_entry(value)


async def newest_commit(log: Log, reader: Reader) -> int:
    try:
        checkpoint = await last_checkpoint(reader, log.partition_of("checkpoint"), OWNER)
    except DamagedCheckpoint:
        return 0
    return checkpoint.commit if checkpoint else 0


async def first_day_from(log: Log, reader: Reader, day: date) -> date | None:
    """The first Business Day, from `day` on, of which anything is recorded."""
    days = []
    for tp in map(log.partition_of, ("audit", *OUTPUT_CHAINS)):
        start, end = await day_start(reader, tp, day), (await reader.ends([tp]))[tp]
        async for _, value in rows(reader, tp, start, end, small=True):
            if found := _day_of(parse(value)):
                days.append(found)
                break
    return date.fromisoformat(min(days)) if days else None


async def day_records(log: Log, reader: Reader, topic: str, day: date) -> AsyncIterator[Record]:
    async for value in from_day(log, reader, topic, day):
        record = parse(value)
        if record and (found := _day_of(record)):
            if found > day.isoformat():
                return
            yield record


async def read_day(log: Log, day: date, topics: Iterable[str] = OUTPUT_CHAINS) -> list[Record]:
    """The day's records on these topics, in time order."""
    async with log.reader() as reader:
        records = [each for topic in topics async for each in day_records(log, reader, topic, day)]
    return sorted(records, key=lambda record: str(record.get("ts")))
