"""The evidence: a table's first lines, read as well as they can be without asking anything."""

import datetime
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cached_property

from monitor.feeds.options import FileProblem, ReadOptions
from monitor.feeds.tables.cells import CellReader, Cells, named, stamp_text
from monitor.feeds.tables.columns import OWN_NAMES, PRICES, plain_heading, zone_in
from monitor.feeds.tables.numbers import evident_mark, rough_number
from monitor.feeds.tables.table import Table
from monitor.market.errors import InvalidInput
from monitor.market.symbols import Contract, is_index, parse_symbol, product_without_month
from monitor.market.times import FIRST_YEAR, LAST_YEAR, chicago_ns

_BILLION = Decimal(10**9)
ANY_PRICE = ("bid", "ask", "settle", "value", "price", "close")


class Sample:
    def __init__(
        self,
        table: Table,
        rows: list[list[str]],
        columns: list[str],
        whole_file: Callable[[], Iterable[list[str]]],
        options: ReadOptions,
    ) -> None:
        self.table, self.rows, self.columns, self.options = table, rows, columns, options
        self.lines = [named(columns, cells) for cells in rows]
        self.roots = options.policy.roots
        prices = (cell for cells in self.lines for name, cell in cells.items() if name in PRICES)
        self._mark = options.decimal or evident_mark(set(prices))
        self.scale = options.price_scale
        # Databento's name for the column, with its prices in billionths.
        if not self.scale and self.heading_of("bid") == "bid_px_00":
            self.scale = _BILLION if any(it > 1e7 for it in self.prices("bid", "ask")) else None
        zones = map(zone_in, self.headings_of("ts", "time", "date"))
        zone = None if "tz" in options.own_flags else next(filter(None, zones), None)
        self.zone_is_named = zone is not None

        def every_line() -> Iterable[Cells]:
            return (named(columns, cells) for cells in whole_file())

        self.read = CellReader(self.lines, every_line, table.delimiter, options, zone, self.scale)

    def utc_reader(self) -> CellReader:
        """For a vendor whose times are in UTC wherever they do not say."""
        prices = [{"price": cell} for cells in self.rows[:50] for cell in cells]
        return CellReader(prices, list, self.table.delimiter, self.options, datetime.UTC)

    def heading(self, place: int) -> str:
        headings = self.table.headings
        return (headings[place][:40] if place < len(headings) else "") or f"column {place + 1}"

    def heading_of(self, name: str) -> str:
        return next(map(plain_heading, self.headings_of(name)), "")

    def headings_of(self, *names: str) -> list[str]:
        """As they are written, for those of these columns that it has."""
        return [self.heading(self.columns.index(name)) for name in names if name in self.columns]

    def words_under(self, place: int) -> set[str]:
        return {row[place] for row in self.rows if place < len(row)} - {""}

    def has(self, *names: str) -> bool:
        """Whether it has any of these columns."""
        return any(name in self.columns for name in names)

    def drop(self, *names: str) -> None:
        self.columns[:] = ["" if name in names else name for name in self.columns]
        self.lines = [named(self.columns, cells) for cells in self.rows]

    def price(self, cells: Cells, *names: str) -> float | None:
        """From the first of these columns that has one above zero."""
        for name in names:
            if (number := rough_number(cells.get(name, ""), self._mark)) and 0 < number < 1e18:
                return number / float(self.scale or 1)
        return None

    def prices(self, *names: str, lines: Sequence[Cells] | None = None) -> list[float]:
        found = (self.price(cells, *names) for cells in (self.lines if lines is None else lines))
        return list(filter(None, found))

    @cached_property
    def symbols(self) -> list[str]:
        return list(dict.fromkeys(cells["symbol"] for cells in self.lines if "symbol" in cells))

    @cached_property
    def timed(self) -> list[tuple[int, Cells]]:
        """The lines whose time can be read, in time order."""
        found = []
        for cells in self.lines:
            with suppress(InvalidInput):
                found.append((self.read.time(cells), cells))
        return sorted(found, key=lambda each: each[0])

    @cached_property
    def days(self) -> list[datetime.date | None]:
        """Each line's date, or None. The day and month may be the wrong way round."""
        found = map(self.read.rough_date, self.lines)
        return [day if day and FIRST_YEAR <= day.year <= LAST_YEAR else None for day in found]

    @cached_property
    def when(self) -> int | None:
        """A time in the middle of the sample, by which a symbol's year is resolved."""
        days = sorted(filter(None, self.days))
        day = days[len(days) // 2] if days else self.options.date
        return chicago_ns(day, datetime.time(12)) if day else None

    def is_too_early(self, cells: Cells) -> bool:
        """Whether the line is from before the first year that is supported."""
        text, day = stamp_text(cells), self.read.rough_date(cells)
        # Seconds from 1970 to 1980 are too few to be read as a time at all.
        counted = day is None and text.removeprefix("-").isdecimal() and len(text) <= 13
        return counted or self.read.is_too_early(text) or bool(day and day.year < FIRST_YEAR)

    def is_index(self, symbol: str) -> bool:
        return is_index(symbol, self.roots)

    def contract(self, symbol: str) -> Contract | None:
        try:
            return parse_symbol(symbol, self.when or ANY_TIME, self.roots)
        except InvalidInput:
            return None

    def root(self, symbol: str) -> str | None:
        contract = self.contract(symbol)
        return contract.root if contract else product_without_month(symbol, self.roots)

    def columns_flag(self, **renamed: str) -> str:
        """`--columns` as they now stand, with some renamed."""
        names = (renamed.get(name, name) for name in self.columns)
        return self.options.flag("columns", columns_text(names))

    def problem(self, text: str) -> FileProblem:
        return FileProblem(f"{self.table.name} {text}")


ANY_TIME = chicago_ns(datetime.date(2020, 1, 1), datetime.time())


def columns_text(names: Iterable[str]) -> str:
    return ",".join(name if name in OWN_NAMES else "-" for name in names)
