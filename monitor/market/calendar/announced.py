"""Compares the hours that Cboe has announced for some dates with the built-in calendar."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

from monitor.market.calendar.business_days import Calendar
from monitor.market.calendar.schedule import Override, schedule_for
from monitor.market.calendar.session import EXTENDED, REGULAR, Period, parse_period
from monitor.market.times import in_chicago


@dataclass(frozen=True)
class Announced:
    """One date's hours. `periods` may also tell of the days beside it."""

    date: date
    periods: tuple[Period, ...]


@dataclass(frozen=True)
class Comparison:
    """The dates compared, and overrides for those that the built-in calendar has wrong or lacks."""

    dates: tuple[date, ...]
    overrides: tuple[Override, ...]


def compare(announced: Iterable[Announced]) -> Comparison:
    calendar = Calendar()
    days = dict(sorted(_by_date(calendar, list(announced)).items()))
    overrides = (
        _override(calendar, day, periods)
        for day, periods in days.items()
        if periods != calendar.periods_ending_on(day) or calendar.has_unknown_hours(day)
    )
    return Comparison(tuple(days), tuple(overrides))


def day_text(calendar: Calendar, day: date) -> str:
    """Such as `extended eve 17:00-08:30, regular 08:30-12:15`."""
    periods = calendar.periods_ending_on(day)
    return ", ".join(f"{each.kind} {_hours(each)}" for each in periods) or "closed"


def _by_date(calendar: Calendar, announced: list[Announced]) -> dict[date, tuple[Period, ...]]:
    """A date's own entry outranks what another says of its extended hours."""
    own = {each.date: set[Period]() for each in announced}
    beside: dict[date, set[Period]] = {}
    for each in announced:
        for period in each.periods:
            day = in_chicago(period.end).date()
            if day == each.date:
                own[day].add(period)
            elif day not in own:
                regular = (ours for ours in calendar.periods_ending_on(day) if ours.kind == REGULAR)
                beside.setdefault(day, set(regular)).add(period)
    return {
        day: tuple(sorted({*periods, *_afternoon(day, periods)}, key=lambda period: period.start))
        for day, periods in (beside | own).items()
    }


def _afternoon(day: date, periods: set[Period]) -> Iterator[Period]:
    """Cboe leaves out the extended hours that follow a full day's regular ones."""
    usual = _usual_regular(day)
    if usual in periods and all(period.end <= usual.end for period in periods):
        yield from (parse_period(EXTENDED, day, hours) for hours in schedule_for(day).afternoon)


def _usual_regular(day: date) -> Period:
    return parse_period(REGULAR, day, schedule_for(day).regular)


def _override(calendar: Calendar, day: date, periods: tuple[Period, ...]) -> Override:
    extended = tuple(_hours(period) for period in periods if period.kind == EXTENDED)
    regular = next((period for period in periods if period.kind == REGULAR), None)
    if regular is not None:
        is_early = regular.end < _usual_regular(day).end
        return Override(day, "early_close" if is_early else "hours", extended, _hours(regular))
    if not extended:
        return Override(day, "closed")
    # The hours alone do not show that a day has its own settlement, so ours stands.
    settles = calendar.is_business_day(day) and calendar.session(day).regular is None
    return Override(day, "extended_only" if settles else "holiday_session", extended)


def _hours(period: Period) -> str:
    start, end = in_chicago(period.start), in_chicago(period.end)
    return f"{'eve ' * (start.date() != end.date())}{start:%H:%M}-{end:%H:%M}"
