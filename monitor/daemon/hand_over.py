"""Moves surveillance from the daemon's engine to the background worker, and back.

The daemon reads `activity` only until there is something to check. Then one commit stores its
state and positions as the worker's first checkpoint, and drops activity from its own. So no
record is skipped or checked twice, and without activity there is no second process.
"""

import base64
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from monitor.config.settings import Settings
from monitor.config.topics import WORKER_TOPICS
from monitor.daemon.processor import input_feeds
from monitor.engine.alerts.queue import CRITICAL, WARNING
from monitor.journal.checkpoint import DamagedCheckpoint
from monitor.journal.input_partition import WORKER_OUTPUT, Input
from monitor.journal.steps import Run, Step, daemon_alert
from monitor.journal.worker_checkpoints import WorkerCheckpoints
from monitor.log.base import Log, Message, NotAllowed, Reader, TopicPartition
from monitor.log.scan import wait_until_stable

WORKER = "surveillance"
# History repeats exactly only in one engine. So on the event clock the daemon keeps this much.
_EVENT_CLOCK_BACKLOG, _EVENT_CLOCK_POSITIONS = 5000, 2000


def background_feeds(settings: Settings) -> dict[str, str]:
    """What the background worker reads. Nothing, if no activity is left for it."""
    feeds, mode = input_feeds(settings), settings.policy.surveillance.mode
    if mode == "workers":
        del feeds[settings.topic_names["activity"]]
    return feeds if mode in ("background", "workers") and "activity" in feeds.values() else {}


class HandOver:
    def __init__(self, settings: Settings, log: Log) -> None:
        self._settings, self._log = settings, log
        self._mode = settings.policy.surveillance.mode
        self._is_wanted = bool(background_feeds(settings))
        self._reads_workers = self._mode == "workers"
        self._messages: list[Message] = []
        self._refusal: str | None = None
        self.is_done = False

    @property
    def feeds(self) -> dict[str, str]:
        """What the daemon itself reads."""
        feeds, topics = input_feeds(self._settings), self._log.topics
        if self._mode == "workers":
            del feeds[topics["activity"]]
        if self._mode == "off" or self.is_done:
            feeds = {topic: feed for topic, feed in feeds.items() if feed != "activity"}
        return feeds | ({topics[WORKER_OUTPUT]: WORKER_OUTPUT} if self._reads_workers else {})

    @property
    def needs_worker(self) -> bool:
        return self.is_done and self._is_wanted

    async def prepare(self) -> None:
        """Call this on becoming leader, before `recover`."""
        try:
            if self._is_wanted:
                await self._fence_worker()
        except NotAllowed as refusal:
            self._refusal = str(refusal)

    async def recover(self, reader: Reader, run: Run) -> list[Step]:
        """Fits a new leader's run to the configured mode."""
        steps: list[Step] = []
        self.is_done = run.engine.state.surveillance.handed_over
        if self.is_done and self._mode == "inline":
            with suppress(NotAllowed):
                await self._fence_worker()
            steps, self.is_done = await self._take_back(reader), False
        return steps + await self._follow_workers(reader, run)

    async def _fence_worker(self) -> None:
        """Which also shows that a worker would be allowed to write."""
        await self._log.create_topics(WORKER_TOPICS)
        async with self._log.writer(WORKER):
            pass

    async def _follow_workers(self, reader: Reader, run: Run) -> list[Step]:
        tp = self._log.partition_of(WORKER_OUTPUT)
        position = run.checkpoint.positions.get(str(tp))
        is_expected = self._is_wanted and (self.is_done or not self._refusal)
        if self._reads_workers or not (is_expected or position):
            return []
        self._reads_workers = is_expected
        if position is None:
            # Whatever it holds was published while workers last ran.
            end = (await reader.ends([tp], uncommitted=True))[tp]
            return [{"seek": {str(tp): (end, 0)}, "feeds": {tp.topic: WORKER_OUTPUT}}]
        if not is_expected and await self._log.existing([tp.topic]):
            await wait_until_stable(reader, tp)
            self._reads_workers = position[0] < (await reader.ends([tp]))[tp]
        return []

    async def _take_back(self, reader: Reader) -> list[Step]:
        try:
            if (worker := await WorkerCheckpoints(WORKER).load(self._log, reader)) is None:
                raise DamagedCheckpoint("it is missing")
        except DamagedCheckpoint as damage:
            text = (
                f"The checkpoint of {WORKER} could not be used ({damage}). Findings may repeat, "
                "with the same ids. Report all positions again"
            )
            alert = daemon_alert("checkpoint_lost", CRITICAL, text, worker=WORKER)
            return [{"take_back": None, "seek": {}}, alert]
        checkpoint = worker.checkpoint
        checkpoint.keep(worker.engine.state)
        feeds = {topic: feed for topic, feed in checkpoint.feeds.items() if feed == "activity"}
        positions = checkpoint.positions.items()
        moves = {name: at for name, at in positions if TopicPartition.parse(name).topic in feeds}
        stored = base64.b64encode(checkpoint.encode()).decode()
        return [{"take_back": stored, "seek": moves, "feeds": feeds}]

    def steps(self, run: Run, partitions: Sequence[Input]) -> list[Step]:
        """Hands over, if it is time to."""
        if self.is_done or not self._is_wanted:
            return []
        activity = [each for each in partitions if each.feed == "activity"]
        backlog, state = sum(map(_events_waiting, activity)), run.engine.state
        held = len(state.surveillance.holdings)
        if self._settings.clock == "wall":
            is_time = bool(backlog or held)
        else:
            is_time = backlog > _EVENT_CLOCK_BACKLOG or held > _EVENT_CLOCK_POSITIONS
        if not is_time:
            return []
        if self._refusal:
            self._is_wanted = False
            text = f"Surveillance stays in the daemon, where it can delay a halt: {self._refusal}"
            return [daemon_alert("surveillance_inline", WARNING, text)]
        self.is_done = True
        first = replace(run.checkpoint, owner=WORKER, commit=0, heads={})
        self._messages = WorkerCheckpoints(WORKER).messages(first, state)
        return [{"hand_over": True, "seek": dict.fromkeys(each.name for each in activity)}]

    def messages(self) -> list[Message]:
        """What must be committed together with the steps."""
        messages, self._messages = self._messages, []
        return messages


def _events_waiting(partition: Input) -> float:
    """An estimate, because a record may hold many. It is 0 only if none waits."""
    records, events = max(0, partition.end - partition.position[0]), partition.queue.events
    if not events:
        return records
    return max(1, records) * len(events) / (events[-1].origin[2] - events[0].origin[2] + 1)
