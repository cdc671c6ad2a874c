"""A Business Day's session and its periods."""

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import time, timedelta
from functools import cached_property
from itertools import pairwise

from monitor.market.errors import InvalidInput, shown
from monitor.market.times import chicago_ns, ts_text

EXTENDED, REGULAR = "extended", "regular"

_HOURS = re.compile(r"(eve\s+)?(\d\d?):(\d\d)\s*-\s*(\d\d?):(\d\d)", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Period:
    """Half-open: it holds its start and not its end."""

    kind: str
    start: int
    end: int

    def fields(self) -> dict[str, str]:
        return {"kind": self.kind, "start": ts_text(self.start), "end": ts_text(self.end)}


def parse_period(kind: str, day: datetime.date, hours: object) -> Period:
    """Hours such as `08:30-15:15`, `eve 15:30-16:15` or, over midnight, `17:00-08:30`."""
    match = _HOURS.fullmatch(hours.strip()) if isinstance(hours, str) else None
    problem = f"hours must look like 08:30-15:15 or eve 17:00-08:30, not {shown(hours)}"
    if match is None:
        raise InvalidInput(problem)
    try:
        start, end = time(int(match[2]), int(match[3])), time(int(match[4]), int(match[5]))
    except ValueError:
        raise InvalidInput(problem) from None
    if start == end or (kind == REGULAR and (match[1] or end < start)):
        raise InvalidInput(f"hours {shown(hours)} must end after they start")
    eve = day - timedelta(days=1)
    start_day = eve if match[1] or end < start else day
    end_day = day if end < start else start_day
    return Period(kind, chicago_ns(start_day, start), chicago_ns(end_day, end))


def in_order(periods: Iterable[Period]) -> tuple[Period, ...]:
    ordered = tuple(sorted(periods, key=lambda period: period.start))
    if not ordered:
        raise InvalidInput("a Business Day needs at least one period")
    if any(earlier.end > later.start for earlier, later in pairwise(ordered)):
        raise InvalidInput("trading periods overlap")
    return ordered


def period_at(periods: Iterable[Period], ts: int) -> Period | None:
    return next((period for period in periods if period.start <= ts < period.end), None)


@dataclass(frozen=True)
class Session:
    day: datetime.date
    periods: tuple[Period, ...]
    early_close: bool = False

    @property
    def start(self) -> int:
        return self.periods[0].start

    @property
    def end(self) -> int:
        return self.periods[-1].end

    @cached_property
    def regular(self) -> Period | None:
        return next((period for period in self.periods if period.kind == REGULAR), None)

    def at(self, hour: int, minute: int = 0) -> int:
        """A Chicago time on the Business Day's own date."""
        return chicago_ns(self.day, time(hour, minute))

    def kind_at(self, ts: int) -> str | None:
        """`extended`, `regular`, or None while closed."""
        period = period_at(self.periods, ts)
        return period.kind if period else None

    @cached_property
    def price_move_window(self) -> tuple[Period, ...]:
        """The stretches of Rule 1202(i)(iii): ETH, less 07:00-08:30 on the Business Day."""
        pause, restart = self.at(7), self.at(8, 30)
        return tuple(
            Period(EXTENDED, start, end)
            for period in self.periods
            if period.kind == EXTENDED
            for start, end in (
                (period.start, min(period.end, pause)),
                (max(period.start, restart), period.end),
            )
            if start < end
        )

    @cached_property
    def decline_times(self) -> tuple[int, int, int] | None:
        """`stock_times`, on a day that has RTH."""
        return self.stock_times if self.regular else None

    @cached_property
    def stock_times(self) -> tuple[int, int, int]:
        """Rule 417A's first instant, last for Levels 1 and 2, and last for Level 3."""
        if self.early_close:
            return self.at(8, 30), self.at(11, 25), self.at(12)
        return self.at(8, 30), self.at(14, 25), self.at(15)

    @cached_property
    def boundaries(self) -> tuple[int, ...]:
        """Every instant at which a period or a stretch of the window starts or ends."""
        periods = (*self.periods, *self.price_move_window)
        return tuple(sorted({ts for period in periods for ts in (period.start, period.end)}))
