"""Finds a CSV file's delimiter and header, and splits its lines into cells."""

import csv
import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from monitor.feeds.lines import refused
from monitor.feeds.options import ColumnsUnknown, FileProblem, ReadOptions, Row, Rows
from monitor.feeds.tables.columns import OWN_NAMES, STAMPS, column_names, is_header
from monitor.feeds.tables.numbers import is_number
from monitor.market.events import Rejected
from monitor.market.stamps import is_stamp

_DELIMITERS = ("\t", ";", "|", ",")
MAX_TITLE_LINES = 200
SAMPLE_LINES = 1000
_MAX_CELL_LINES = 20
MAX_COLUMNS = 2000
# A line that names the symbol, as `Symbol: SPY` and `Ticker,^GSPC,^GSPC` do.
_LABEL = re.compile(r"#?\s*(?:symbol|ticker|security|instrument)s?\s*(?:[:=](.*))?", re.IGNORECASE)
_SYMBOL = re.compile(r"[\^$/@.]?(\d+\.)?[A-Z][-A-Z0-9.=!:/_&# ]*( Index| Equity| Comdty)?")
# What no heading or unit looks like.
_PLAINLY_SYMBOL = re.compile(r"[\^$.].+|.+(=F| Index| Equity| Comdty)")
_TITLE_CHARS = 200
# The corner of a header that pandas wrote on several lines.
_CORNERS = ("price", "attributes")
TIME_OF_DAY = re.compile(r"\d\d?:\d\d[\d:.]*( ?[ap]m)?", re.IGNORECASE)
# A comment, or the line with which Barchart ends every file. A spreadsheet's error is damaged data.
_REMARK = re.compile(
    rb'#(?!N/A|NAME\?|(?:DIV/0|VALUE|REF|NUM|NULL)!|#+[,;\t]\w)|"?Downloaded from Barchart',
    re.IGNORECASE,
)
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
    """`headings` is empty where there are none. `sample` is the first lines of data.

    `labels` has the symbol that a line beside the header gives: one, or one for each column.
    `titles` has the text of the other lines above the header.
    """

    def __init__(self, rows: Rows, name: str, options: ReadOptions, *, live: bool) -> None:
        self.name, self._options = name, options
        head: list[list[Row] | Rejected] = []
        lines: list[Row] = []
        for batch in rows:
            head.append(batch)
            lines += batch if isinstance(batch, list) else ()
            if len(lines) + len(head) > SAMPLE_LINES or (live and self._has_data(lines)):
                break
        start, self.delimiter, self.headings = self._find_start(lines)
        if len(self.headings) > MAX_COLUMNS:
            raise FileProblem(f"{name} has more than {MAX_COLUMNS:,} columns")
        above = [split(raw, self.delimiter) for _, raw in lines[:start]]
        self.titles = [
            " ".join(filter(None, cells))[:_TITLE_CHARS]
            for cells in above
            if cells[1:] != self.headings[1:] or len(cells) == 1
            if not self._labels(cells)
        ]
        self.labels = next(filter(None, map(self._labels, above)), [])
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

    def names(self, headings: list[str]) -> list[str]:
        return column_names(headings, self._options.policy.vendors.columns)

    def _is_header(self, raw: bytes) -> bool:
        return not self._options.columns and self._heads(split(raw, self.delimiter))

    def _heads(self, cells: list[str]) -> bool:
        return is_header(self.names(cells)) and not self._labels(cells)

    def _labels(self, cells: list[str]) -> list[str]:
        if label := _LABEL.fullmatch(cells[0]):
            symbols = [label[1].strip()] if label[1] and label[1].strip() else cells[1:]
        elif not cells[0] and any(map(_PLAINLY_SYMBOL.fullmatch, cells)):
            symbols = cells[1:]
        else:
            return []
        named = set(filter(None, symbols))
        headings = OWN_NAMES.intersection(self.names(list(named))) - {"value"}
        if headings or not named or not all(map(_SYMBOL.fullmatch, named)):
            return []
        return list(named) if len(named) == 1 else ["", *symbols]

    def _split(self, rows: list[Row], *, final: bool) -> tuple[list[Line | Rejected], list[Row]]:
        """Also the rows from one whose quoted cell may end in the next batch."""
        lines: list[Line | Rejected] = []
        place = 0
        while place < len(rows):
            number, raw = rows[place]
            place += 1
            if number < self._first_line or raw in self._titles or _REMARK.match(raw):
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
        """The place of the first line of data, the delimiter, and the headings."""
        for place, (_, raw) in enumerate(lines[:MAX_TITLE_LINES]):
            for delimiter in _DELIMITERS:
                cells = split(raw, delimiter)
                if len(cells) < 2:
                    continue
                if self._heads(cells):
                    return self._below_header(lines, place + 1, delimiter, cells)
                if _is_data(cells):
                    if self._titles_go_on(lines[place + 1 : MAX_TITLE_LINES], delimiter, cells):
                        continue
                    return _headless(lines, place, delimiter)
        if given := self._options.columns:
            for delimiter in _DELIMITERS:
                for place, (_, raw) in enumerate(lines[:MAX_TITLE_LINES]):
                    cells = split(raw, delimiter)
                    if len(cells) >= len(given) and any(map(is_number, cells)):
                        return place, delimiter, []
        raise ColumnsUnknown(
            f"{self.name} is not JSON, DBN or a table with known columns and times. If it is a "
            f"table, name its columns, as in {self._options.flag('columns', 'time,symbol,bid,ask')}"
        )

    def _below_header(
        self, lines: list[Row], place: int, delimiter: str, headings: list[str]
    ) -> tuple[int, str, list[str]]:
        """pandas puts the symbols and the name of the first column on lines of their own."""
        for _, raw in lines[place : place + 2]:
            cells = split(raw, delimiter)
            names_stamp = self.names(cells[:1])[0] in STAMPS and not any(cells[1:])
            if not names_stamp and not self._labels(cells):
                break
            place += 1
            if names_stamp or headings[0].lower() in _CORNERS:
                headings = [cells[0] if names_stamp else "", *headings[1:]]
        return place, delimiter, headings

    def _titles_go_on(self, following: list[Row], delimiter: str, cells: list[str]) -> bool:
        """A line such as `Exported,2020-03-10,4` is no data if a header soon follows."""
        for _, raw in following[:5]:
            if self._heads(header := split(raw, delimiter)):
                return sum(map(bool, header)) > sum(map(bool, cells))
        return False


def _is_data(cells: list[str]) -> bool:
    timed = any(is_stamp(cell) or TIME_OF_DAY.fullmatch(cell) for cell in cells)
    return timed and any(map(is_number, cells[1:]))


def _headless(lines: list[Row], place: int, delimiter: str) -> tuple[int, str, list[str]]:
    """The line above the data, if it is as wide, has headings that are not known."""
    width = len(split(lines[place][1], delimiter))
    while place:
        above = split(lines[place - 1][1], delimiter)
        if len(above) != width:
            break
        if not any(map(is_number, above[1:])):
            return place, delimiter, above if any(above) else []
        # A damaged first line is data to be rejected, and no title.
        place -= 1
    return place, delimiter, []
