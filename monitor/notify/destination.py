"""What MQTT and webhooks have in common: how they fail, and how that is counted."""

import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence

from prometheus_client import CollectorRegistry, Counter, Gauge

from monitor.engine.context import Record
from monitor.log.base import LogError
from monitor.notify.tasks import Job

_logger = logging.getLogger(__name__)

# From a record's type to its topic.
TOPICS = {"decision": "decisions", "alert": "alerts"}
_REPEAT_LOG_SECONDS = 60


class Undelivered(Exception):
    """It may work later. The message holds no secret."""


class Refused(Undelivered):
    """The receiver objects to this one record."""


class DeliveryMetrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        def counter(name: str, text: str) -> Counter:
            return Counter(f"haltmon_{name}", text, ["destination"], registry=registry)

        def gauge(name: str, text: str) -> Gauge:
            return Gauge(f"haltmon_{name}", text, ["destination"], registry=registry)

        self.backlog = gauge("delivery_backlog_records", "Records waiting. 0 on a standby.")
        self.connected = gauge(
            "delivery_connected", "MQTT is connected, or a webhook's last request did not fail."
        )
        self.delivered = counter("deliveries", "Decisions and alerts that were acknowledged.")
        self.failures = counter("delivery_failures", "Attempts that failed.")
        self.skipped = counter("delivery_skipped", "Records given up, which will never arrive.")


class Meter:
    """One destination's series, and its lines in the daemon's log."""

    def __init__(self, metrics: DeliveryMetrics, name: str) -> None:
        self._name = name
        self.backlog = metrics.backlog.labels(name)
        self.connected = metrics.connected.labels(name)
        self._delivered = metrics.delivered.labels(name)
        self._failures = metrics.failures.labels(name)
        self._skipped = metrics.skipped.labels(name)
        self._logged: dict[str, float] = {}

    def delivered(self, count: int) -> None:
        self._delivered.inc(count)
        if self._logged:
            _logger.info("delivering again", extra={"destination": self._name})
            self._logged.clear()

    def failed(self, error: Exception) -> None:
        self._failures.inc()
        # What a library says of an error that we did not foresee could hold a URL.
        is_ours = isinstance(error, Undelivered | LogError)
        cause, now = str(error) if is_ours else type(error).__name__, time.monotonic()
        self._logged = {
            each: at for each, at in self._logged.items() if now - at < _REPEAT_LOG_SECONDS
        }
        if cause not in self._logged:
            self._logged[cause] = now
            _logger.warning("cannot deliver", extra={"destination": self._name, "cause": cause})

    def skipped(self, cause: str, **which: object) -> None:
        self._skipped.inc()
        _logger.error(
            "delivery skipped", extra={"destination": self._name, "cause": cause, **which}
        )


class Destination(ABC):
    name: str
    topics: tuple[str, ...] = tuple(TOPICS.values())
    # Whether it can put several records into one message.
    folds = False

    def wants(self, record: Record) -> bool:
        return True

    async def ready(self) -> None:  # noqa: B027
        """Return once a message may be sent."""

    def how_many(self, waiting: Sequence[Record]) -> int:
        """How many of these, from the first, go in the next message."""
        return 1

    async def send_folded(self, records: Sequence[Record]) -> None:
        """As `send`, for the records that `how_many` chose."""
        raise NotImplementedError

    @abstractmethod
    async def send(self, topic: str, record: Record, value: bytes) -> None:
        """Return once the receiver has acknowledged, or raise `Undelivered`."""

    @abstractmethod
    def jobs(self, meter: Meter) -> list[Job]:
        """What it runs beside its sender, until cancelled."""
