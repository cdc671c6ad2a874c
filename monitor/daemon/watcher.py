"""How this process is doing: what its consume loops last did, for logs, metrics and health."""

import logging

from monitor.daemon.metrics.pipeline import PipelineMetrics
from monitor.engine.context import Record
from monitor.journal.checkpoint import OWNER, Checkpoint
from monitor.journal.steps import Step
from monitor.log.base import LogError

_logger = logging.getLogger(__name__)

STARTING, STANDBY, ACTIVE = "starting", "standby", "active"


class Watcher:
    def __init__(self, metrics: PipelineMetrics) -> None:
        self.metrics = metrics
        self.role = STARTING
        # What last went wrong, until a commit or an election shows that it is over.
        self.problem: str | None = None
        # Alerts from the work beside the consume loop, which takes them as steps.
        self.alerts: list[Step] = []

    def applied(self, counts: dict[str, int]) -> None:
        self.metrics.applied(counts)

    def committed(
        self, checkpoint: Checkpoint, records: list[Record], seconds: float, lag: dict[str, int]
    ) -> None:
        self._become(ACTIVE)
        self.metrics.committed(checkpoint, records, seconds, lag)
        # A worker's engine decides too, but only the daemon's decisions are published.
        if checkpoint.owner == OWNER:
            _log_records(records)

    def standing_by(self) -> None:
        self._become(STANDBY)

    def failed(self, error: LogError) -> None:
        if str(error) != self.problem:
            _logger.error("cannot decide", extra={"cause": str(error)})
            self.metrics.failed(error)
        self.role, self.problem = STARTING, str(error)

    def _become(self, role: str) -> None:
        if role != self.role:
            _logger.info(f"now {role}", extra={"role": role})
        self.role, self.problem = role, None


def _log_records(records: list[Record]) -> None:
    for record in records:
        if record["type"] == "decision":
            fields = ("seq", "id", "action", "product", "rule", "until", "reason")
            extra = {name: record[name] for name in fields}
            _logger.info("decision", extra={**extra, "effective": record["ts"]})
        elif record["type"] == "alert":
            extra = {name: record[name] for name in ("id", "kind", "severity", "text")}
            _logger.log(
                logging.INFO if extra["severity"] == "info" else logging.WARNING,
                "alert",
                extra=extra,
            )
