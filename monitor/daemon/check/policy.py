"""Whether the rule set and the calendar are the ones that the operator means to use."""

from collections.abc import Iterator
from datetime import date

from monitor.config.settings import Settings
from monitor.daemon.check import OK, WARN, Result
from monitor.engine.alerts.unknown_hours import unknown_hours_text
from monitor.market.calendar import Calendar
from monitor.market.calendar.announced import Comparison, day_text


def check_policy(settings: Settings, today: date) -> Iterator[Result]:
    calendar = Calendar(settings.policy.calendar)
    if warning := settings.old_rules_warning:
        yield Result(WARN, "rules", warning)
    if settings.holidays:
        yield from _check_holiday_file(settings.holidays, calendar)
    if good_friday := calendar.unknown_hours_ahead(today):
        yield Result(WARN, "calendar", unknown_hours_text(good_friday))


def _check_holiday_file(holidays: Comparison, in_use: Calendar) -> list[Result]:
    calendars, dates = (Calendar(holidays.overrides), Calendar(), in_use), holidays.dates
    results = []
    for day in dates:
        cboes, built_in, used = (day_text(calendar, day) for calendar in calendars)
        if cboes != used:
            detail = f"the file has {cboes}; your calendar setting gives {used}, which is used"
        elif cboes != built_in:
            detail = f"the file has {cboes}, which is used; the built-in calendar has {built_in}"
        else:
            continue
        results.append(Result(WARN, f"holiday file, {day}", detail))
    detail = f"agrees with the calendar from {dates[0]} to {dates[-1]}"
    return results or [Result(OK, "holiday file", detail)]
