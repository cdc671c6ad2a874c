"""The steps that fit a run to today's configuration and partitions."""

from monitor.daemon.duty import Duty
from monitor.journal.steps import Run, Step, input_lost
from monitor.log.base import Lane, Reader


async def lane_steps(
    reader: Reader, duty: Duty, run: Run, wall: int | None, is_first: bool
) -> list[Step]:
    """Start the lanes that are new and drop those no longer read. `wall` is None on event time.

    A new topic is read from the start of the previous session, which finds an E-mini already at
    its limit. Reference data, a new partition, and everything on event time are read whole.
    """
    checkpoint = run.checkpoint
    lanes = [lane for lane in await reader.lanes(duty.feeds) if duty.reads(lane)]
    known = set(map(Lane.parse, checkpoint.positions))
    new = [lane for lane in lanes if lane not in known]
    starts = await reader.offsets_at(new, None)
    steps: list[Step] = []
    if wall is not None and new:
        calendar = run.engine.context.calendar
        previous = calendar.previous_session(calendar.session_at(wall).day)
        whole = {lane.topic for lane in known}
        whole |= {topic for topic, feed in duty.feeds.items() if feed == "reference"}
        recent = [lane for lane in new if lane.topic not in whole]
        starts |= await reader.offsets_at(recent, previous.start)
        if not run.engine.state.now:
            steps.append({"begin": previous.end})
    moves: dict[str, tuple[int, int] | None] = {str(lane): (starts[lane], 0) for lane in new}
    moves |= {str(lane): None for lane in sorted(known) if lane.topic not in duty.feeds}
    # Only at a term's start: later, a broker that lags behind may not list a new partition yet.
    gone = [str(lane) for lane in sorted(known.difference(lanes)) if lane.topic in duty.feeds]
    gone = gone if is_first else []
    if moves or gone or not duty.feeds.items() <= checkpoint.feeds.items():
        steps.append({"seek": moves | dict.fromkeys(gone), "feeds": duty.feeds})
    if gone:
        steps.append(input_lost(f"{', '.join(gone)} no longer exists", lanes=gone))
    return steps
