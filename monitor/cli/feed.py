"""`haltmon feed`."""

from typing import Annotated

import typer

from monitor.cli.common import (
    INCOMPLETE,
    ConfigOption,
    KafkaOption,
    PrefixOption,
    run_async,
    settings_from,
    warn,
)


def feed(
    files: Annotated[list[str], typer.Argument(metavar="FILE...")],
    kafka: KafkaOption = None,
    prefix: PrefixOption = None,
    speed: float | None = None,
    config: ConfigOption = None,
) -> None:
    """Publish files to the input topics."""
    from monitor.feeds.batches import as_parcels
    from monitor.feeds.files import Files
    from monitor.feeds.options import ReadOptions
    from monitor.feeds.publish import publish, steady
    from monitor.log.connect import open_log

    settings = settings_from(config, kafka=kafka, prefix=prefix)
    source = Files(files, ReadOptions(settings.policy))
    source.check()
    bad = []

    async def work() -> None:
        async with open_log(settings) as log:
            pace = steady(speed) if speed else None
            await publish(log, source.batches(as_parcels), pace=pace, on_rejected=bad.append)

    run_async(work())
    for each in bad:
        warn(f"{each.origin[0]}:{each.origin[2]}: {each.reason}")
    raise typer.Exit(INCOMPLETE if bad else 0)
