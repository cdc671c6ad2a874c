"""Finds a CSV file's delimiter and header, and splits its lines into cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from monitor.feeds.lines import refused
from monitor.feeds.options import FileProblem, Row, Rows
from monitor.feeds.tables.columns import UNUSED, column_names, is_header
from monitor.feeds.tables.numbers import is_number
from monitor.market.events import Rejected
from monitor.market.stamps import is_stamp

_DELIMITERS = ("\t", ";", "|", ",")
MAX_TITLE_LINES = 200
SAMPLE_LINES = 1000
_MAX_CELL_LINES = 20
_BAR = ("open", "high", "low", "close")
# Without a header, by how many numbers follow the time. Two could be a quote or a trade.
_UNNAMED = {1: ("value",), 4: _BAR, 5: (*_BAR, UNUSED)}
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d.*")
_FORMULA = re.compile(r'="(.*)"')


class Line(NamedTuple):
    number: int
    cells: list[str]
    raw: bytes


def split(raw: bytes, delimiter: str) -> list[str]:
    text = raw.decode(errors="replace")
    if '"' not in text:
        return [cell.strip() for cell in text.split(delimiter)]
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [text]
    # ="0123" is how a spreadsheet is made to keep digits as text.
    return [_FORMULA.sub(r"\1", cell.strip()) for cell in cells]


class Table:
    """`sample` is the first lines of data, from which the rest of the file's habits are learnt."""

    def __init__(self, rows: Rows, name: str, columns: Sequence[str], *, live: bool) -> None:
        self.name, self._given = name, column_names(columns)
        head: list[list[Row] | Rejected] = []
        lines: list[Row] = []
        for batch in rows:
            head.append(batch)
            lines += batch if isinstance(batch, list) else ()
            if len(lines) + len(head) > SAMPLE_LINES or (live and self._has_data(lines)):
                break
        start, self.delimiter, self.columns = self._find_start(lines)
        self._first_line = lines[start][0] if start < len(lines) else lines[-1][0] + 1
        # Files joined end to end repeat their titles.
        self._titles = {raw for _, raw in lines[:start] if not self._is_header(raw)}
        self.sample = [each for each in self._split(lines, final=True)[0] if isinstance(each, Line)]
        self._rows = chain(head, rows)

    def lines(self) -> Iterator[list[Line | Rejected]]:
        carried: list[Row] = []
        for batch in self._rows:
            if isinstance(batch, Rejected):
                yield [batch]
            else:
                lines, carried = self._split(carried + batch, final=False)
                yield lines
        yield self._split(carried, final=True)[0]

    def header_in(self, line: Line) -> list[str] | None:
        return names if is_header(names := column_names(line.cells)) else None

    def _is_header(self, raw: bytes) -> bool:
        return not self._given and is_header(column_names(split(raw, self.delimiter)))

    def _split(self, rows: list[Row], *, final: bool) -> tuple[list[Line | Rejected], list[Row]]:
        """Also the rows from one whose quoted cell may end in the next batch."""
        lines: list[Line | Rejected] = []
        place = 0
        while place < len(rows):
            number, raw = rows[place]
            place += 1
            if number < self._first_line or raw in self._titles or raw.startswith(b"#"):
                continue
            if raw.count(b'"') % 2 and self._opens_cell(raw):
                following = [each for _, each in rows[place : place + _MAX_CELL_LINES]]
                end = next((n for n, each in enumerate(following, 1) if each.count(b'"') % 2), 0)
                if not end and not final and len(following) < _MAX_CELL_LINES:
                    return lines, rows[place - 1 :]
                if not end or self._opens_cell(following[end - 1]):
                    lines.append(refused(self.name, number, "a quote is never closed", raw))
                    continue
                raw, place = b"\n".join([raw, *following[:end]]), place + end
            if any(cells := split(raw, self.delimiter)):
                lines.append(Line(number, cells, raw))
        return lines, []

    def _opens_cell(self, raw: bytes) -> bool:
        """Whether the odd quote begins a cell, and is no inch mark or end of one."""
        last = raw.replace(b'""', b"").rpartition(b'"')
        return bool(last[2]) and last[0].rstrip(b" ")[-1:] in (b"", self.delimiter.encode())

    def _has_data(self, lines: list[Row]) -> bool:
        try:
            return len(lines) - self._find_start(lines)[0] >= 2
        except FileProblem:
            return False

    def _find_start(self, lines: list[Row]) -> tuple[int, str, list[str]]:
        """The place of the first line of data, the delimiter, and the columns."""
        for place, (_, raw) in enumerate(lines[:MAX_TITLE_LINES]):
            for delimiter in _DELIMITERS:
                cells = split(raw, delimiter)
                if len(cells) < 2:
                    continue
                if is_header(names := column_names(cells)):
                    return place + 1, delimiter, self._given or names
                if any(map(is_stamp, cells)) and any(map(is_number, cells[1:])):
                    if self._titles_go_on(lines[place + 1 : MAX_TITLE_LINES], delimiter, cells):
                        continue
                    return self._headless(lines, place, delimiter)
        if self._given:
            for delimiter in _DELIMITERS:
                for place, (_, raw) in enumerate(lines[:MAX_TITLE_LINES]):
                    cells = split(raw, delimiter)
                    if len(cells) >= len(self._given) and any(map(is_number, cells)):
                        return place, delimiter, self._given
        raise FileProblem(
            f"{self.name} is not JSON, DBN or a table with known columns. If it is CSV, name its "
            "columns with --columns, such as --columns time,symbol,bid,ask"
        )

    @staticmethod
    def _titles_go_on(following: list[Row], delimiter: str, cells: list[str]) -> bool:
        """A line such as `Exported,2020-03-10,4` is no data if a header soon follows."""
        for _, raw in following[:5]:
            if is_header(column_names(header := split(raw, delimiter))):
                return sum(map(bool, header)) > sum(map(bool, cells))
        return False

    def _headless(self, lines: list[Row], place: int, delimiter: str) -> tuple[int, str, list[str]]:
        number, cells = lines[place][0], split(lines[place][1], delimiter)
        # A damaged first line is data to be rejected, and no title.
        while place and any(map(is_number, split(lines[place - 1][1], delimiter)[1:])):
            if len(split(lines[place - 1][1], delimiter)) != len(cells):
                break
            place -= 1
        if self._given:
            return place, delimiter, self._given
        stamp = ["date", "time"] if _TIME_OF_DAY.fullmatch(cells[1]) else ["time"]
        rows = [split(raw, delimiter)[len(stamp) :] for _, raw in lines[place : place + 20]]
        widths = [sum(map(bool, row)) for row in rows if all(map(is_number, filter(None, row)))]
        width = max(widths, key=widths.count, default=0)
        above = split(lines[place - 1][1], delimiter) if place else []
        headed = sum(map(bool, above)) == len(stamp) + width and len(above) == len(cells)
        if is_stamp(cells[0]) and not headed and width in _UNNAMED:
            return place, delimiter, [*stamp, *_UNNAMED[width]]
        raise FileProblem(
            f"{self.name}:{number}: the columns have no names that haltmon knows. Name them with "
            "--columns, such as --columns time,symbol,bid,ask"
        )
