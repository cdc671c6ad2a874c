"""Which dates are Business Days, and each one's session."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from functools import cache

from monitor.market.calendar.schedule import (
    GOOD_FRIDAYS_KNOWN_THROUGH,
    SPECIAL_DAYS,
    Override,
    Schedule,
    schedule_for,
)
from monitor.market.calendar.session import (
    EXTENDED,
    REGULAR,
    Period,
    Session,
    in_order,
    parse_period,
)
from monitor.market.errors import InvalidInput
from monitor.market.times import in_chicago

_ONE_DAY = timedelta(days=1)
_ONE_WEEK = timedelta(weeks=1)
_FRIDAY = 4
_EARLY_REGULAR = "08:30-12:15"
# The `holidays` package's names, and the schedules' table for each.
_HOLIDAY_TABLES = {
    "Martin Luther King": "monday",
    "Washington": "monday",
    "Good Friday": "good_friday",
    "Memorial": "monday",
    "Labor": "monday",
    "Juneteenth": "juneteenth",
    "Independence": "independence",
    "Thanksgiving": "thanksgiving",
}


@cache
def _stock_holidays(year: int) -> dict[date, str]:
    """Each day the stock market closes, with its table ("" where it has none)."""
    # Imported here: it is slow to load, and many commands need no calendar.
    from holidays import financial_holidays

    return {
        day: next((table for start, table in _HOLIDAY_TABLES.items() if name.startswith(start)), "")
        for day, name in financial_holidays("NYSE", years=year, language="en_US").items()
    }


def _holiday_table(day: date) -> str | None:
    return _stock_holidays(day.year).get(day)


def _first(day: date, step: timedelta, wanted: Callable[[date], bool]) -> date:
    while not wanted(day):
        day += step
    return day


def _extended(day: date, hours: Iterable[str]) -> list[Period]:
    return [parse_period(EXTENDED, day, each) for each in hours]


class Calendar:
    """CFE's calendar for VX. `overrides` take precedence over the built-in special days."""

    def __init__(self, overrides: Sequence[Override] = ()) -> None:
        self._overrides = {each.date: each for each in (*SPECIAL_DAYS, *overrides)}
        self._sessions: dict[date, Session] = {}
        for override in overrides:
            self._check(override)

    def is_business_day(self, day: date) -> bool:
        if override := self._overrides.get(day):
            return override.is_business_day
        return day.weekday() <= _FRIDAY and _holiday_table(day) is None

    def is_stock_day(self, day: date) -> bool:
        if override := self._overrides.get(day):
            if override.stocks_open is not None:
                return override.stocks_open
            if override.kind in ("closed", "holiday_session", "extended_only"):
                return False
        return day.weekday() <= _FRIDAY and _holiday_table(day) is None

    def next_business_day(self, day: date) -> date:
        return _first(day + _ONE_DAY, _ONE_DAY, self.is_business_day)

    def previous_business_day(self, day: date) -> date:
        return _first(day - _ONE_DAY, -_ONE_DAY, self.is_business_day)

    def previous_stock_day(self, day: date) -> date:
        return _first(day - _ONE_DAY, -_ONE_DAY, self.is_stock_day)

    def session(self, day: date) -> Session:
        """The session of `day`, or of the next Business Day if `day` is none."""
        if day not in self._sessions:
            self._sessions[day] = self._build(_first(day, _ONE_DAY, self.is_business_day))
        return self._sessions[day]

    def next_session(self, day: date) -> Session:
        return self.session(day + _ONE_DAY)

    def previous_session(self, day: date) -> Session:
        return self.session(self.previous_business_day(day))

    def session_at(self, ts: int) -> Session:
        """The session under way, or between sessions the one to come."""
        session = self.session(in_chicago(ts).date())
        return session if ts < session.end else self.next_session(session.day)

    def periods_ending_on(self, day: date) -> tuple[Period, ...]:
        """A calendar date's trading, with the night before it, whether or not it is a holiday."""
        periods = self.session(day).periods
        return tuple(period for period in periods if in_chicago(period.end).date() == day)

    def has_unknown_hours(self, day: date) -> bool:
        """Whether it is a Good Friday that counts as closed only for want of CFE's notice."""
        return (
            day.year > GOOD_FRIDAYS_KNOWN_THROUGH
            and day not in self._overrides
            and _holiday_table(day) == "good_friday"
        )

    def unknown_hours_ahead(self, day: date) -> date | None:
        """Such a Good Friday on `day` or in the week after it."""
        friday = day + timedelta(days=(_FRIDAY - day.weekday()) % 7)
        fridays = (friday, friday + _ONE_WEEK) if friday == day else (friday,)
        return next(filter(self.has_unknown_hours, fridays), None)

    def _closes_early(self, day: date) -> bool:
        if (override := self._overrides.get(day)) and override.kind == "early_close":
            return True
        after_thanksgiving = _holiday_table(day - _ONE_DAY) == "thanksgiving"
        return after_thanksgiving or (day.month, day.day) in ((7, 3), (12, 24))

    def _build(self, day: date) -> Session:
        schedule = schedule_for(day)
        periods = self._own_periods(day, schedule)
        holiday = day - _ONE_DAY
        while not self.is_business_day(holiday):
            periods += self._holiday_periods(holiday, schedule)
            holiday -= _ONE_DAY
        return Session(day, in_order(periods), self._closes_early(day))

    def _own_periods(self, day: date, schedule: Schedule) -> list[Period]:
        override, eve = self._overrides.get(day), day - _ONE_DAY
        after_full_day = self.is_business_day(eve) and not self._closes_early(eve)
        extended = list(schedule.extended if after_full_day else schedule.after_break)
        regular = []
        if override is None or override.kind != "extended_only":
            early = self._closes_early(day)
            hours = (override and override.regular) or (_EARLY_REGULAR if early else None)
            regular = [parse_period(REGULAR, day, hours or schedule.regular)]
            extended += schedule.afternoon if hours is None else []
        if override and override.extended is not None:
            extended = list(override.extended)
        return _extended(day, extended) + regular

    def _holiday_periods(self, day: date, schedule: Schedule) -> list[Period]:
        if override := self._overrides.get(day):
            return _extended(day, override.extended or ())
        if day.weekday() > _FRIDAY or (
            day.weekday() == _FRIDAY and not schedule.friday_holiday_sessions
        ):
            return []
        return _extended(day, schedule.holidays.get(_holiday_table(day) or "", ()))

    def _check(self, override: Override) -> None:
        """Fail at start-up, not on the night that the override is for."""
        try:
            session = self.session(override.date)
            before, after = self.previous_session(session.day), self.next_session(session.day)
            in_order((*before.periods, *session.periods, *after.periods))
        except InvalidInput as error:
            raise InvalidInput(f"calendar override for {override.date}: {error}") from None
