"""When a request for compensation is due (CFE Rule 419(c))."""

from datetime import time
from typing import NamedTuple

from monitor.market.calendar import Calendar
from monitor.market.times import chicago_ns, in_chicago, ts_text


class Deadlines(NamedTuple):
    notice_by: int
    papers_by: int

    @property
    def text(self) -> str:
        notice, papers = (f"{in_chicago(ts):%H:%M CT on %Y-%m-%d}" for ts in self)
        return (
            f"A request for compensation needs notice by {notice}, "
            f"and its papers by {papers} (CFE Rule 419(c))"
        )

    @property
    def evidence(self) -> dict[str, str]:
        return {f"compensation_{name}": ts_text(ts) for name, ts in self._asdict().items()}


def compensation_deadlines(calendar: Calendar, loss_ts: int) -> Deadlines:
    """Noon on the next Business Day after the loss, and 17:00 on the third.

    A loss in an evening or holiday session is on the Business Day to which that session belongs.
    """
    session = calendar.session_at(loss_ts)
    first = session.day if loss_ts < session.start else calendar.next_business_day(session.day)
    third = calendar.next_business_day(calendar.next_business_day(first))
    return Deadlines(chicago_ns(first, time(12)), chicago_ns(third, time(17)))
