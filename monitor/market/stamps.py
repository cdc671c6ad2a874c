"""Times and dates as other programs spell them. What could mean two things is never guessed."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

from monitor.market.errors import InvalidInput, shown
from monitor.market.symbols import MONTH_NAMES
from monitor.market.times import EARLIEST, MILLISECOND, NEVER, SECOND

UNITS = {"s": SECOND, "ms": MILLISECOND, "us": 1000, "ns": 1}

_NEW_YORK, _CHICAGO = "America/New_York", "America/Chicago"
_ZONE_NAMES = {"ET": _NEW_YORK, "EASTERN": _NEW_YORK, "CT": _CHICAGO, "CENTRAL": _CHICAGO}
_SEASONAL_NAMES = {"EST": _NEW_YORK, "EDT": _NEW_YORK, "CST": _CHICAGO, "CDT": _CHICAGO}
_FIXED_OFFSETS = {"EST": "-05:00", "EDT": "-04:00", "CST": "-06:00", "CDT": "-05:00"}
_SPREADSHEET_EPOCH = date(1899, 12, 30)

_FLAGS = re.ASCII | re.IGNORECASE
_STAMP = re.compile(
    r"""(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\ )?
    (?P<date>\d{1,4}[-/.]\d\d?[-/.]\d{1,4} | (?:19|20)\d\d[01]\d[0-3]\d
        | \d\d?(?:st|nd|rd|th|\.)?[-/\ ]?[a-z]{3,9}\.?,?[-/\ ]?(?:\d{4}|\d\d)
        | [a-z]{3,9}\.?[-/\ ]\d\d?(?:st|nd|rd|th)?,?[-/\ ](?:\d{4}|\d\d))
    (?:(?:,?\ |[TD_:-]|(?=\d{4}(?:\d\d(?:\d{3})?)?$))
        (?P<hour>\d\d?)[:.]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)
            (?:(?:[.,]|:(?=\d{3})|\ (?=\d{7}$)|(?<=\d{6})(?=\d{3}$))(?P<part>\d{1,30}))?)?
        \ ?(?:(?P<half>[ap])\.?m\b\.?)?\ ?
        (?:(?P<zone>[-+a-z][-+\w/:]{0,40})
            # Go and Java name the zone after its offset.
            (?:(?<=\d\d)(?:\ [a-z]{3,4}|\[[\w/]{1,40}\]))?)?)?""",
    _FLAGS | re.VERBOSE,
)
_COUNT = re.compile(r"(\d{5}|\d{9,20})(\.\d{1,30})?", re.ASCII)
_ROUNDED = re.compile(r"\d(\.\d{1,30})?e\+?\d\d?", _FLAGS)
_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])([01]?\d)(?::?([0-5]\d))?", _FLAGS)


class Ambiguous(InvalidInput):
    """`setting` is the part of a `StampStyle`, or the like, that would settle it."""

    def __init__(self, problem: str, setting: str) -> None:
        super().__init__(problem)
        self.setting = setting


class SeasonalZone(InvalidInput):
    """A name such as EST, which may mean a city's time or the fixed `offset`."""

    def __init__(self, name: str) -> None:
        super().__init__(f"{name} holds for only part of the year: say {_SEASONAL_NAMES[name]}")
        self.city, self.offset = _SEASONAL_NAMES[name], _FIXED_OFFSETS[name]


@dataclass(frozen=True)
class StampStyle:
    """What a stamp may leave unsaid."""

    timezone: tzinfo | None = None
    time_unit: str | None = None
    date_order: str | None = None
    repeated_hour: str | None = None


@lru_cache(maxsize=64)
def parse_zone(name: str) -> tzinfo:
    upper = name.strip().upper().replace(" ", "_")
    if upper in ("Z", "UTC", "GMT"):
        return UTC
    if offset := _OFFSET.fullmatch(upper):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-size if offset[1] == "-" else size)
    if upper in _SEASONAL_NAMES:
        raise SeasonalZone(upper)
    if known := _ZONE_NAMES.get(upper) or _zones().get(upper):
        return ZoneInfo(known)
    raise InvalidInput(f"{shown(name)} is no time zone; one is America/New_York")


@lru_cache(maxsize=1)
def _zones() -> dict[str, str]:
    return {name.upper(): name for name in available_timezones()}


def _tidy(text: str) -> str:
    return " ".join(text.split())


def is_stamp(text: str) -> bool:
    """Whether it has the shape of a date, with or without a time."""
    return bool(_STAMP.fullmatch(_tidy(text)) or _COUNT.fullmatch(text))


def names_zone(text: str) -> bool:
    """Whether it is the same instant in whatever zone it is read."""
    match = _STAMP.fullmatch(_tidy(text))
    return bool(match["zone"] if match else evident_unit(text))


def has_time_of_day(text: str) -> bool:
    """Daily files often print midnight after each date."""
    if match := _STAMP.fullmatch(_tidy(text)):
        hour = _hour(match) if match["hour"] else 0
        return bool(hour or int(match["minute"] or 0) or int(match["second"] or 0))
    return not (len(text) == 5 and text.isdigit())


def evident_unit(text: str) -> str | None:
    """From 1980 to 2099, no count of one unit could be a count of another."""
    if _STAMP.fullmatch(text) or not _COUNT.fullmatch(text):
        return None
    return next(
        (unit for unit, ns in UNITS.items() if EARLIEST <= Decimal(text) * ns < NEVER), None
    )


