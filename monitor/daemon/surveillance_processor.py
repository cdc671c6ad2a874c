"""The processors of surveillance workers.

Each runs a whole engine on all the market data, so that it knows the quotes and halts that the
daemon knows, and passes on only what it finds in its own share of the activity.
"""

import orjson

from monitor.config.settings import Settings
from monitor.daemon.hand_over import WORKER, background_feeds
from monitor.daemon.processor import Processor, input_feeds
from monitor.daemon.rejection_limit import RejectionLimit
from monitor.engine.alerts.input_trouble import REJECTED_INPUT
from monitor.engine.alerts.queue import CRITICAL, WARNING
from monitor.engine.context import Record
from monitor.journal.checkpoint import Checkpoint, DamagedCheckpoint
from monitor.journal.codec import dump_policy
from monitor.journal.input_partition import WORKER_OUTPUT
from monitor.journal.steps import AlertFields, Batch, Run, Step, daemon_alert
from monitor.journal.worker_checkpoints import WorkerCheckpoints
from monitor.journal.worker_output import PASSED_ON, event_record
from monitor.log.base import Log, Message, Reader, TopicPartition
from monitor.market.events import Heartbeat
from monitor.market.times import parse_ts


class _WorkerProcessor(Processor):
    # Nothing here is urgent, and fewer, larger fetches leave the cores and the broker to halts.
    pause_seconds = 0.1

    def __init__(self, settings: Settings, log: Log, owner: str, feeds: dict[str, str]) -> None:
        self._log, self._policy, self._clock = log, settings.policy, settings.clock
        self.owner, self.feeds = owner, feeds
        self._activity = {topic for topic, feed in feeds.items() if feed == "activity"}
        self._checkpoints = WorkerCheckpoints(owner)
        self._rejection_limit = RejectionLimit()
        self._alerts: list[AlertFields] = []

    async def recover(self, reader: Reader) -> tuple[Run, list[Step]]:
        try:
            return await self._checkpoints.load(self._log, reader) or self._first_run(), []
        except DamagedCheckpoint as damage:
            self._checkpoints = WorkerCheckpoints(self.owner)
            text = (
                f"The checkpoint of {self.owner} could not be used ({damage}). It starts afresh, "
                "so findings may repeat, with the same ids. Report all positions again"
            )
            alert = daemon_alert("checkpoint_lost", CRITICAL, text, worker=self.owner)
            return self._new_run(), [alert]

    def _first_run(self) -> Run:
        return self._new_run()

    def _new_run(self) -> Run:
        return Run(Checkpoint(self.owner, dump_policy(self._policy)))

    def note(self, step: Step, batch: Batch | None = None) -> None:
        if step.get("report", {}).get("severity") == CRITICAL:
            self._alerts.append(step["report"])

    def is_urgent(self, record: Record) -> bool:
        """Findings wait for the next second's commit, which keeps a flood cheap."""
        return False

    def messages(self, run: Run, records: list[Record]) -> list[Message]:
        rejections = [
            record
            for record in records
            if record["type"] == "rejected" and record["origin"]["topic"] in self._activity
        ]
        alerts, self._alerts = self._alerts, []
        if rejections:
            first = {key: rejections[0][key] for key in ("origin", "reason")}
            text = f"Activity is being rejected. The first reason: {first['reason']}"
            alert = daemon_alert(REJECTED_INPUT, WARNING, text, **first, count=len(rejections))
            alerts.append(alert["report"])
        output = self._output(run, [record for record in records if record["type"] == "finding"])
        output += [{"type": "report", **each} for each in alerts]
        return [
            *self._rejection_limit.messages(rejections, run.checkpoint.written_at),
            *(Message(WORKER_OUTPUT, orjson.dumps(record)) for record in output),
            *self._checkpoints.messages(run.checkpoint, run.engine.state),
        ]

    def _output(self, run: Run, findings: list[Record]) -> list[Record]:
        return findings


class SurveillanceProcessor(_WorkerProcessor):
    """For one partition of `activity`, in a `haltmon worker`."""

    def __init__(self, settings: Settings, log: Log, partition: int) -> None:
        self._tp = TopicPartition(log.topics["activity"], partition)
        # A mapped topic is not keyed for workers, so it is the background worker's.
        feeds = {topic: feed for topic, feed in input_feeds(settings).items() if feed != "activity"}
        super().__init__(settings, log, f"worker-{partition}", feeds | {self._tp.topic: "activity"})

    def reads(self, tp: TopicPartition) -> bool:
        return tp.topic != self._tp.topic or tp == self._tp


class BackgroundProcessor(_WorkerProcessor):
    """For all the activity that the daemon has handed over.

    It also passes on what else the daemon would have learned from those topics: market data that
    was sent there, and on the event clock the time.
    """

    def __init__(self, settings: Settings, log: Log) -> None:
        super().__init__(settings, log, WORKER, background_feeds(settings))
        self._events: list[Record] = []
        self._told_time = 0

    def _first_run(self) -> Run:
        raise DamagedCheckpoint("it is missing")

    def note(self, step: Step, batch: Batch | None = None) -> None:
        if alert := step.get("report"):
            # Of trouble with other topics the daemon tells for itself, unless it met none.
            is_ours = any(topic in alert["text"] for topic in self._activity)
            is_ours |= alert["evidence"].get("feed") == "activity"
            if is_ours or alert["kind"] in ("input_lost", "checkpoint_lost"):
                super().note({"report": alert | {"text": f"Surveillance: {alert['text']}"}})
        elif batch and "activity" in batch.counts:
            self._events += [
                event_record(event)
                for event in batch.events
                if type(event) in PASSED_ON
                and event.origin[0] in self._activity
                and not (type(event) is Heartbeat and event.feed == "activity")
            ]

    def _output(self, run: Run, findings: list[Record]) -> list[Record]:
        output, self._events = self._events, []
        for finding in findings:
            output += self._time(parse_ts(finding["ts"]))
            output.append(finding | {"found_on": finding["business_day"]})
        return output + self._time(run.engine.state.now)

    def _time(self, ts: int) -> list[Record]:
        if self._clock == "wall" or ts <= self._told_time:
            return []
        self._told_time = ts
        return [event_record(Heartbeat(ts, "activity"))]
