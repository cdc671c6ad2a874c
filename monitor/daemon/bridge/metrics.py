"""The bridge's metrics."""

from collections.abc import Iterable

from prometheus_client import CollectorRegistry, Counter, Gauge

from monitor.daemon.bridge.datasets import Dataset

TAKEN, REPEATED, UNUSED, UNREADABLE = OUTCOMES = "taken", "repeated", "unused", "unreadable"


class BridgeMetrics:
    def __init__(self, registry: CollectorRegistry, datasets: Iterable[Dataset]) -> None:
        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"haltmon_bridge_{name}", text, labels, registry=registry)

        def gauge(name: str, text: str) -> Gauge:
            return Gauge(f"haltmon_bridge_{name}", text, ["dataset"], registry=registry)

        self.live = gauge("live", "1 while connected, caught up and able to publish.")
        self.reached = gauge("reached_timestamp_seconds", "The time up to which it has published.")
        self.breaks = counter("breaks", "Connections that failed or were lost.", "dataset")
        self.gaps = counter("gaps", "Times that records were lost for good.", "dataset")
        self.records = counter("records", "Market data records received.", "dataset", "outcome")
        self.events = counter("events", "Events committed.", "topic")
        self.log_failures = counter("log_failures", "Times that the log could not be used.")
        for dataset in datasets:
            for metric in (self.live, self.breaks, self.gaps):
                metric.labels(dataset.name)
            for outcome in OUTCOMES:
                self.records.labels(dataset.name, outcome)
