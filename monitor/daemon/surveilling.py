"""A surveillance worker's duty for one partition of `activity`.

It runs a whole engine on all the market data, so that it knows the quotes and halts that the
daemon knows, and passes on only what it finds in its own partition.
"""

import orjson

from monitor.alerts.input_trouble import REJECTED_INPUT
from monitor.alerts.queue import CRITICAL, WARNING
from monitor.codec import dump_policy
from monitor.config.settings import Settings
from monitor.context import Record
from monitor.daemon.deciding import input_feeds
from monitor.daemon.duty import Duty
from monitor.daemon.recovery import last_checkpoint
from monitor.journal.checkpoint import Checkpoint, DamagedCheckpoint
from monitor.journal.inputs import Batch
from monitor.journal.lanes import WORKER_OUTPUT
from monitor.journal.steps import Run, Step, report
from monitor.log.base import Lane, Log, Message, Reader

_CHECKPOINTS = "worker_checkpoint"


class Surveilling(Duty):
    def __init__(self, settings: Settings, log: Log, partition: int) -> None:
        self._log, self._policy = log, settings.policy
        self._lane = Lane(log.topics["activity"], partition)
        self.owner = f"worker-{partition}"
        # A mapped topic is not keyed for workers, so the daemon checks its activity itself.
        self.feeds = {t: feed for t, feed in input_feeds(settings).items() if feed != "activity"}
        self.feeds[self._lane.topic] = "activity"
        self._reports: list[Record] = []

    def reads(self, lane: Lane) -> bool:
        return lane.topic != self._lane.topic or lane == self._lane

    async def recover(self, reader: Reader) -> tuple[Run, list[Step]]:
        fresh = Checkpoint(self.owner, dump_policy(self._policy))
        try:
            checkpoint = await last_checkpoint(self._log, reader, _CHECKPOINTS, self.owner)
            return Run(checkpoint or fresh), []
        except DamagedCheckpoint as damage:
            text = (
                f"The checkpoint of {self.owner} could not be used ({damage}). It starts afresh, "
                "so findings may repeat, with the same ids"
            )
            return Run(fresh), [report("checkpoint_lost", CRITICAL, text, worker=self.owner)]

    def note(self, step: Step, batch: Batch | None = None) -> None:
        if step.get("report", {}).get("severity") == CRITICAL:
            self._reports.append(step["report"])

    def is_urgent(self, record: Record) -> bool:
        """Findings wait for the next second's commit, which keeps a flood cheap."""
        return False

    def messages(self, run: Run, records: list[Record]) -> list[Message]:
        rejections = [
            record
            for record in records
            if record["type"] == "rejected" and record["origin"]["topic"] == self._lane.topic
        ]
        reports, self._reports = self._reports, []
        if rejections:
            first = {key: rejections[0][key] for key in ("origin", "reason")}
            text = f"Activity is being rejected. The first reason: {first['reason']}"
            reports.append(report(REJECTED_INPUT, WARNING, text, **first)["report"])
        output = [record for record in records if record["type"] == "finding"]
        output += [{"type": "report", **each} for each in reports]
        run.checkpoint.keep(run.engine.state)
        return [
            *(Message("rejected", orjson.dumps(record)) for record in rejections),
            *(Message(WORKER_OUTPUT, orjson.dumps(record)) for record in output),
            Message(_CHECKPOINTS, run.checkpoint.encode(), self.owner.encode()),
        ]
