"""Times are integer nanoseconds since the epoch. Rules speak of Chicago time."""

import re
from datetime import UTC, date, datetime, time
from functools import lru_cache
from zoneinfo import ZoneInfo

from monitor.market.errors import InvalidInput, shown

MILLISECOND = 1_000_000
SECOND = 1_000 * MILLISECOND
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

CHICAGO = ZoneInfo("America/Chicago")

FIRST_YEAR, LAST_YEAR = 1980, 2099


def year_start(year: int) -> int:
    return int(datetime(year, 1, 1, tzinfo=UTC).timestamp()) * SECOND


EARLIEST = year_start(FIRST_YEAR)
NEVER = year_start(LAST_YEAR + 1)

_RFC_3339 = re.compile(
    r"(\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d:\d\d)(?:\.(\d{1,30}))?([Zz]|[+-]\d\d(?::?[0-5]\d)?)?", re.ASCII
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)


def parse_ts(value: object, name: str = "ts") -> int:
    """Read integer nanoseconds, or RFC 3339 text with an offset."""
    if isinstance(value, str):
        ts = _text_ns(value.strip(), name)
    elif type(value) is int:
        ts = value
    else:
        raise InvalidInput(
            f"{name} must be integer nanoseconds or RFC 3339 text, not {shown(value)}"
        )
    if not EARLIEST <= ts < NEVER:
        raise InvalidInput(
            f"{name} {shown(value)} is outside {FIRST_YEAR} to {LAST_YEAR}{_unit_hint(ts)}"
        )
    return ts


def _text_ns(text: str, name: str) -> int:
    match = _RFC_3339.fullmatch(text)
    if match is None:
        # JavaScript producers cannot hold nanoseconds in a number, so they send the digits.
        if text.isascii() and text.isdigit() and len(text) <= 20:
            return int(text)
        raise InvalidInput(
            f"{name} {shown(text)} is not an RFC 3339 time such as 2015-12-09T02:00:00-06:00"
        )
    second, fraction, offset = match.groups()
    if offset is None:
        raise InvalidInput(f"{name} {shown(text)} has no time zone: add an offset or Z")
    try:
        whole = _second_ns(second, offset)
    except (ValueError, OverflowError) as error:
        raise InvalidInput(f"{name} {shown(text)} is no real time: {error}") from None
    return whole + int(fraction[:9].ljust(9, "0")) if fraction else whole


@lru_cache(maxsize=256)
def _second_ns(second: str, offset: str) -> int:
    return int(datetime.fromisoformat((second + offset).upper()).timestamp()) * SECOND


def _unit_hint(ts: int) -> str:
    for unit, factor in (
        ("seconds", SECOND),
        ("milliseconds", MILLISECOND),
        ("microseconds", 1000),
    ):
        if EARLIEST <= ts * factor < NEVER:
            return f": it looks like {unit}, and must be nanoseconds"
    return ""


def parse_date(value: object, name: str = "date") -> date:
    if not isinstance(value, str) or not _DATE.fullmatch(value.strip()):
        raise InvalidInput(f"{name} must be a date such as 2015-12-09, not {shown(value)}")
    try:
        day = date.fromisoformat(value.strip())
    except ValueError as error:
        raise InvalidInput(f"{name} {shown(value)} is no real date: {error}") from None
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise InvalidInput(f"{name} {day} is outside {FIRST_YEAR} to {LAST_YEAR}")
    return day


def ts_text(ts: int) -> str:
    """RFC 3339 in UTC with nine decimals, so that text order is time order."""
    seconds, nanos = divmod(ts, SECOND)
    return f"{_second_text(seconds)}.{nanos:09d}Z"


@lru_cache(maxsize=2048)
def _second_text(seconds: int) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%S}"


def optional_ts_text(ts: int | None) -> str | None:
    return None if ts is None else ts_text(ts)


def utc_year(ts: int) -> int:
    return _year_of_day(ts // DAY)


@lru_cache(maxsize=256)
def _year_of_day(day: int) -> int:
    return datetime.fromtimestamp(day * DAY // SECOND, UTC).year


def in_chicago(ts: int) -> datetime:
    return datetime.fromtimestamp(ts // SECOND, CHICAGO)


def clock_text(ts: int) -> str:
    """A time of day for people."""
    return f"{in_chicago(ts):%H:%M:%S} CT"


@lru_cache(maxsize=1024)
def chicago_ns(day: date, at: time) -> int:
    return int(datetime.combine(day, at, CHICAGO).timestamp()) * SECOND
