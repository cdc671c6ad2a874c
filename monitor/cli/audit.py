"""`haltmon audit` and `haltmon report`: a past Business Day, from the log or an archive."""

import json
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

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
from monitor.cli.outputs import output_file, room_needed
from monitor.config import ConfigError

if TYPE_CHECKING:
    from monitor.audit.archive.log import ArchiveLog
    from monitor.config.settings import Settings
    from monitor.log.base import Log

app = typer.Typer(
    help="Check, archive or export the record of a Business Day.", no_args_is_help=True
)

DayArgument = Annotated[
    str | None, typer.Argument(metavar="[DATE]", help="The Business Day. An archive needs none.")
]
ArchiveOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Read this archive in place of the log.")
]
_T = TypeVar("_T")


class Format(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"


@app.command()
@room_needed()
def verify(
    day: DayArgument = None,
    archive: ArchiveOption = None,
    public_key: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Require that this key signed the archive."),
    ] = None,
    config: ConfigOption = None,
    kafka: KafkaOption = None,
    prefix: PrefixOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a day again from its input, and confirm every record."""
    from monitor.audit.archive import keys
    from monitor.audit.archive.verify import verify_archive
    from monitor.audit.verify import verify_day
    from monitor.cli.audit_output import verdict_lines

    wanted = _day_or_archive(day, archive)
    if isinstance(wanted, Path):
        with _configuration_errors():
            trusted = keys.public_key(public_key) if public_key else None
        verdict = run_async(verify_archive(wanted, trusted))
        _require_day(day if archive else None, wanted, verdict.day)
    elif public_key:
        fail("--public-key needs --archive: only an archive is signed")
    else:
        settings = settings_from(config, kafka=kafka, prefix=prefix)
        verdict = _from_log(settings, lambda log: verify_day(log, wanted))
    print(json.dumps(verdict.fields()) if as_json else "\n".join(verdict_lines(verdict)))
    if not verdict.is_verified:
        raise typer.Exit(INCOMPLETE)


@app.command()
@room_needed()
def archive(
    day: Annotated[str, typer.Argument(metavar="DATE", help="The Business Day.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="The default is PREFIX-DATE.zip."),
    ] = None,
    key: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Sign with this key, in place of archive.key_file."),
    ] = None,
    config: ConfigOption = None,
    kafka: KafkaOption = None,
    prefix: PrefixOption = None,
) -> None:
    """Write one file that holds all that a day's proof needs, and verify it."""
    from monitor.audit.archive import keys
    from monitor.audit.archive.layout import file_name
    from monitor.audit.archive.write import CannotWrite, write_archive
    from monitor.cli.audit_output import archived_lines

    business_day, settings = date_from(day), settings_from(config, kafka=kafka, prefix=prefix)
    if output == Path("-"):
        fail("an archive is verified as it is written, so it needs a file")
    path, key = (
        output or Path(file_name(settings.prefix, business_day)),
        key or settings.archive.key_file,
    )
    with _configuration_errors():
        signer = keys.private_key(key) if key else None
    try:
        verdict, written = _from_log(
            settings, lambda log: write_archive(log, business_day, path, signer)
        )
    except CannotWrite as error:
        fail(error)
    print("\n".join(archived_lines(verdict, written)))
    if verdict.problem:
        raise typer.Exit(INCOMPLETE)


@app.command()
@room_needed()
def keygen(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The public key is FILE.pub.")
    ] = Path("haltmon-archive.key"),
) -> None:
    """Make a key pair for signing archives."""
    from monitor.audit.archive.keys import make_key

    if output == Path("-"):
        fail("a key pair needs a file")
    with _configuration_errors():
        public = make_key(output)
    print(f"Private key: {output}. Keep it secret, and name it in archive.key_file.")
    print(f"Public key:  {public}. Give it to whoever will verify the archives.")


@app.command()
@room_needed()
def export(
    day: DayArgument = None,
    archive: ArchiveOption = None,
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

    _, records = _records(day, archive, journal, config=config, kafka=kafka, prefix=prefix)
    by_name = Format.CSV if output and output.suffix.lower() == ".csv" else Format.JSONL
    with output_file(output or Path("-")) as stream:
        (write_csv if (file_format or by_name) == Format.CSV else write_json_lines)(records, stream)


@room_needed()
def report(
    day: DayArgument = None,
    archive: ArchiveOption = None,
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

    business_day, records = _records(day, archive, config=config, kafka=kafka, prefix=prefix)
    page = render_report(records, f"VX halts: Business Day {business_day}")
    output = output or Path(f"haltmon-{business_day}.html")
    with output_file(output) as stream:
        stream.write(page)
    if output != Path("-"):
        print(output)


def _from_log(settings: "Settings", read: Callable[["Log"], Awaitable[_T]]) -> _T:
    from monitor.log.connect import open_log

    async def work() -> _T:
        async with open_log(settings, create=False) as log:
            return await read(log)

    return run_async(work())


def _day_or_archive(day: str | None, archive: Path | None) -> date | Path:
    """An archive may also stand in the place of the date."""
    from monitor.audit.archive.label import is_archive

    if archive:
        return archive
    if day is None:
        fail("give the DATE of a Business Day, or --archive FILE")
    # One that is missing or damaged should be called so, and not a bad date.
    return Path(day) if day.endswith(".zip") or is_archive(Path(day)) else date_from(day)


def _require_day(day: str | None, archive: Path, held: date | None) -> None:
    if day and held and date_from(day) != held:
        fail(f"{archive} holds Business Day {held}, not {day}", INCOMPLETE)


def _records(
    day: str | None, archive: Path | None, journal: bool = False, **flags: Any
) -> tuple[date, list[dict[str, Any]]]:
    from monitor.audit.history import read_day
    from monitor.journal.chain import OUTPUT_CHAINS

    topics = (*OUTPUT_CHAINS, "audit") if journal else OUTPUT_CHAINS
    wanted = _day_or_archive(day, archive)
    if isinstance(wanted, Path):
        with opened_archive(wanted) as log:
            business_day = log.manifest.business_day
            records = run_async(read_day(log, business_day, topics))
        _require_day(day if archive else None, wanted, business_day)
    else:
        business_day = wanted
        records = _from_log(settings_from(**flags), lambda log: read_day(log, wanted, topics))
    if not records:
        fail(f"nothing is recorded for Business Day {business_day}", INCOMPLETE)
    return business_day, records


@contextmanager
def opened_archive(path: Path) -> Iterator["ArchiveLog"]:
    from monitor.audit.archive.layout import BadArchive
    from monitor.audit.archive.log import open_archive

    try:
        with _configuration_errors(), open_archive(path) as log:
            yield log
    except BadArchive as error:
        fail(f"{path}: {error}", INCOMPLETE)


@contextmanager
def _configuration_errors() -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        fail(error)
