"""The steps that fit a run to today's configuration and partitions."""

from monitor.daemon.processor import Processor
from monitor.journal.steps import Run, Step, input_lost
from monitor.log.base import Reader, TopicPartition


async def assignment_steps(
    reader: Reader, processor: Processor, run: Run, wall: int | None, is_first: bool
) -> list[Step]:
    """Start new partitions and drop those no longer read. `wall` is None on event time.

    A new topic is read from the start of the previous session, which finds an E-mini already at
    its limit. Reference data, a new partition, and everything on event time are read whole.
    """
    checkpoint = run.checkpoint
    partitions = [tp for tp in await reader.partitions(processor.feeds) if processor.reads(tp)]
    known = set(map(TopicPartition.parse, checkpoint.positions))
    new = [tp for tp in partitions if tp not in known]
    starts = await reader.offsets_at(new, None)
    steps: list[Step] = []
    if wall is not None and new:
        calendar = run.engine.context.calendar
        previous = calendar.previous_session(calendar.session_at(wall).day)
        whole = {tp.topic for tp in known}
        whole |= {topic for topic, feed in processor.feeds.items() if feed == "reference"}
        recent = [tp for tp in new if tp.topic not in whole]
        starts |= await reader.offsets_at(recent, previous.start)
        if not run.engine.state.now:
            steps.append({"begin": previous.end})
    moves: dict[str, tuple[int, int] | None] = {str(tp): (starts[tp], 0) for tp in new}
    moves |= {str(tp): None for tp in sorted(known) if tp.topic not in processor.feeds}
    # Only on becoming leader: later, a broker that lags behind may not list a new partition yet.
    gone = [str(tp) for tp in sorted(known.difference(partitions)) if tp.topic in processor.feeds]
    gone = gone if is_first else []
    if moves or gone or not processor.feeds.items() <= checkpoint.feeds.items():
        steps.append({"seek": moves | dict.fromkeys(gone), "feeds": processor.feeds})
    if gone:
        steps.append(input_lost(f"{', '.join(gone)} no longer exists", lanes=gone))
    return steps
