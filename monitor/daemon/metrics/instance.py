"""What a daemon says of itself and of the market, each time Prometheus asks."""

from collections.abc import Iterator
from importlib.metadata import version
from typing import Any, Protocol

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily
from prometheus_client.registry import Collector

from monitor.config.settings import Settings
from monitor.daemon.metrics.board import board_metrics
from monitor.daemon.metrics.gauges import UNKNOWN, gauge, single
from monitor.daemon.state_view import StateView
from monitor.log.base import Log
from monitor.market.events import FEEDS


class Observed(Protocol):
    """What the collector needs to know of an instance."""

    settings: Settings
    log: Log
    view: StateView

    @property
    def is_active(self) -> bool: ...

    def problem(self) -> str | None: ...

    def board(self) -> dict[str, Any] | None: ...


class InstanceCollector(Collector):
    """Reads the state view's state, so it has to be collected on the event loop."""

    def __init__(self, instance: Observed) -> None:
        self._instance = instance
        self._version = version("haltmon")

    def collect(self) -> Iterator[Metric]:
        instance, settings = self._instance, self._instance.settings
        checkpoint = instance.view.checkpoint
        # An instance that was paused takes itself for active until it finds that it is fenced.
        is_active = instance.is_active and bool(
            checkpoint and checkpoint.instance == settings.instance
        )
        yield single("active", "1 if this instance is the one that commits.", is_active)
        yield single(
            "deciding",
            "1 if some instance is deciding and caught up, as seen from this one.",
            instance.problem() is None,
        )
        yield single(
            "commit_age_seconds",
            "Since this instance saw a commit by any instance.",
            instance.view.age_seconds if checkpoint else UNKNOWN,
        )
        yield CounterMetricFamily(
            "haltmon_throttled_seconds",
            "The time for which a Kafka quota has held up this instance.",
            instance.log.throttle.total_seconds,
        )
        yield gauge(
            "feed_unreadable",
            "1 while a topic or partition of the feed cannot be read.",
            dict.fromkeys(checkpoint.unreadable_feeds if checkpoint and is_active else (), 1),
            feed=FEEDS,
        )
        yield gauge(
            "instance_info",
            "This instance's release and configuration.",
            {},
            1,
            version=[self._version],
            rule_set=[settings.policy.rules],
            clock=[settings.clock],
        )
        # Only one instance speaks for the market, so nothing is counted twice or shown stale.
        board = instance.board() if is_active else None
        yield from board_metrics(board or {}, settings.policy.covered_products)
