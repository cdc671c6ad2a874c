"""`haltmon audit` and `haltmon report`: a past Business Day, from the log."""

import io
import json
import sys
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO, TypeVar

import typer

from monitor.cli.common import (
    INCOMPLETE,
    ConfigOption,
    JsonOption,
    KafkaOption,
    PrefixOption,
    date_from,
    fail,
    run_async,
    settings_from,
)

if TYPE_CHECKING:
    from monitor.config.settings import Settings
    from monitor.log.base import Log

app = typer.Typer(help="Check or export the record of a Business Day.", no_args_is_help=True)

DayArgument = Annotated[str, typer.Argument(metavar="DATE", help="The Business Day.")]
_T = TypeVar("_T")


class Format(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"


@app.command()
def verify(
    day: DayArgument,
    config: ConfigOption = None,
    kafka: KafkaOption = None,
    prefix: PrefixOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a day again from its input, and confirm every record."""
    from monitor.audit.verify import verify_day
    from monitor.cli.audit_output import verdict_lines

    business_day = date_from(day)
    settings = settings_from(config, kafka=kafka, prefix=prefix)
    verdict = _from_log(settings, lambda log: verify_day(log, business_day))
    print(json.dumps(verdict.fields()) if as_json else "\n".join(verdict_lines(verdict)))
    if not verdict.is_verified:
        raise typer.Exit(INCOMPLETE)


@app.command()
def export(
    day: DayArgument,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="The default is standard output."),
    ] = None,
    file_format: Annotated[
        Format | None,
        typer.Option("--format", help="The default is jsonl, or csv for a .csv FILE."),
    ] = None,
    journal: Annotated[
        bool, typer.Option("--journal", help="Add the order of inputs and clock ticks.")
    ] = False,
    config: ConfigOption = None,
    kafka: KafkaOption = None,
    prefix: PrefixOption = None,
) -> None:
    """Write a day's decisions, alerts, findings and Help Desk actions."""
    from monitor.audit.export import write_csv, write_json_lines

    records = _day(settings_from(config, kafka=kafka, prefix=prefix), date_from(day), journal)
    by_name = Format.CSV if output and output.suffix.lower() == ".csv" else Format.JSONL
    with _opened(output) as stream:
        (write_csv if (file_format or by_name) == Format.CSV else write_json_lines)(records, stream)


def report(
    day: DayArgument,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="The default is haltmon-DATE.html."),
    ] = None,
    config: ConfigOption = None,
    kafka: KafkaOption = None,
    prefix: PrefixOption = None,
) -> None:
    """Write a day's incident report as one HTML file."""
    from monitor.audit.report import render_report

    business_day = date_from(day)
    records = _day(settings_from(config, kafka=kafka, prefix=prefix), business_day)
    page = render_report(records, f"VX halts: Business Day {business_day}")
    output = output or Path(f"haltmon-{business_day}.html")
    with _opened(output) as stream:
        stream.write(page)
    if output != Path("-"):
        print(output)


def _from_log(settings: "Settings", read: Callable[["Log"], Awaitable[_T]]) -> _T:
    from monitor.log.connect import open_log

    async def work() -> _T:
        async with open_log(settings, create=False) as log:
            return await read(log)

    return run_async(work())


def _day(settings: "Settings", day: date, journal: bool = False) -> list[dict[str, Any]]:
    from monitor.audit.history import read_day
    from monitor.journal.chain import OUTPUT_CHAINS

    topics = (*OUTPUT_CHAINS, "audit") if journal else OUTPUT_CHAINS
    records = _from_log(settings, lambda log: read_day(log, day, topics))
    if not records:
        fail(f"nothing is recorded for Business Day {day}", INCOMPLETE)
    return records


@contextmanager
def _opened(path: Path | None) -> Iterator[TextIO]:
    if path is None or path == Path("-"):
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        yield sys.stdout
        return
    try:
        with path.open("w", encoding="utf-8", newline="") as stream:
            yield stream
    except OSError as error:
        fail(f"cannot write {path}: {error.strerror}")
