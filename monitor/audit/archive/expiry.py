"""When Kafka may delete the input of a Business Day."""

from monitor.config.settings import KafkaSettings
from monitor.journal.checkpoint import Checkpoint
from monitor.log.base import OffsetGone, Reader, TopicPartition
from monitor.log.kafka.admin import describe
from monitor.market.times import DAY, MILLISECOND

# Kafka's default, for a topic whose settings we may not read.
_USUAL_RETENTION_MS = 7 * DAY // MILLISECOND
_FETCHES = 20


async def first_expiry(
    kafka: KafkaSettings, reader: Reader, opening: Checkpoint, latest: Checkpoint
) -> tuple[int, str] | None:
    """The earliest time at which a record read since `opening` may go, and its topic."""
    expiries = []
    for topic, facts in (await describe(kafka, latest.feeds)).items():
        retention_ms = int(facts.settings.get("retention.ms", _USUAL_RETENTION_MS))
        for tp in await reader.partitions([topic]) if retention_ms >= 0 else ():
            kept = await reader.span(tp)
            start = max(kept.start, opening.positions.get(str(tp), (0, 0))[0])
            end = min(kept.end, latest.positions.get(str(tp), (0, 0))[0])
            if (written_ms := await _first_timestamp(reader, tp, start, end)) >= 0:
                expiries.append(((written_ms + retention_ms) * MILLISECOND, topic))
    return min(expiries, default=None)


async def _first_timestamp(reader: Reader, tp: TopicPartition, start: int, end: int) -> int:
    """-1 where there is no record, as for a record that has no time."""
    for _ in range(_FETCHES):
        if start >= end:
            break
        try:
            fetched = (await reader.fetch({tp: start}, 0.2, small=True)).get(tp)
        except OffsetGone:
            break
        if fetched and fetched.values:
            return fetched.timestamps[0]
        start = fetched.next_offset if fetched else start
    return -1
