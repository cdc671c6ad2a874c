"""A CSV file as rows in the published format."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise

from monitor.feeds.input_file import InputFile
from monitor.feeds.lines import refused
from monitor.feeds.options import Content, FileProblem, ReadOptions, Row, Rows, row_of
from monitor.feeds.tables.cells import CellReader, Cells, named, stamp_text
from monitor.feeds.tables.columns import PRICES, STAMPS
from monitor.feeds.tables.daily import Daily
from monitor.feeds.tables.intraday import Bars, Events, Quotes, Ticks, implied_type
from monitor.feeds.tables.layout import Layout
from monitor.feeds.tables.table import Line, Table
from monitor.market.errors import InvalidInput
from monitor.market.events import Rejected
from monitor.market.stamps import Ambiguous, has_time_of_day, is_stamp

REMEDIES = {
    "timezone": "Give --tz, such as --tz America/New_York",
    "date_order": "Give --date-order mdy, dmy or ymd",
    "repeated_hour": "Give --repeated-hour first or second",
    "decimal": "Give --decimal point or comma",
    "symbol": "Give --symbol, such as --symbol VX/Z5",
    "date": "Give --date, such as --date 2015-12-08",
    "bar_minutes": "Give --bar-minutes",
}


def table_content(
    file: InputFile, lines: Rows, read_again: Callable[[], Rows], options: ReadOptions
) -> Content:
    table = Table(lines, file.name, options.columns, live=not file.rereadable)
    sample = [named(table.columns, line.cells) for line in table.sample]

    def whole_file() -> Iterator[Cells]:
        if file.rereadable:
            for batch in Table(read_again(), file.name, options.columns, live=False).lines():
                yield from (named(table.columns, it.cells) for it in batch if isinstance(it, Line))

    read = CellReader(sample, whole_file, table.delimiter, options)
    layout = _layout_of(table, table.columns, sample, read)(
        file.name, table.columns, sample, read, options
    )
    return Content(_rows(table, layout), layout.daily, layout.arrival_order)


def _layout_of(
    table: Table, names: list[str], sample: list[Cells], read: CellReader
) -> type[Layout]:
    columns = set(names)
    for name in columns & {*PRICES, *STAMPS, "symbol", "type"}:
        if names.count(name) > 1:
            raise FileProblem(f"{table.name} has two columns for {name}. Name them with --columns")
    timed, priced = columns & STAMPS, columns & {"price", "value", "close"}
    sides, extremes = columns & {"bid", "ask"}, columns & {"open", "high", "low"}
    if timed and "type" in columns:
        return Events
    if timed and len(sides) == 2:
        return Quotes
    if "settle" in columns or (priced and "symbol" in columns and not timed):
        return Daily
    if timed and not sides:
        if priced and _is_daily(columns, sample, read):
            return Daily
        if priced and len(extremes) == 3:
            return Bars
        if _has_own_fields(columns, sample):
            return Events
        if priced and not extremes:
            return Ticks
    raise FileProblem(
        f"{table.name} has the columns {', '.join(filter(None, names))[:200]}, which are not those "
        "of quotes, ticks, bars, daily prices or events. Name them with --columns"
    )


def _has_own_fields(columns: set[str], sample: list[Cells]) -> bool:
    kind = implied_type(columns)
    if kind in ("settlement", "index_close"):
        # `date` may be no more than the first half of the stamp.
        return any(is_stamp(cells.get("ts", "")) for cells in sample)
    return kind is not None and (kind == "order" or not columns & {"price", "value", "close"})


def _is_daily(columns: set[str], sample: list[Cells], read: CellReader) -> bool:
    stamps = [text for cells in sample if is_stamp(text := stamp_text(cells))]
    if not any(map(has_time_of_day, stamps)):
        return bool(stamps) or not columns & {"time", "ts"}
    if "close" not in columns or len(stamps) < 2:
        return False
    # Some daily files print the time of the open or the close.
    with suppress(InvalidInput):
        return all(before != after for before, after in pairwise(map(read.date, stamps)))
    return False


def _rows(table: Table, layout: Layout) -> Rows:
    for lines in table.lines():
        rows: list[Row] = []
        for line in lines:
            row = line if isinstance(line, Rejected) else _row(line, table, layout)
            if isinstance(row, Rejected):
                yield rows
                yield row
                rows = []
            elif row:
                rows.append(row)
        yield rows


def _row(line: Line, table: Table, layout: Layout) -> Row | Rejected | None:
    try:
        width = len(table.columns)
        if len(line.cells) != width:
            _check_width(line.cells, table.columns, layout.ragged)
        events = layout.events(named(table.columns, line.cells))
    except InvalidInput as error:
        if columns := table.header_in(line):
            # Files joined end to end may order their columns differently.
            if _layout_of(table, columns, layout.sample, layout.read) is not type(layout):
                raise FileProblem(
                    f"{table.name}:{line.number}: another kind of table needs its own file"
                ) from None
            table.columns = layout.columns = columns
            return None
        if isinstance(error, Ambiguous):
            remedy = REMEDIES[error.setting]
            raise FileProblem(f"{table.name}:{line.number}: {error}. {remedy}") from None
        return refused(table.name, line.number, error, line.raw)
    return row_of(line.number, events) if events else None


def _check_width(cells: list[str], columns: list[str], ragged: bool) -> None:
    """A stray delimiter, as in an unquoted 1,234.50, would shift every cell after it."""
    if any(cells[len(columns) :]) or (not ragged and any(columns[len(cells) :])):
        raise InvalidInput(f"the line has {len(cells)} cells, and the table {len(columns)} columns")
