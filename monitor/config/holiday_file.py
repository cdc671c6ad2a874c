"""Reads Cboe's file of futures holidays, as it is downloaded or as a spreadsheet saves it again."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

from monitor.config import ConfigError
from monitor.config.file import read_text
from monitor.market.calendar import EXTENDED, REGULAR, Calendar, Period
from monitor.market.calendar.announced import Announced, Comparison, compare
from monitor.market.calendar.session import in_order
from monitor.market.errors import InvalidInput, shown
from monitor.market.times import CHICAGO, chicago_ns, parse_date

MAX_ROWS = 1000

_COLUMNS = ("Date", "Regular Trading Hours", "Extended Trading Hours")
_NO_HOURS = ("", "none", "closed", "n/a")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_TIME = re.compile(
    r"(\d\d?):(\d\d)(?::00)? ?(?:([ap])\.?m\.?)? ?(?:\((mon|tue|wed|thu|fri|sat|sun)[a-z]*\))?"
)
_MIDNIGHT = re.compile(r"[ t](0?0:00(:00(\.0+)?)?z?|12:00(:00)? am)$")
_DATE_FORMATS = (
    *("%Y %m %d", "%Y%m%d", "%m %d %Y", "%d %m %Y", "%m %d %y", "%d %m %y"),
    *("%d %b %Y", "%d %b %y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%A %B %d %Y"),
)


class _Row(NamedTuple):
    line: int
    date: str
    regular: str
    extended: str


def read_holiday_file(path: Path) -> Comparison:
    rows = list(_rows(path))
    if not rows:
        raise ConfigError(f"{path} lists no holidays")
    formats = [each for each in _DATE_FORMATS if all(_date_as(row.date, each) for row in rows)]
    announced: dict[date, Announced] = {}
    for row in rows:
        try:
            day = _date(row.date, formats)
            periods = (*_periods(REGULAR, day, row.regular), *_periods(EXTENDED, day, row.extended))
            entry = Announced(day, in_order(periods) if periods else ())
            if announced.setdefault(day, entry) != entry:
                raise InvalidInput(f"{day} is listed twice, with different hours")
        except InvalidInput as error:
            raise ConfigError(f"{path}:{row.line}: {error}") from None
    try:
        comparison = compare(announced.values())
        Calendar(comparison.overrides)
    except ValueError as error:
        raise ConfigError(f"{path}: {error}") from None
    return comparison


def _rows(path: Path) -> Iterator[_Row]:
    """What follows the header, less comments, empty rows and repeats of the header."""
    text, _ = read_text(path)
    lines = io.StringIO(text)
    above, delimiter, header = _header(path, lines)
    places = [header.index(_key(column)) for column in _COLUMNS]
    reader, count = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    try:
        for cells in reader:
            cells, line = (
                [" ".join(cell.lower().split()) for cell in cells],
                above + reader.line_num,
            )
            if not any(cells) or cells[0].startswith("#") or list(map(_key, cells)) == header:
                continue
            if len(cells) <= max(places) or any(cells[len(header) :]):
                problem = f"{len(cells)} columns, where the header has {len(header)}"
                raise ConfigError(f"{path}:{line}: {problem}")
            if (count := count + 1) > MAX_ROWS:
                raise ConfigError(f"{path} has more than {MAX_ROWS:,} rows")
            yield _Row(line, *(cells[place] for place in places))
    except csv.Error as error:
        raise ConfigError(f"{path}:{above + reader.line_num}: {error}") from None


def _header(path: Path, lines: Iterator[str]) -> tuple[int, str, list[str]]:
    """Its line number, the delimiter and the columns."""
    wanted = set(map(_key, _COLUMNS))
    for number, line in zip(range(1, MAX_ROWS), lines, strict=False):
        for delimiter in ",;\t|":
            if wanted <= set(header := list(map(_key, line.split(delimiter)))):
                return number, delimiter, header
    raise ConfigError(f"{path} is not Cboe's holiday file: no header has {', '.join(_COLUMNS)}")


def _key(column: str) -> str:
    return re.sub("[^a-z]", "", column.lower())


def _date_as(text: str, form: str) -> date | None:
    with suppress(ValueError):
        words = " ".join(re.split("[-/., ]+", _MIDNIGHT.sub("", text)))
        return datetime.strptime(words, form).replace(tzinfo=CHICAGO).date()
    return None


def _date(text: str, formats: list[str]) -> date:
    """`formats` fit every row, which tells 1/2/2026 from 2/1/2026."""
    days = {day for form in formats or _DATE_FORMATS if (day := _date_as(text, form))}
    if len(days) != 1:
        problem = "is ambiguous" if days else "is no date"
        raise InvalidInput(f"{shown(text)} {problem}: write it as 2026-01-19")
    return parse_date(days.pop().isoformat())


def _periods(kind: str, day: date, text: str) -> Iterator[Period]:
    """From `08:30:00 - 12:15:00`, or `5:00 PM (Thu) to 8:30 AM (Fri)` and more after `and`."""
    if text in _NO_HOURS:
        return
    for stretch in text.split(" and "):
        ends = [_TIME.fullmatch(end.strip()) for end in re.split(" to |[-\u2013\u2014]", stretch)]
        moments = [moment for end in ends if end and (moment := _moment(day, end))]
        if len(ends) != 2 or len(moments) != 2:
            raise InvalidInput(
                f"{kind} hours must look like 08:30:00 - 12:15:00, 5:00 PM (Thu) to 8:30 AM (Fri) "
                f"or None, not {shown(stretch)}"
            )
        start, end = moments
        if not timedelta() < end - start < timedelta(days=1):
            raise InvalidInput(f"{shown(stretch)} must end less than a day after it starts")
        if kind == REGULAR and not (start.date() == end.date() == day and stretch == text):
            raise InvalidInput(f"regular hours must be one period on {day}, not {shown(text)}")
        yield Period(kind, *(chicago_ns(each.date(), each.time()) for each in moments))


def _moment(day: date, match: re.Match[str]) -> datetime | None:
    """A weekday is the one nearest to `day`."""
    hour, minute, half, weekday = int(match[1]), int(match[2]), match[3], match[4]
    if minute > 59 or hour > (12 if half else 23):
        return None
    if weekday:
        day += timedelta(days=(_WEEKDAYS.index(weekday) - day.weekday() + 3) % 7 - 3)
    return datetime.combine(day, time(hour % 12 + 12 * (half == "p") if half else hour, minute))
