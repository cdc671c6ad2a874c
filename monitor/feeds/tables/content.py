"""A table as rows in the published format."""

from collections.abc import Callable, Iterator
from typing import Any

from monitor.feeds.input_file import InputFile
from monitor.feeds.lines import refused
from monitor.feeds.options import Content, FileProblem, ReadOptions, Row, Rows, row_of
from monitor.feeds.tables.cells import named
from monitor.feeds.tables.columns import is_header
from monitor.feeds.tables.layout import Layout
from monitor.feeds.tables.recognition import recognise
from monitor.feeds.tables.table import Line, Table
from monitor.market.errors import InvalidInput
from monitor.market.events import Rejected
from monitor.market.stamps import Ambiguous

# For each thing that a cell may leave unsaid: the flag, a value for it, and the other values.
_REMEDIES = {
    "timezone": ("tz", "America/New_York", "the zone that its times are in"),
    "date_order": ("date-order", "mdy", "dmy or ymd"),
    "repeated_hour": ("repeated-hour", "first", "second"),
    "decimal": ("decimal", "point", "comma"),
    "date": ("date", "2015-12-08", "the day that it is for"),
    "bar_minutes": ("bar-minutes", "1", "the length of its bars"),
}


def table_content(
    file: InputFile,
    lines: Rows,
    read_again: Callable[[], Rows],
    options: ReadOptions,
    dbn_datasets: dict[str, Any],
) -> Content:
    table = Table(lines, file.name, options, live=not file.rereadable)

    def whole_file() -> Iterator[list[str]]:
        if file.rereadable:
            for batch in Table(read_again(), file.name, options, live=False).lines():
                yield from (line.cells for line in batch if isinstance(line, Line))

    layout, taken_as = recognise(table, whole_file, options, dbn_datasets)
    to_sort = file.rereadable and "instrument_class" in layout.reading.columns
    return Content(_rows(table, layout), taken_as, layout.daily, layout.arrival_order, to_sort)


def _rows(table: Table, layout: Layout) -> Rows:
    own_columns = layout.reading.columns
    for lines in table.lines():
        rows: list[Row] = []
        for line in lines:
            row = line if isinstance(line, Rejected) else _row(line, table, layout, own_columns)
            if isinstance(row, Rejected):
                yield rows
                yield row
                rows = []
            elif row:
                rows.append(row)
        yield rows


def _row(line: Line, table: Table, layout: Layout, own: list[str]) -> Row | Rejected | None:
    columns = layout.reading.columns
    try:
        if len(line.cells) != len(columns):
            _check_width(line.cells, columns, layout.ragged)
        events = layout.events(named(columns, line.cells))
    except InvalidInput as error:
        if is_header(table.names(line.cells)):
            layout.reading.columns = _joined_columns(line, table, layout, own)
            return None
        if isinstance(error, Ambiguous):
            flag, value, others = _REMEDIES[error.setting]
            remedy = f"Give {layout.options.flag(flag, value)} or, in its place, {others}"
            raise FileProblem(f"{table.name}:{line.number}: {error}. {remedy}") from None
        return refused(table.name, line.number, error, line.raw)
    return row_of(line.number, events) if events else None


def _joined_columns(line: Line, table: Table, layout: Layout, own: list[str]) -> list[str]:
    """Files joined end to end repeat their header, and may order their columns differently."""
    names = table.names(line.cells)
    if "type" in own and "type" in names:
        return names
    first = table.names(table.headings)
    if names == first:
        return own
    decided = dict(zip(first, own, strict=False))
    columns = [decided.get(name, name) if name else name for name in names]
    used = layout.uses or {*own, *columns}
    if sorted(it for it in columns if it in used) != sorted(it for it in own if it in used):
        raise FileProblem(f"{table.name}:{line.number}: another kind of table needs its own file")
    return columns


def _check_width(cells: list[str], columns: list[str], ragged: bool) -> None:
    """A stray delimiter, as in an unquoted 1,234.50, would shift every cell after it."""
    if any(cells[len(columns) :]) or (not ragged and any(columns[len(cells) :])):
        raise InvalidInput(f"the line has {len(cells)} cells, and the table {len(columns)} columns")
