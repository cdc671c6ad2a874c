"""Reads cells as times, dates and numbers, in the way that their file writes them."""

import datetime
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import cache, lru_cache

from monitor.feeds.options import ReadOptions
from monitor.feeds.tables.columns import COUNTS, PRICES, STAMPS
from monitor.feeds.tables.numbers import (
    COMMA,
    POINT,
    evident_mark,
    is_number,
    is_whole_thousands,
    plain_number,
    without_float_noise,
)
from monitor.market.errors import InvalidInput
from monitor.market.stamps import (
    UNITS,
    Ambiguous,
    evident_date_order,
    evident_unit,
    is_stamp,
    read_date,
    read_time,
)
from monitor.market.times import EARLIEST

# One line's cells by column name, without those that are empty.
Cells = dict[str, str]

_NO_VALUE = frozenset({"", "-", "--", ".", "na", "n/a", "#n/a", "null", "none", "nan", "\\n"})
# Interactive Brokers' marks for a side that is not there.
_NO_SIDE = re.compile(r"-1([.,]0*)?|1[.,]7976931\d*e\+?308", re.IGNORECASE)
_COUNT = re.compile(r"-?\d{1,20}(\.\d*)?", re.ASCII)
_DATED = re.compile(r"\d[-/]\d+[-/]\d|\d\.\d+\.\d{4}|\d{8}|[A-Za-z]{3}.*\d\d|^\d{5}\.")
# HHMMSSmmm, which is too small to be a count of seconds since 1970.
_LONG_CLOCK = re.compile(r"[0-2]\d{8}", re.ASCII)
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$")
_GROUPED = re.compile(r"\d{1,3}([,. \xa0\u202f]\d{3}){3,6}", re.ASCII)
_EXPONENT = re.compile(r"\d\.(\d{1,30})[eE]\+?([01]?\d)", re.ASCII)
_SIZES = {"bid": "bid_size", "ask": "ask_size"}
_NUMBERS = PRICES | COUNTS


def named(columns: Sequence[str], cells: Sequence[str]) -> Cells:
    return {
        name: cell
        for name, cell in zip(columns, cells, strict=False)
        if cell and name and not (name in _NUMBERS and cell.lower() in _NO_VALUE)
    }


def stamp_text(cells: Cells, day: datetime.date | None = None) -> str:
    """The line's time, which may be in one column or two."""
    text = cells.get("ts") or cells.get("time")
    if text is None:
        return cells.get("date", "")
    if _DATED.search(text) and not (len(text) == 9 and _LONG_CLOCK.fullmatch(text)):
        return text
    if "date" in cells:
        # A date column may print midnight, as a spreadsheet does.
        return f"{_MIDNIGHT.sub('', cells['date'])} {text}"
    return f"{day} {text}" if day else text


class CellReader:
    """`whole_file` is read only if the sample leaves the day and month in doubt.

    `zone` is one that the time column's heading names.
    """

    def __init__(
        self,
        sample: list[Cells],
        whole_file: Callable[[], Iterable[Cells]],
        delimiter: str,
        options: ReadOptions,
        zone: datetime.tzinfo | None = None,
        scale: Decimal | None = None,
    ) -> None:
        self._order_in_file = cache(lambda: _date_order(whole_file()))
        self._day, self._scale = options.date, scale
        self.usual_date_order: str | None = None
        units = [unit for cells in sample if (unit := evident_unit(stamp_text(cells)))]
        self._style = replace(
            options.stamps,
            timezone=zone or options.stamps.timezone,
            date_order=options.stamps.date_order or _date_order(sample),
            time_unit=options.stamps.time_unit or max(units, key=units.count, default=None),
        )
        numbers = (cell for cells in sample for name, cell in cells.items() if name in _NUMBERS)
        self._mark = options.decimal or evident_mark(numbers)
        self._mark_given, self._delimiter = bool(options.decimal), delimiter
        self._plain = lru_cache(maxsize=4096)(self._plain_number)
        self._side = lru_cache(maxsize=4096)(self._plain_side)

    @property
    def zone(self) -> datetime.tzinfo | None:
        return self._style.timezone

    def time(self, cells: Cells, name: str | None = None) -> int:
        text = cells[name] if name else stamp_text(cells, self._day)
        if not text:
            raise InvalidInput("the time is missing")
        try:
            return read_time(text, self._style)
        except Ambiguous as error:
            self._settle(error)
            return self.time(cells, name)
        except InvalidInput:
            if count := _dressed_count(text):
                return read_time(count, self._style)
            if is_stamp(f"2000-01-01 {text}") and ":" in text:
                raise Ambiguous(f"the time {text} has no date", "date") from None
            raise

    def date(self, text: str) -> datetime.date:
        try:
            return read_date(text, self._style)
        except Ambiguous as error:
            self._settle(error)
            return self.date(text)

    def rough_date(self, cells: Cells) -> datetime.date | None:
        """Good for its year. It never asks how the date is written."""
        text = stamp_text(cells, self._day)
        for order in (self._style.date_order or "mdy", "dmy"):
            with suppress(InvalidInput):
                return read_date(text, replace(self._style, date_order=order))
        return None

    def is_too_early(self, text: str) -> bool:
        """For a count of seconds or the like, from before the first year that is supported."""
        unit = self._style.time_unit
        return bool(unit and _COUNT.fullmatch(text) and Decimal(text) * UNITS[unit] < EARLIEST)

    def number(self, cells: Cells, name: str) -> str | None:
        return self._plain(cells[name], name) if name in cells else None

    def side(self, cells: Cells, name: str) -> str | None:
        """A bid or an ask. None where it is marked as absent, or its size is 0."""
        size = cells.get(_SIZES[name])
        if name not in cells or (size and not size.strip("0.,")):
            return None
        return self._side(cells[name], name)

    def _plain_side(self, text: str, name: str) -> str | None:
        return None if _NO_SIDE.fullmatch(text) else self._plain_number(text, name)

    def _plain_number(self, text: str, name: str) -> str:
        mark = self._mark
        if mark and not self._mark_given and name in PRICES and is_whole_thousands(text, mark):
            raise InvalidInput(f"{name} {text} is thousands only if --decimal says so")
        if mark is None and COMMA not in text and (self._delimiter != ";" or name in PRICES):
            mark = POINT
        elif mark is None and self._delimiter == ";" and name in PRICES and POINT not in text:
            mark = COMMA
        text = plain_number(text, mark, name)
        if name not in PRICES or not is_number(text):
            return text
        if self._scale:
            with suppress(ArithmeticError):
                return str(Decimal(text) / self._scale)
        return without_float_noise(text)

    def _settle(self, error: Ambiguous) -> None:
        if error.setting != "date_order":
            raise error
        if not (order := self._order_in_file() or self.usual_date_order):
            raise error
        self._style = replace(self._style, date_order=order)


def _dressed_count(text: str) -> str | None:
    """A numeric time that has marks between thousands, or an exponent and every digit."""
    if _GROUPED.fullmatch(text):
        return "".join(filter(str.isdigit, text))
    exact = _EXPONENT.fullmatch(text)
    return f"{Decimal(text):f}" if exact and len(exact[1]) >= int(exact[2]) else None


def _date_order(lines: Iterable[Cells]) -> str | None:
    stamps = (cell for cells in lines for name, cell in cells.items() if name in STAMPS)
    return next(filter(None, map(evident_date_order, stamps)), None)
