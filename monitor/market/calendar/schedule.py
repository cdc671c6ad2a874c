"""The tables of trading hours, and an operator's exceptions to them."""

import datetime
import tomllib
from dataclasses import dataclass, field
from importlib.resources import files
from itertools import accumulate
from operator import or_
from typing import Literal

from monitor.market.calendar.session import EXTENDED, REGULAR, parse_period
from monitor.market.section import Section, require
from monitor.market.times import FIRST_YEAR, LAST_YEAR


@dataclass(frozen=True)
class Schedule:
    starts: datetime.date
    regular: str
    extended: list[str]
    after_break: list[str]
    afternoon: list[str] = field(default_factory=list)
    holidays: dict[str, list[str]] = field(default_factory=dict)
    friday_holiday_sessions: bool = False
    # None: it trades in no part of its final settlement date's session (Rule 1202(e)).
    expiring_contract_stops: datetime.time | None = None


@dataclass(frozen=True)
class Override(Section):
    """One date that differs from the schedule, as a circular announces it."""

    date: datetime.date
    kind: Literal["closed", "holiday_session", "early_close", "extended_only", "hours"]
    extended: tuple[str, ...] | None = None
    regular: str | None = None
    # Rule 417A measures from the previous stock-market close, which may not be CFE's.
    stocks_open: bool | None = None

    def __post_init__(self) -> None:
        require(
            FIRST_YEAR <= self.date.year <= LAST_YEAR,
            f"date {self.date} is outside {FIRST_YEAR} to {LAST_YEAR}",
        )
        for hours in self.extended or ():
            parse_period(EXTENDED, self.date, hours)
        if self.regular is not None:
            parse_period(REGULAR, self.date, self.regular)
        given = self.extended is not None or self.regular is not None
        require(self.kind != "closed" or not given, "a closed day has no hours")
        require(self.kind != "hours" or given, "kind 'hours' needs extended or regular hours")
        require(self.kind != "holiday_session" or self.extended, "a holiday session needs extended")
        require(
            self.regular is None or self.kind in ("early_close", "hours"),
            f"kind '{self.kind}' has no regular hours",
        )

    @property
    def is_business_day(self) -> bool:
        return self.kind not in ("closed", "holiday_session")


_TABLES = tomllib.loads(files(__package__).joinpath("schedules.toml").read_text("utf-8"))
_SCHEDULES = [Schedule(**table) for table in accumulate(_TABLES["schedule"], or_)]
GOOD_FRIDAYS_KNOWN_THROUGH: int = _TABLES["good_fridays_known_through"]
SPECIAL_DAYS = [Override(**table) for table in _TABLES["special_day"]]


def schedule_for(business_day: datetime.date) -> Schedule:
    return next(each for each in reversed(_SCHEDULES) if each.starts <= business_day)
