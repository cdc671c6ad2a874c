"""`haltmon run` and `haltmon worker`."""

import logging
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.common import (
    ConfigOption,
    HttpOption,
    KafkaOption,
    MqttOption,
    PrefixOption,
    RulesOption,
    fail,
    run_async,
    settings_from,
)

if TYPE_CHECKING:
    from prometheus_client import CollectorRegistry

ClockOption = Annotated[
    str | None,
    typer.Option(
        metavar="wall|event",
        help="wall (the default) for a live feed; event to play back history.",
    ),
]
MetricsOption = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="Serve Prometheus metrics here.")
]


def serve_metrics(metrics: str | None) -> "CollectorRegistry":
    """A new registry, served at this address if there is one."""
    from prometheus_client import CollectorRegistry, start_http_server

    from monitor.config.common import split_address

    registry = CollectorRegistry()
    if metrics:
        try:
            host, port = split_address(metrics)
            start_http_server(port, host, registry)
        except (OSError, ValueError) as error:
            fail(f"cannot serve metrics on {metrics}: {error}")
    return registry


def run(
    config: ConfigOption = None,
    kafka: KafkaOption = None,
    prefix: PrefixOption = None,
    clock: ClockOption = None,
    rules: RulesOption = None,
    http: HttpOption = None,
    mqtt: MqttOption = None,
) -> None:
    """Run the daemon. A second one with the same prefix stands by."""
    from monitor.daemon.instance import Instance
    from monitor.daemon.logs import configure_logs
    from monitor.daemon.service import daemon_jobs, run_until_stopped
    from monitor.log.connect import open_log
    from monitor.notify import deliver
    from monitor.web.server import serve

    settings = settings_from(
        config, kafka=kafka, prefix=prefix, clock=clock, rules=rules, http=http, mqtt=mqtt
    )
    configure_logs(settings.log_level, settings.instance)
    if warning := settings.old_rules_warning:
        logging.getLogger(__name__).warning(warning)

    async def work() -> None:
        async with open_log(settings) as log:
            instance = Instance(settings, log)
            await run_until_stopped([serve(instance), *daemon_jobs(instance), deliver(instance)])

    run_async(work())


def worker(
    config: ConfigOption = None,
    kafka: KafkaOption = None,
    prefix: PrefixOption = None,
    clock: ClockOption = None,
    rules: RulesOption = None,
    metrics: MetricsOption = None,
) -> None:
    """Run a surveillance worker. Workers share the activity partitions."""
    from monitor.daemon.logs import configure_logs
    from monitor.daemon.service import run_until_stopped, worker_jobs
    from monitor.log.connect import open_log

    settings = settings_from(config, kafka=kafka, prefix=prefix, clock=clock, rules=rules)
    if settings.policy.surveillance.mode != "workers":
        fail('a worker needs surveillance.mode = "workers", set both here and for the daemon')
    configure_logs(settings.log_level, settings.instance)
    registry = serve_metrics(metrics)

    async def work() -> None:
        async with open_log(settings) as log:
            await run_until_stopped(worker_jobs(settings, log, registry))

    run_async(work())
