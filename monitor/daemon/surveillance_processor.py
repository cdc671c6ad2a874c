"""A surveillance worker's processor for one partition of `activity`.

It runs a whole engine on all the market data, so that it knows the quotes and halts that the
daemon knows, and passes on only what it finds in its own partition.
"""

import orjson

from monitor.config.settings import Settings
from monitor.daemon.decision_processor import input_feeds
from monitor.daemon.processor import Processor
from monitor.engine.alerts.input_trouble import REJECTED_INPUT
from monitor.engine.alerts.queue import CRITICAL, WARNING
from monitor.engine.context import Record
from monitor.journal.checkpoint import Checkpoint, DamagedCheckpoint
from monitor.journal.checkpoint_parts import checkpoint_messages, last_checkpoint
from monitor.journal.codec import dump_policy
from monitor.journal.input_partition import WORKER_OUTPUT
from monitor.journal.steps import Batch, Run, Step, daemon_alert
from monitor.log.base import Log, Message, Reader, TopicPartition
from monitor.log.scan import wait_until_stable

_CHECKPOINTS = "worker_checkpoint"


class SurveillanceProcessor(Processor):
    def __init__(self, settings: Settings, log: Log, partition: int) -> None:
        self._log, self._policy = log, settings.policy
        self._tp = TopicPartition(log.topics["activity"], partition)
        self.owner = f"worker-{partition}"
        # A mapped topic is not keyed for workers, so the daemon checks its activity itself.
        self.feeds = {t: feed for t, feed in input_feeds(settings).items() if feed != "activity"}
        self.feeds[self._tp.topic] = "activity"
        self._alerts: list[Record] = []

    def reads(self, tp: TopicPartition) -> bool:
        return tp.topic != self._tp.topic or tp == self._tp

    async def recover(self, reader: Reader) -> tuple[Run, list[Step]]:
        fresh = Checkpoint(self.owner, dump_policy(self._policy))
        tp = self._log.partition_of(_CHECKPOINTS)
        await wait_until_stable(reader, tp)
        try:
            checkpoint = await last_checkpoint(reader, tp, self.owner)
            return Run(checkpoint or fresh), []
        except DamagedCheckpoint as damage:
            text = (
                f"The checkpoint of {self.owner} could not be used ({damage}). It starts afresh, "
                "so findings may repeat, with the same ids"
            )
            return Run(fresh), [daemon_alert("checkpoint_lost", CRITICAL, text, worker=self.owner)]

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
            if record["type"] == "rejected" and record["origin"]["topic"] == self._tp.topic
        ]
        alerts, self._alerts = self._alerts, []
        if rejections:
            first = {key: rejections[0][key] for key in ("origin", "reason")}
            text = f"Activity is being rejected. The first reason: {first['reason']}"
            alerts.append(daemon_alert(REJECTED_INPUT, WARNING, text, **first)["report"])
        output = [record for record in records if record["type"] == "finding"]
        output += [{"type": "report", **each} for each in alerts]
        run.checkpoint.keep(run.engine.state)
        return [
            *(Message("rejected", orjson.dumps(record)) for record in rejections),
            *(Message(WORKER_OUTPUT, orjson.dumps(record)) for record in output),
            *checkpoint_messages(_CHECKPOINTS, self.owner, run.checkpoint.encode()),
        ]
