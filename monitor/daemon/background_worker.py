"""The background worker's process. `background.py` starts it, and again after any failure."""

import asyncio
import gc
import logging
import os
import pickle
import signal
import sys
import threading

import orjson
import uvloop
from prometheus_client import CollectorRegistry

from monitor.config.settings import Settings
from monitor.config.topics import WORKER_TOPICS
from monitor.daemon.consume_loop import lead
from monitor.daemon.logs import configure_logs
from monitor.daemon.metrics.pipeline import WorkerMetrics
from monitor.daemon.surveillance_processor import BackgroundProcessor
from monitor.daemon.watcher import Watcher
from monitor.journal.checkpoint import Checkpoint
from monitor.journal.codec import load_policy
from monitor.log.base import LogError
from monitor.log.connect import open_log

_logger = logging.getLogger("monitor.daemon.background_worker")

# A quarter of a contested core: halts come first, and a busy host cannot starve the checks.
_NICENESS = 5


class _PipedMetrics(WorkerMetrics):
    """The daemon serves these as its own."""

    def _count(self, checkpoint: Checkpoint, feed: str, events: int, rejections: int) -> None:
        lag = self._lags[checkpoint.owner][1].get(feed, 0)
        figures = {"events": events, "rejections": rejections, "lag": lag}
        standing = {"read_up_to": checkpoint.read_up_to, "outage": checkpoint.outages.get(feed)}
        os.write(sys.stdout.fileno(), orjson.dumps(figures | standing) + b"\n")


def _exit_with_the_daemon() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


async def _work(settings: Settings) -> None:
    async with open_log(settings) as log:
        await log.create_topics(WORKER_TOPICS)
        watcher = Watcher(_PipedMetrics(CollectorRegistry()))
        await lead(settings, log, BackgroundProcessor(settings, log), watcher, asyncio.Event())


def main() -> None:
    # Ctrl-C reaches both processes, and the daemon ends this one.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    given, policy = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_exit_with_the_daemon, daemon=True).start()
    settings = Settings.model_construct(policy=load_policy(policy), **given)
    configure_logs(settings.log_level, f"{settings.instance}/surveillance")
    # On the embedded log a halt may wait for this process's write lock, so it keeps its priority.
    if settings.kafka.address:
        os.nice(_NICENESS)
    gc.freeze()
    gc.set_threshold(50_000)
    try:
        uvloop.run(_work(settings))
    except LogError as error:
        _logger.error("cannot check activity", extra={"cause": str(error)})
        sys.exit(3)


if __name__ == "__main__":
    main()
