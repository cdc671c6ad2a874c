"""`haltmon replay`."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.common import INCOMPLETE, ConfigOption, RulesOption, fail, policy_from
from monitor.cli.file_options import FileFlags, FilesArgument, checked, with_file_flags
from monitor.cli.outputs import (
    discard_standard_output,
    output_file,
    require_no_archive,
    room_needed,
)

if TYPE_CHECKING:
    from monitor.cli.replay_output import Output
    from monitor.engine.context import Record
    from monitor.feeds.files import Files
    from monitor.feeds.replay.run import Replay
    from monitor.feeds.spool import Spool

_PROGRESS_FROM_BYTES = 2_000_000


@with_file_flags
@room_needed()
def replay(
    flags: FileFlags,
    files: FilesArgument,
    as_json: Annotated[
        bool, typer.Option("--json", help="Write one decision or alert a line, for programs.")
    ] = False,
    everything: Annotated[
        bool, typer.Option("--all", help="As --json, with findings and every other record.")
    ] = False,
    rules: RulesOption = None,
    thresholds: Annotated[
        str | None, typer.Option(metavar="FIRST,SECOND", help="Price-move points, in place of 5,8.")
    ] = None,
    until: Annotated[
        str | None,
        typer.Option(
            metavar="TS",
            help="Stop the clock here, not at the last event. Such as 2015-12-09T08:30:00-06:00.",
        ),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write an HTML report.")
    ] = None,
    archive: Annotated[
        bool, typer.Option("--archive", help="FILE is a day's archive. List what would differ.")
    ] = False,
    config: ConfigOption = None,
) -> None:
    """Run files through the engine, merged by time."""
    from monitor.audit.archive.label import is_archive
    from monitor.cli.replay_output import JsonOutput, TableOutput
    from monitor.feeds.spool import Spool

    output = JsonOutput(everything) if as_json or everything else TableOutput()
    if report:
        _check_report_path(report, files)
    if archive or any(is_archive(Path(name)) for name in files):
        from monitor.cli.replay_archive import replay_archive

        if given := flags.given():
            fail(f"{given[0]} does not apply to an archive, whose input is read as it was that day")
        changes = {"rules": rules, "thresholds": _thresholds(thresholds)}
        with _quiet_if_pipe_closes():
            replay_archive(files, output, report, config, until=until, **changes)
        return
    policy = policy_from(config, rules=rules, thresholds=_thresholds(thresholds))
    source = flags.open(files, policy)
    end = checked("--until", lambda text: _until(text, source), until)
    with _quiet_if_pipe_closes(), _fewer_collections(), closing(Spool["Record"]()) as spool:
        if source.rereadable:
            done = _play_files(source, end, spool)
        else:
            done = _play_live(source, end, output, spool if report else None)
        if report:
            _write_report(report, done, spool, source)
        if source.rereadable:
            for records in spool.pages():
                output.write(records)
        output.finish(done)
    raise typer.Exit(INCOMPLETE if done.counts["rejected"] else 0)


def _play_files(source: "Files", until: int | None, spool: "Spool[Record]") -> "Replay":
    """Output is held back, so that a file found to be out of order can be sorted and read again."""
    from monitor.feeds.order import OutOfOrder
    from monitor.feeds.replay.run import Replay

    with _progress(source) as on_batch:
        while True:
            attempt = Replay(source, until)
            try:
                for records in attempt.records(on_batch):
                    spool.add(records)
            except OutOfOrder:
                spool.clear()
            else:
                return attempt


def _play_live(
    source: "Files", until: int | None, output: "Output", spool: "Spool[Record] | None"
) -> "Replay":
    from monitor.feeds.replay.run import Replay

    source.check()
    played = Replay(source, until)
    for records in played.records():
        output.write(records)
        if spool:
            spool.add(records)
    return played


def _thresholds(text: str | None) -> dict[str, str] | None:
    if text is None:
        return None
    if len(points := text.split(",")) != 2:
        fail("--thresholds takes two numbers of points, such as 4,6.5")
    return {"first": points[0].strip(), "second": points[1].strip()}


def _until(text: str, source: "Files") -> int:
    from monitor.market.errors import InvalidInput
    from monitor.market.stamps import read_time
    from monitor.market.times import parse_ts

    try:
        return parse_ts(read_time(text, source.options.stamps), "the time")
    except InvalidInput as error:
        raise InvalidInput(f"{error}. Write it as 2015-12-09T09:00:00-06:00") from None


def _check_report_path(report: Path, files: list[str]) -> None:
    try:
        if not report.parent.is_dir() or report.is_dir():
            fail(f"--report: {report} is not a file in a folder that exists")
        if report.exists() and any(Path(name).exists() and report.samefile(name) for name in files):
            fail(f"--report: {report} is one of the files to replay")
    except OSError as error:
        fail(f"{error.filename}: {error.strerror}")
    require_no_archive(report)


def _write_report(path: Path, done: "Replay", spool: "Spool[Record]", source: "Files") -> None:
    from monitor.audit.report import render_report
    from monitor.feeds.replay.summary import report_notes

    title = "Replay of " + ", ".join(PurePath(file.name).name for file in source.inputs)
    notes = [*report_notes(done), *source.taken_as.values()]
    page = render_report(chain.from_iterable(spool.pages()), title, notes=notes)
    with output_file(path) as stream:
        stream.write(page)


@contextmanager
def _progress(source: "Files") -> Iterator[Callable[[], None]]:
    total = sum(file.size or 0 for file in source.inputs)
    if total < _PROGRESS_FROM_BYTES or not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Replaying", total=total)
        yield lambda: bar.update(task, completed=sum(file.position for file in source.inputs))


@contextmanager
def _fewer_collections() -> Iterator[None]:
    """Events hold no cycles, so looking for them in every batch is wasted time."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def _quiet_if_pipe_closes() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        discard_standard_output()
        raise typer.Exit from None
