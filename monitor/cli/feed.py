"""`haltmon feed`."""

from typing import Annotated

import typer

from monitor.cli.common import (
    INCOMPLETE,
    ConfigOption,
    KafkaOption,
    PrefixOption,
    counted,
    fail,
    run_async,
    settings_from,
    warn,
)
from monitor.cli.file_options import FileFlags, FilesArgument, with_file_flags


@with_file_flags
def feed(
    flags: FileFlags,
    files: FilesArgument,
    kafka: KafkaOption = None,
    prefix: PrefixOption = None,
    speed: Annotated[
        float | None,
        typer.Option(metavar="N", help="N times as fast as it happened. Without it, full speed."),
    ] = None,
    config: ConfigOption = None,
) -> None:
    """Publish files to the input topics, merged by time."""
    from monitor.feeds.batches import as_encoded_events
    from monitor.log.connect import open_log
    from monitor.log.publish import publish, steady
    from monitor.market.events import Rejected
    from monitor.market.origin import origin_text

    if speed is not None and not speed > 0:
        fail("--speed must be above 0")
    settings = settings_from(config, kafka=kafka, prefix=prefix)
    source = flags.open(files, settings.policy)
    source.check()
    rejected = 0

    def name(fault: Rejected) -> None:
        nonlocal rejected
        rejected += 1
        warn(f"{origin_text(fault.origin)}: {fault.reason}")

    async def send() -> int:
        async with open_log(settings) as log:
            pace = steady(speed) if speed else None
            return await publish(
                log, source.batches(as_encoded_events), pace=pace, on_rejected=name
            )

    sent = run_async(send())
    where = settings.kafka.address or f"the embedded log in {settings.data_dir}"
    refused = f"; rejected {rejected:,}" if rejected else ""
    print(f"Published {counted(sent, 'event')} to {where}{refused}")
    raise typer.Exit(INCOMPLETE if rejected else 0)
