"""Prints a replay, for programs or for people."""

import shutil
import sys
import textwrap
from abc import ABC, abstractmethod

import orjson
import typer

from monitor.cli.common import warn
from monitor.cli.terminal import printable
from monitor.engine.context import Record
from monitor.feeds.replay.run import Replay
from monitor.feeds.replay.summary import blind_notes, summary
from monitor.feeds.replay.timeline import HEADINGS, timeline_rows

_COLOURS = {"HALT": "red", "RESUME": "green", "missing_reference": "yellow"}
_WIDTHS = (19, 17, 14)
_NARROWEST_TEXT = 30


class Output(ABC):
    def write(self, records: list[Record]) -> None:
        for record in records:
            if record["type"] == "rejected":
                origin = record["origin"] or {}
                warn(f"{origin.get('file')}:{origin.get('line')}: {record['reason']}")
        self._write(records)
        sys.stdout.flush()

    @abstractmethod
    def _write(self, records: list[Record]) -> None: ...

    @abstractmethod
    def finish(self, replay: Replay) -> None: ...


class JsonOutput(Output):
    def __init__(self, everything: bool) -> None:
        self._everything = everything

    def _write(self, records: list[Record]) -> None:
        for record in records:
            if self._everything or record["type"] in ("decision", "alert"):
                sys.stdout.buffer.write(orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE))

    def finish(self, replay: Replay) -> None:
        """Output with no decision in it would pass for a quiet day."""
        if not replay.counts["decision"]:
            for note in blind_notes(replay):
                warn(note)


class TableOutput(Output):
    """Each row is printed as it comes, so the columns' widths are fixed."""

    def __init__(self) -> None:
        self._headed = False

    def _write(self, records: list[Record]) -> None:
        for row in timeline_rows(records):
            if not self._headed:
                self._headed = True
                _print_row(HEADINGS, _WIDTHS)
            _print_row(row, _WIDTHS, _COLOURS.get(row[1]))

    def finish(self, replay: Replay) -> None:
        if self._headed:
            print()
        for row in summary(replay):
            _print_row(row, (14,), "yellow" if row[0] == "Blind" else None)


def _print_row(cells: tuple[str, ...], widths: tuple[int, ...], colour: str | None = None) -> None:
    *fixed, text = map(printable, cells)
    lead = "".join(f"{cell:<{width}}  " for cell, width in zip(fixed, widths, strict=True))
    if sys.stdout.isatty():
        room = shutil.get_terminal_size().columns - len(lead) - 1
        if room >= _NARROWEST_TEXT:
            text = ("\n" + " " * len(lead)).join(textwrap.wrap(text, room))
    encoding = sys.stdout.encoding or "utf-8"
    typer.secho((lead + text).encode(encoding, "backslashreplace").decode(encoding), fg=colour)
