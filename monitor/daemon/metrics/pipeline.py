"""Metrics about reading and committing, counted once a commit by the process that made it."""

import time
from collections import Counter as Tally
from collections.abc import Iterable, Iterator
from itertools import product

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, Metric, ProcessCollector
from prometheus_client.registry import Collector

from monitor.daemon.metrics.gauges import gauge
from monitor.daemon.metrics.kinds import ALERT_KINDS, FINDING_KINDS, OTHER
from monitor.engine.alerts.queue import CRITICAL, SEVERITIES, WARNING, is_alarm
from monitor.engine.context import Record
from monitor.engine.records import is_alert, is_decision
from monitor.engine.rulesets import HOLD_RULES
from monitor.journal.checkpoint import Checkpoint
from monitor.journal.input_partition import WORKER_OUTPUT
from monitor.log.base import LogError
from monitor.market.events import FEEDS
from monitor.market.times import SECOND, parse_ts

# A leader commits every second. After this long without a commit, its lag is out of date.
_LAG_LIFE_SECONDS = 10
_QUICK_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60)
_HUMAN_BUCKETS = (5, 10, 20, 30, 60, 120, 300, 600, 900, 1800, 3600)


def _counter(registry: CollectorRegistry, name: str, text: str, **labels: Iterable[str]) -> Counter:
    """With every series at zero, so that `increase` sees the first count."""
    counter = Counter(f"haltmon_{name}", text, list(labels), registry=registry)
    for values in product(*labels.values()) if labels else ():
        counter.labels(*values)
    return counter


class PipelineMetrics(Collector):
    """What a daemon and a worker both count, for the feeds that are this process's to count."""

    def __init__(self, registry: CollectorRegistry, feeds: tuple[str, ...]) -> None:
        self._feeds = feeds
        self._uncommitted = Tally[str]()
        self._lags: dict[str, tuple[float, dict[str, int]]] = {}
        self._events = _counter(registry, "events", "Events read and committed.", feed=feeds)
        self._rejections = _counter(registry, "rejections", "Events refused.", feed=feeds)
        self._failures = _counter(
            registry, "log_failures", "Times that the log failed, or failed in a new way."
        )
        self._commit_seconds = Histogram(
            "haltmon_commit_duration_seconds",
            "The time that a commit takes.",
            buckets=_QUICK_BUCKETS,
            registry=registry,
        )
        registry.register(self)
        ProcessCollector(registry=registry)

    def applied(self, counts: dict[str, int]) -> None:
        self._uncommitted.update(counts)

    def committed(
        self, checkpoint: Checkpoint, records: list[Record], seconds: float, lag: dict[str, int]
    ) -> None:
        self._commit_seconds.observe(seconds)
        self._lags[checkpoint.owner] = time.monotonic(), lag
        origins = (each["origin"] or {} for each in records if each["type"] == "rejected")
        rejections = Tally(checkpoint.feeds.get(origin.get("topic", "")) for origin in origins)
        for feed in self._feeds:
            self._count(checkpoint, feed, self._uncommitted[feed], rejections[feed])
        self._uncommitted.clear()

    def _count(self, checkpoint: Checkpoint, feed: str, events: int, rejections: int) -> None:
        if events:
            self._events.labels(feed).inc(events)
        if rejections:
            self._rejections.labels(feed).inc(rejections)

    def failed(self, error: LogError) -> None:
        self._failures.inc()
        # The next leader reads these again.
        self._uncommitted.clear()

    def collect(self) -> Iterator[Metric]:
        behind, now = Tally[str](), time.monotonic()
        # A copy, because a worker serves its metrics from a thread.
        for committed_at, lag in list(self._lags.values()):
            if now - committed_at < _LAG_LIFE_SECONDS:
                behind.update(lag)
        text = "Records written to the feed's topics and not yet applied."
        yield gauge("lag_records", text, behind, feed=self._feeds)


class WorkerMetrics(PipelineMetrics):
    """A worker reads the market too, and decides for itself. Those are the daemon's to count."""

    def __init__(self, registry: CollectorRegistry) -> None:
        super().__init__(registry, ("activity",))
        self._findings = _counter(registry, "worker_findings", "Findings passed to the daemon.")

    def committed(
        self, checkpoint: Checkpoint, records: list[Record], seconds: float, lag: dict[str, int]
    ) -> None:
        super().committed(checkpoint, records, seconds, lag)
        self._findings.inc(sum(each["type"] == "finding" for each in records))


class DaemonMetrics(PipelineMetrics):
    def __init__(self, registry: CollectorRegistry) -> None:
        super().__init__(registry, (*FEEDS, WORKER_OUTPUT))
        self._decisions = _counter(
            registry,
            "decisions",
            "Decisions published. Each product has its own.",
            action=("halt", "release", "resume", "extend"),
            rule=HOLD_RULES,
        )
        self._alerts = _counter(registry, "alerts", "Alerts raised.", kind=(*ALERT_KINDS, OTHER))
        self._alarms = _counter(
            registry, "alarms", "Alerts that called for a person.", severity=(WARNING, CRITICAL)
        )
        self._findings = _counter(
            registry, "findings", "Findings, the workers' included.", kind=(*FINDING_KINDS, OTHER)
        )
        self._latency = Histogram(
            "haltmon_decision_latency_seconds",
            "From when a decision takes effect to the end of its commit. Wall clock only.",
            buckets=_QUICK_BUCKETS,
            registry=registry,
        )
        self._acknowledgement = Histogram(
            "haltmon_acknowledgement_seconds",
            "From an alert to its acknowledgement, on the engine's clock.",
            ["severity"],
            buckets=_HUMAN_BUCKETS,
            registry=registry,
        )
        for severity in SEVERITIES:
            self._acknowledgement.labels(severity)
        self.surveillance_lag = Gauge(
            "haltmon_surveillance_lag_seconds",
            "The background worker has checked all activity written this long ago. 0 without one.",
            registry=registry,
        )
        self.surveillance_restarts = _counter(
            registry, "surveillance_restarts", "Times that the background worker stopped."
        )

    def background_committed(self, events: int, rejections: int, lag: int) -> None:
        self._events.labels("activity").inc(events)
        self._rejections.labels("activity").inc(rejections)
        self._lags["background"] = time.monotonic(), {"activity": lag}

    def committed(
        self, checkpoint: Checkpoint, records: list[Record], seconds: float, lag: dict[str, int]
    ) -> None:
        finished = time.time_ns()
        super().committed(checkpoint, records, seconds, lag)
        alerts, findings = Tally[str](), Tally[str]()
        for record in records:
            if record["type"] == "finding":
                findings[record["kind"]] += 1
            elif is_alert(record):
                alerts[record["kind"]] += 1
                if is_alarm(record):
                    self._alarms.labels(record["severity"]).inc()
            elif record["type"] == "alert_update" and record["change"] == "acknowledged":
                self._acknowledgement.labels(record["severity"]).observe(record["open_seconds"])
            elif is_decision(record):
                self._decisions.labels(record["action"], record["rule"]).inc()
                # On the event clock the difference would be the age of the history being played.
                if checkpoint.clock == "wall":
                    self._latency.observe(max(0, finished - parse_ts(record["ts"])) / SECOND)
        _count_kinds(self._alerts, alerts, ALERT_KINDS)
        _count_kinds(self._findings, findings, FINDING_KINDS)


def _count_kinds(counter: Counter, counts: Tally[str], known: tuple[str, ...]) -> None:
    """A worker of a later release may report a kind that this one does not have."""
    for kind, count in counts.items():
        counter.labels(kind if kind in known else OTHER).inc(count)
