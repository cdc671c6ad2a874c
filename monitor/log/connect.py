"""Opens the log that the settings name."""

from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager

from monitor.config.settings import Settings
from monitor.log.base import Log
from monitor.log.embedded import EmbeddedLog
from monitor.log.kafka.log import KafkaLog


@asynccontextmanager
async def open_log(settings: Settings, *, create: bool = True) -> AsyncIterator[Log]:
    """Kafka is not contacted until it is used. `create` allows a new embedded log."""
    log: Log
    if settings.kafka.address:
        log = KafkaLog(settings.topic_names, settings.kafka, settings.prefix)
    else:
        path = settings.data_dir / f"{settings.prefix}.sqlite"
        log = EmbeddedLog(settings.topic_names, path, create=create)
    async with aclosing(log):
        yield log
