"""What every part of the engine shares: the policy, the calendar, the state and the output."""

from dataclasses import replace
from hashlib import sha256
from typing import Any

from monitor.engine.policy import Policy
from monitor.engine.records import Output
from monitor.engine.state import State
from monitor.market.calendar import Calendar, Expiries, Session

# A record of any type, as the Python API returns it and the log holds it. `records` has the types.
Record = dict[str, Any]


def stable_id(*parts: object) -> str:
    """Derived from the input alone, so receivers can drop repeats."""
    return sha256("\x1f".join(map(str, parts)).encode(errors="replace")).hexdigest()[:16]


class Context:
    def __init__(self, policy: Policy, state: State) -> None:
        self.policy = policy
        self.rule_set = policy.rule_set
        self.products = policy.covered_products
        self.calendar = Calendar(policy.calendar)
        self.expiries = Expiries(self.calendar)
        self.state = state
        self.records: list[Output] = []

    @property
    def now(self) -> int:
        return self.state.now

    @property
    def session(self) -> Session:
        """The current Business Day's session, with any hours that the desk has set."""
        day = self.state.day
        session = self.calendar.session(day.date)
        return session if day.hours is None else replace(session, periods=day.hours)

    @property
    def previous_session(self) -> Session:
        return self.calendar.previous_session(self.state.day.date)

    @property
    def day_ends(self) -> int:
        """Closing early does not start the next Business Day early."""
        return max(self.session.end, self.calendar.session(self.state.day.date).end)

    def wake_at(self, *times: int) -> None:
        """Ask for a step of the clock at each of these times that is still to come."""
        for ts in times:
            if self.state.now < ts < self.state.due:
                self.state.due = ts

    def first_time_today(self, key: str) -> bool:
        alerted = self.state.day.alerted
        if key in alerted:
            return False
        alerted[key] = True
        return True

    @property
    def business_day(self) -> str:
        return self.state.day.date.isoformat()

    def emit(self, record: Output) -> None:
        self.records.append(record)
