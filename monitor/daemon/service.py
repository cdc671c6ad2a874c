"""Runs a daemon or a worker: all its tasks together, until a signal or a fatal error."""

import asyncio
import gc
import logging
import signal
import time
from collections.abc import Coroutine
from typing import Any

from prometheus_client import CollectorRegistry

from monitor.config.settings import Settings
from monitor.config.topics import WORKER_TOPICS
from monitor.daemon.archiving import Archiving
from monitor.daemon.background import Background
from monitor.daemon.decision_processor import DecisionProcessor
from monitor.daemon.election import LeaderElection
from monitor.daemon.instance import Instance
from monitor.daemon.metrics.pipeline import WorkerMetrics
from monitor.daemon.surveillance_processor import SurveillanceProcessor
from monitor.daemon.watcher import Watcher
from monitor.log.base import Log
from monitor.market.calendar import Calendar

_logger = logging.getLogger(__name__)

Job = Coroutine[Any, Any, None]


def daemon_jobs(instance: Instance) -> list[Job]:
    settings, log = instance.settings, instance.log
    topics = settings.topics_in_use
    if settings.policy.surveillance.mode == "background":
        # These are created apart, so that a refusal cannot stop the daemon.
        topics = [name for name in topics if name not in WORKER_TOPICS]
    # The holidays take a moment to load, which the first event should not wait for.
    Calendar().session_at(time.time_ns())

    def processor_for(partition: int) -> DecisionProcessor | None:
        """There is one leader, however many partitions the topic was created with."""
        background = Background(settings, instance.metrics)
        return DecisionProcessor(settings, log, background) if partition == 0 else None

    election = LeaderElection(settings, log, instance.watcher, "election", processor_for, topics)
    return [election.run(), instance.view.follow(), Archiving(instance).run()]


def worker_jobs(settings: Settings, log: Log, registry: CollectorRegistry) -> list[Job]:
    def processor_for(partition: int) -> SurveillanceProcessor:
        return SurveillanceProcessor(settings, log, partition)

    watcher = Watcher(WorkerMetrics(registry))
    return [
        LeaderElection(
            settings, log, watcher, "activity", processor_for, settings.topics_in_use
        ).run()
    ]


async def run_until_stopped(jobs: list[Job]) -> None:
    """A job may finish; one that fails ends them all, and its error is raised."""
    stopped: asyncio.Future[None] = asyncio.Future()

    def stop(task: asyncio.Task[None] | None = None) -> None:
        error = task.exception() if task and not task.cancelled() else None
        if not stopped.done() and error:
            stopped.set_exception(error)
        elif not stopped.done() and task is None:
            stopped.set_result(None)

    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop)
    # Quotes are short-lived tuples without cycles; collecting them every 700 is wasted work.
    gc.freeze()
    gc.set_threshold(50_000)
    tasks = [asyncio.create_task(job) for job in jobs]
    for task in tasks:
        task.add_done_callback(stop)
    try:
        await stopped
    finally:
        _logger.info("stopping")
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
