"""`haltmon preview`."""

import json
import time
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.common import (
    INCOMPLETE,
    ConfigOption,
    JsonOption,
    KafkaOption,
    counted,
    fail,
    run_async,
    settings_from,
    warn,
)
from monitor.cli.terminal import printable
from monitor.market.events import Rejected
from monitor.market.origin import FILE, Origin
from monitor.market.times import MILLISECOND

if TYPE_CHECKING:
    from monitor.config.settings import Settings
    from monitor.market.mapping import Source

# Where a record is, its value, and its timestamp in milliseconds.
_Record = tuple[Origin, bytes, int]


def preview(
    file: Annotated[
        str | None,
        typer.Argument(
            metavar="[FILE]", help="JSON records; - is standard input. Without it, the topic."
        ),
    ] = None,
    config: ConfigOption = None,
    topic: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which source, if there are several.")
    ] = None,
    kafka: KafkaOption = None,
    limit: Annotated[
        int,
        typer.Option(
            metavar="N", min=1, max=100_000, help="The file's first N records, or the topic's last."
        ),
    ] = 20,
    as_json: JsonOption = False,
) -> None:
    """Show what a mapping makes of a sample of records. It publishes nothing."""
    from monitor.feeds.preview import PASSED_OVER, READ, REJECTED, Preview

    settings = settings_from(config, kafka=kafka)
    source = _chosen(settings.policy.sources, topic)
    if file is None and not settings.kafka.address:
        fail("name a file of records, or give --kafka to read the topic")
    shown = Preview(source, settings.policy)
    for record in (
        run_async(_from_topic(settings, source.topic, limit))
        if file is None
        else islice(_from_file(file, source), limit)
    ):
        for outcome in (
            [shown.of_rejection(record)]
            if isinstance(record, Rejected)
            else shown.of_record(*record)
        ):
            print(json.dumps(outcome.as_json()) if as_json else printable(outcome))
    counts = shown.counts
    if not counts:
        fail(f"{file or source.topic} has no records", INCOMPLETE)
    warn(", ".join(f"{counts[result]:,} {result}" for result in (READ, PASSED_OVER, REJECTED)))
    for name, path in shown.unused_paths().items():
        warn(f"no record has a value at {path}, the path of {name}")
    for path in shown.unused_filters():
        warn(f"no record has a value at {path}, a path in only")
    for doubt in shown.doubts:
        warn(doubt)
    if shown.crossed:
        warn(f"the bid is above the ask in {counted(shown.crossed, 'quote')}, which no rule reads")
    raise typer.Exit(INCOMPLETE if counts[REJECTED] or not counts[READ] else 0)


def _chosen(sources: "tuple[Source, ...]", topic: str | None) -> "Source":
    if not sources:
        fail("the configuration has no [[sources]]: give --config with a file that has")
    chosen = [each for each in sources if topic in (None, each.topic)]
    if len(chosen) != 1:
        fail(f"give --topic with one of {', '.join(each.topic for each in sources)}")
    return chosen[0]


def _from_file(path: str, source: "Source") -> Iterator[_Record | Rejected]:
    from monitor.feeds.options import FileProblem, ReadOptions
    from monitor.feeds.preview import sample_rows

    now = time.time_ns() // MILLISECOND
    if source.mapping.needs_record_time:
        warn("a file's records have no timestamp, so the present time stands in for @timestamp")
    try:
        name, batches = sample_rows(path, ReadOptions())
        for rows in batches:
            if isinstance(rows, Rejected):
                yield rows
            else:
                yield from (((name, FILE, line, 0), raw, now) for line, raw in rows)
    except FileProblem as error:
        fail(error)


async def _from_topic(settings: "Settings", topic: str, limit: int) -> list[_Record]:
    """It joins no consumer group and commits no offset."""
    from monitor.log.connect import open_log
    from monitor.log.scan import slices

    records: list[_Record] = []
    async with open_log(settings, create=False) as log, log.reader() as reader:
        if not await log.existing([topic]):
            fail(f"the topic {topic} does not exist, or may not be read", INCOMPLETE)
        for tp in await reader.partitions([topic]):
            start, end = await reader.span(tp)
            # A transaction's marker takes an offset too.
            async for found in slices(reader, tp, max(start, end - 2 * limit), end):
                for (offset, value), ms in zip(found.rows, found.timestamps, strict=True):
                    records.append(((topic, tp.partition, offset, 0), value, ms))
    newest = sorted(records, key=lambda record: (record[2], record[0]))[-limit:]
    return sorted(newest, key=lambda record: record[0])
