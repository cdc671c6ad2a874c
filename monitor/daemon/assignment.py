"""The steps that fit a run to today's configuration and partitions."""

import asyncio
import time

from monitor.daemon.processor import Processor
from monitor.journal.steps import Run, Step, input_lost
from monitor.log.base import Reader, TopicPartition

# A topic that has just been created takes a moment to be listed and to have leaders.
_NEW_TOPIC_SECONDS = 4
_GONE_SECONDS = 3


async def assignment_steps(
    reader: Reader, processor: Processor, run: Run, wall: int | None, is_first: bool
) -> list[Step]:
    """Start new partitions and drop those no longer read. `wall` is None on event time.

    A new topic is read from the start of the previous session, which finds an E-mini already at
    its limit. Reference data, a new partition, and everything on event time are read whole.
    """
    checkpoint = run.checkpoint
    known = set(map(TopicPartition.parse, checkpoint.positions))
    deadline = time.monotonic() + (_NEW_TOPIC_SECONDS if is_first else 0)
    # A takeover waits for no topic that its predecessor had read, or had found unreadable.
    awaited = {topic for topic, feed in processor.feeds.items() if feed not in checkpoint.outages}
    awaited -= {tp.topic for tp in known}
    while True:
        listed = await reader.partitions(processor.feeds)
        new = [tp for tp in listed if processor.reads(tp) and tp not in known]
        starts = await reader.offsets_at(new, None)
        if time.monotonic() >= deadline or all(tp.topic not in awaited for tp in reader.outages()):
            break
        await asyncio.sleep(0.1)
    steps: list[Step] = []
    if wall is not None and starts:
        calendar = run.engine.context.calendar
        previous = calendar.previous_session(calendar.session_at(wall).day)
        whole = {tp.topic for tp in known}
        whole |= {topic for topic, feed in processor.feeds.items() if feed == "reference"}
        recent = await reader.offsets_at(
            [t for t in starts if t.topic not in whole], previous.start
        )
        starts = {tp: start for tp, start in starts.items() if tp.topic in whole} | recent
        if not run.engine.state.now:
            steps.append({"begin": previous.end})
    moves: dict[str, tuple[int, int] | None] = {str(tp): (starts[tp], 0) for tp in sorted(starts)}
    moves |= {str(tp): None for tp in sorted(known) if tp.topic not in processor.feeds}
    # A topic that is missing altogether is an outage, and keeps its positions.
    topics, outages = {tp.topic for tp in listed}, reader.outages()
    gone = [
        str(tp)
        for tp in sorted(known.difference(listed))
        # A broker that lags behind may not list a new partition yet.
        if tp.topic in topics
        and (is_first or (tp in outages and outages[tp].seconds > _GONE_SECONDS))
    ]
    if moves or gone or not processor.feeds.items() <= checkpoint.feeds.items():
        steps.append({"seek": moves | dict.fromkeys(gone), "feeds": processor.feeds})
    if gone:
        steps.append(input_lost(f"{', '.join(gone)} no longer exists", lanes=gone))
    return steps