def evident_date_order(text: str) -> str | None:
    match = _STAMP.fullmatch(_tidy(text))
    parts = re.fullmatch(
        r"(\d\d?)(?:/(\d\d?)/\d+|[-.](\d\d?)[-.]\d{4})", match["date"] if match else ""
    )
    if parts is None:
        return None
    first, second = int(parts[1]), int(parts[2] or parts[3])
    return "dmy" if second <= 12 < first <= 31 else "mdy" if first <= 12 < second <= 31 else None


def read_date(text: str, style: StampStyle) -> date:
    """The date as written, whatever time follows it."""
    if match := _STAMP.fullmatch(_tidy(text)):
        return _date(match["date"], style.date_order)
    if (count := _COUNT.fullmatch(text)) and len(count[1]) == 5:
        return _SPREADSHEET_EPOCH + timedelta(days=int(count[1]))
    return datetime.fromtimestamp(read_time(text, style) // SECOND, UTC).date()


def read_time(text: str, style: StampStyle) -> int:
    match = _STAMP.fullmatch(text) or _STAMP.fullmatch(_tidy(text))
    if match is None:
        return _from_number(text.strip(), style)
    if match["hour"] is None:
        raise InvalidInput(f"{shown(text)} has no time of day")
    day = _date(match["date"], style.date_order)
    if (second := int(match["second"] or 0)) > 59:
        raise InvalidInput(f"{shown(text)} is no real time")
    minute = _minute(day, _hour(match), int(match["minute"]), match["zone"], style)
    return minute + second * SECOND + int((match["part"] or "")[:9].ljust(9, "0"))


def _hour(match: re.Match[str]) -> int:
    hour, half = int(match["hour"]), match["half"]
    return hour % 12 + 12 * (half in "pP") if half and hour <= 12 else hour


def _from_number(text: str, style: StampStyle) -> int:
    if _ROUNDED.fullmatch(text):
        raise InvalidInput(
            f"the time {shown(text)} was rounded, as spreadsheets do to long numbers"
        )
    if (count := _COUNT.fullmatch(text)) is None:
        raise InvalidInput(f"{shown(text)} is not a date and time")
    if len(count[1]) == 5 and not style.time_unit:
        # A spreadsheet counts days, and its fraction is too coarse for less than a millisecond.
        days, rest = divmod(round(Decimal(text) * 86_400_000), 86_400_000)
        day, (hour, minute) = _SPREADSHEET_EPOCH + timedelta(days), divmod(rest // 60_000, 60)
        return _minute(day, hour, minute, None, style) + rest % 60_000 * MILLISECOND
    unit = style.time_unit or evident_unit(text)
    ts = int((Decimal(text) if count[2] else int(text)) * UNITS[unit]) if unit else 0
    if not EARLIEST <= ts < NEVER:
        raise InvalidInput(f"{shown(text)} is no time since 1970 in {unit or 'any unit'}")
    return ts


@lru_cache(maxsize=1024)
def _date(text: str, order: str | None) -> date:
    if text.isdigit():
        parts = [text[:4], text[4:6], text[6:]]
    else:
        parts = re.findall(r"\d+|[A-Z]{3,}", text.upper())
    if parts[0].isalpha() or parts[1].isalpha():
        order = "mdy" if parts[0].isalpha() else "dmy"
    elif len(parts[0]) > 2:
        order = "ymd"
    # Nobody writes the month first with dots.
    order = order or ("dmy" if "." in text else evident_date_order(text))
    if order is None and (int(parts[0]) != int(parts[1]) or len(parts[2]) < 4):
        raise Ambiguous(f"in {shown(text)} the day cannot be told from the month", "date_order")
    named = dict(zip(order or "mdy", parts, strict=True))
    try:
        year = int(named["y"])
        year += (2000 if year < 70 else 1900) if len(named["y"]) == 2 else 0
        month = int(named["m"]) if named["m"].isdigit() else MONTH_NAMES.index(named["m"][:3]) + 1
        return date(year, month, int(named["d"]))
    except ValueError:
        raise InvalidInput(f"{shown(text)} is no real date in the order {order}") from None


@lru_cache(maxsize=256)
def _minute(day: date, hour: int, minute: int, zone_name: str | None, style: StampStyle) -> int:
    seasonal = _SEASONAL_NAMES.get((zone_name or "").upper())
    zone = parse_zone(seasonal or zone_name) if zone_name else style.timezone
    said = f"{day} {hour:02d}:{minute:02d}"
    if hour > 23 or minute > 59 or not 1970 <= day.year <= 2200:
        raise InvalidInput(f"{said} is no real time")
    if zone is None:
        raise Ambiguous(f"the time {said} has no time zone", "timezone")
    first = datetime(day.year, day.month, day.day, hour, minute, tzinfo=zone)
    readings = [first, first.replace(fold=1)]
    if readings[0].timestamp() > readings[1].timestamp():
        raise InvalidInput(f"{said} does not exist in {zone}: the clocks went forward")
    if seasonal and zone_name:
        readings = [each for each in readings if each.tzname() == zone_name.upper()]
        if not readings:
            raise InvalidInput(f"{zone_name} was not in force at {said}")
    if readings[0].timestamp() != readings[-1].timestamp() and not style.repeated_hour:
        raise Ambiguous(f"{said} came twice in {zone}: the clocks went back", "repeated_hour")
    return int(readings[-1 if style.repeated_hour == "second" else 0].timestamp()) * SECOND
