"""The Business Day for which the desk changes a parameter: today's, or the next."""

from collections.abc import Iterator
from contextlib import contextmanager

from monitor.engine.context import Context
from monitor.engine.desk.request import Request
from monitor.engine.rules.rulebook import Rulebook
from monitor.engine.state import Day
from monitor.market.errors import InvalidInput
from monitor.market.times import clock_text, in_chicago, ts_text


class Days:
    def __init__(self, context: Context, rules: Rulebook) -> None:
        self._context = context
        self._state = context.state
        self._rules = rules

    @contextmanager
    def changing(self, request: Request) -> Iterator[Day]:
        """Yield the day to change. If the command is not refused, the change is kept."""
        day = self._named(request)
        with self._rules.changing(request.ts):
            yield day
        if day is not self._state.day:
            self._state.next_day = day

    def is_today(self, day: Day) -> bool:
        return day is self._state.day

    def lapsing(self, request: Request, day: Day) -> str:
        """The words that say when a change lapses."""
        ends = self._context.end_of(day)
        request.details |= {"business_day": str(day.date), "lapses_at": ts_text(ends)}
        until = f"{clock_text(ends)} on {in_chicago(ends).date()}"
        return f"for Business Day {day.date} (it lapses at {until})"

    def _named(self, request: Request) -> Day:
        state, today = self._state, self._state.day
        following = self._context.calendar.next_business_day(today.date)
        if not request.has("business_day"):
            if self._context.day_at(request.ts) is not today:
                raise InvalidInput(
                    "the Business Day in which the command was given has ended. "
                    f"If it is meant for {today.date}, give that as business_day"
                )
            return today
        named = {"today": today.date, "next": following}.get(request.text("business_day").lower())
        date = named or request.date("business_day")
        if date not in (today.date, following):
            raise InvalidInput(
                f"business_day must be today's, {today.date}, or the next, {following}"
            )
        if date == today.date:
            return today
        return state.next_day if state.next_day and state.next_day.date == date else Day(date)
