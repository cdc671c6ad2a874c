"""Runs the bridge: a connection for each dataset, made again from the cursor after any break."""

import asyncio
import logging
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import databento_dbn as dbn

from monitor.config import ConfigError
from monitor.daemon.bridge.connection import Broken, Connection
from monitor.daemon.bridge.cursor import TOPIC, load_cursor
from monitor.daemon.bridge.datasets import QUOTES, Dataset
from monitor.daemon.bridge.key import read_key, without_key
from monitor.daemon.bridge.metrics import BridgeMetrics
from monitor.daemon.bridge.outbox import Outbox
from monitor.daemon.bridge.stream import Stream
from monitor.engine.policy import Policy
from monitor.log.base import Fenced, Log, LogError, LogFull, NotAllowed
from monitor.market.times import DAY, ts_text

# The gateway limits how fast one address may connect.
FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = 1.0, 15.0
_REPLAY_NS = DAY
_TOPICS = ("vx", "emini", "index", "reference", TOPIC)

_logger = logging.getLogger(__name__)


class _StartRefused(Broken):
    """The gateway no longer has the records from the time that was asked for."""


@dataclass
class Bridge:
    log: Log
    policy: Policy
    metrics: BridgeMetrics
    datasets: Sequence[Dataset]
    key_file: Path | None = None
    # In place of Databento's own.
    gateway: tuple[str, int] | None = None
    # Where a dataset with no cursor begins.
    since: int | None = None

    async def run(self) -> None:
        self._key = read_key(self.key_file)
        while True:
            try:
                await self._publish()
            except Fenced:
                raise Fenced(
                    "another bridge has taken over this prefix, or a transaction timed out"
                ) from None
            except (NotAllowed, LogFull):
                raise
            except LogError as error:
                # Whether the last commit happened is unknown. The stored cursor will tell.
                self.metrics.log_failures.inc()
                _logger.error("cannot publish, and will try again: %s", error)
                await asyncio.sleep(FIRST_RETRY_SECONDS)

    async def _publish(self) -> None:
        await self.log.create_topics(_TOPICS)
        async with self.log.writer("bridge") as writer:
            outbox = Outbox(await load_cursor(self.log), self.policy, self.metrics)
            jobs = [outbox.run(writer), *(self._follow(each, outbox) for each in self.datasets)]
            tasks = [asyncio.create_task(job) for job in jobs]
            try:
                await asyncio.gather(*tasks)
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.wait(tasks)

    async def _follow(self, dataset: Dataset, outbox: Outbox) -> None:
        delay, from_earliest = FIRST_RETRY_SECONDS, False
        while True:
            self._read_key_again()
            now = time.time_ns()
            stream = Stream(dataset, outbox.cursor, self.policy, self.metrics, now, self.since)
            starts = stream.starts() | ({QUOTES: 0} if from_earliest else {})
            place = outbox.cursor.get(dataset.name)
            reached = place and place.reached
            try:
                with closing(Connection(self._key, self.gateway)) as connection:
                    await connection.open(dataset, starts)
                    await self._relay(dataset, connection, stream, outbox)
            except Broken as error:
                self.metrics.breaks.labels(dataset.name).inc()
                why = without_key(str(error), self._key)
                if stream.is_caught_up or (place and place.reached != reached):
                    delay, from_earliest = FIRST_RETRY_SECONDS, False
                if isinstance(error, _StartRefused) and not from_earliest:
                    from_earliest = True
                    # A younger start is refused after the gateway's weekly restart.
                    if starts[QUOTES] < now - _REPLAY_NS:
                        self._gap(dataset, f"those after {ts_text(starts[QUOTES])} have aged out")
                _logger.error("%s: %s; connecting again in %g s", dataset.name, why, delay)
            finally:
                self.metrics.live.labels(dataset.name).set(0)
            await asyncio.sleep(delay)
            delay = min(delay * 2, LONGEST_RETRY_SECONDS)

    async def _relay(
        self, dataset: Dataset, connection: Connection, stream: Stream, outbox: Outbox
    ) -> None:
        _logger.info("%s: connected", dataset.name)
        is_live = False
        while True:
            records = await connection.read()
            outbox.add(dataset.feed, stream.take(records, time.time_ns()))
            for record in records:
                if isinstance(record, dbn.ErrorMsg):
                    self._on_error(dataset, record)
            if stream.is_caught_up and not is_live:
                is_live = True
                self.metrics.live.labels(dataset.name).set(1)
                _logger.info("%s: live", dataset.name)
            await outbox.wait_for_room()

    def _on_error(self, dataset: Dataset, error: dbn.ErrorMsg) -> None:
        if error.code == dbn.ErrorCode.SKIPPED_RECORDS_AFTER_SLOW_READING:
            self._gap(dataset, "the gateway skipped some")
        elif error.code == dbn.ErrorCode.REPLAY_DATA_AGED_OUT or "start time" in error.err.lower():
            raise _StartRefused(error.err)
        else:
            # Also for a symbol that does not resolve: with one parent, nothing would ever come.
            raise Broken(error.err)

    def _gap(self, dataset: Dataset, why: str) -> None:
        self.metrics.gaps.labels(dataset.name).inc()
        _logger.error("%s: records are lost: %s", dataset.name, why)

    def _read_key_again(self) -> None:
        """So that a key can be replaced without a restart."""
        try:
            self._key = read_key(self.key_file)
        except ConfigError as error:
            _logger.warning("keeping the key that was read before: %s", error)
