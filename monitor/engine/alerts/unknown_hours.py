"""Warns the desk, once a Business Day, of a coming Good Friday whose hours nobody has entered."""

from datetime import date, time, timedelta

from monitor.engine.alerts.queue import WARNING, AlertQueue
from monitor.engine.context import Context
from monitor.market.symbols import VX
from monitor.market.times import chicago_ns

UNKNOWN_HOURS = "unknown_hours"
_SESSION_WOULD_END = time(8, 30)


def unknown_hours_text(good_friday: date) -> str:
    return (
        f"The hours of Good Friday, {good_friday}, are unknown, so it counts as closed and nothing "
        "halts that night. Set holiday_file to Cboe's latest, or add a calendar entry for that date"
    )


def warn_of_unknown_hours(context: Context, alerts: AlertQueue) -> None:
    day, calendar = context.state.day.date, context.calendar
    # A Good Friday's session would belong to the Monday after it.
    friday = calendar.unknown_hours_ahead(day) or calendar.unknown_hours_ahead(
        day - timedelta(days=3)
    )
    if friday is None or context.now >= chicago_ns(friday, _SESSION_WOULD_END):
        return
    if context.first_time_today(UNKNOWN_HOURS):
        alerts.announce(
            UNKNOWN_HOURS,
            WARNING,
            unknown_hours_text(friday),
            {"date": friday.isoformat()},
            citation="CFE Rule 1202(b)",
            product=VX,
        )
