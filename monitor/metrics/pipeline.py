"""Metrics about reading and committing, counted once a batch."""

from prometheus_client import CollectorRegistry, Counter

from monitor.context import Record
from monitor.daemon.stored_checkpoint import Checkpoint
from monitor.log.base import LogError


class PipelineMetrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        self._events = Counter("haltmon_events", "Events applied.", ["feed"], registry=registry)

    def applied(self, counts: dict[str, int]) -> None:
        for feed, count in counts.items():
            self._events.labels(feed).inc(count)

    def committed(
        self, checkpoint: Checkpoint, records: list[Record], seconds: float, lag: dict[str, int]
    ) -> None:
        pass

    def failed(self, error: LogError) -> None:
        pass
