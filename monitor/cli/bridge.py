"""`haltmon bridge`."""

import time
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.common import (
    ConfigOption,
    KafkaOption,
    PrefixOption,
    fail,
    run_async,
    settings_from,
)
from monitor.cli.run import MetricsOption, serve_metrics
from monitor.config import ConfigError


def bridge(
    config: ConfigOption = None,
    kafka: KafkaOption = None,
    prefix: PrefixOption = None,
    key_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Holds the API key. Without it, DATABENTO_API_KEY."),
    ] = None,
    dataset: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only XCBF.PITCH, or only GLBX.MDP3.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Where a first run begins. The default is now."),
    ] = None,
    gateway: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="In place of Databento's gateways.")
    ] = None,
    metrics: MetricsOption = None,
) -> None:
    """Publish Databento's live VX and E-mini data to the input topics."""
    if find_spec("databento") is None:
        fail("the bridge needs the databento extra: pip install 'haltmon[databento]'")
    from monitor.config.common import split_address
    from monitor.daemon.bridge.datasets import DATASETS
    from monitor.daemon.bridge.key import read_key
    from monitor.market.errors import InvalidInput
    from monitor.market.times import parse_ts

    settings = settings_from(config, kafka=kafka, prefix=prefix)
    names = list(DATASETS) if dataset is None else [dataset.strip().upper()]
    if names[0] not in DATASETS:
        fail(f"--dataset must be {' or '.join(DATASETS)}")
    try:
        since = None if start is None else parse_ts(start)
    except InvalidInput as error:
        fail(f"--start: {error}")
    if since and since > time.time_ns():
        fail("--start is in the future")
    try:
        address = None if gateway is None else split_address(gateway)
        read_key(key_file)
    except (ConfigError, ValueError) as error:
        fail(error)

    from monitor.daemon.bridge.metrics import BridgeMetrics
    from monitor.daemon.bridge.service import Bridge
    from monitor.daemon.logs import configure_logs
    from monitor.daemon.service import run_until_stopped
    from monitor.log.connect import open_log

    configure_logs(settings.log_level, settings.instance)
    datasets = [DATASETS[name] for name in names]
    measured = BridgeMetrics(serve_metrics(metrics), datasets)

    async def work() -> None:
        async with open_log(settings) as log:
            service = Bridge(log, settings.policy, measured, datasets, key_file, address, since)
            await run_until_stopped([service.run()])

    run_async(work())
