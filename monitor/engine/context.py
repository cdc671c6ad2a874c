"""What every part of the engine shares: the policy, the calendar, the state and the output."""

from dataclasses import replace
from functools import lru_cache
from hashlib import sha256
from typing import Any

from monitor.engine.policy import Policy
from monitor.engine.records import Output
from monitor.engine.state import Day, State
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
        self._previous_session = lru_cache(maxsize=2)(self.calendar.previous_session)
        terms = {product: policy.terms_of(product) for product in self.products}
        self._own_hours = {product: each for product, each in terms.items() if each.hours}
        self.state = state
        self.records: list[Output] = []

    @property
    def now(self) -> int:
        return self.state.now

    @property
    def session(self) -> Session:
        """The current Business Day's session, with any hours that the desk has set."""
        return self.session_of(self.state.day)

    def session_of(self, day: Day) -> Session:
        session = self.calendar.session(day.date)
        return session if day.hours is None else replace(session, periods=day.hours)

    def session_for(self, product: str) -> Session:
        """Today's session for a product, which may have hours of its own."""
        return (
            self._own_hours[product].session(self.session)
            if product in self._own_hours
            else self.session
        )

    @property
    def previous_session(self) -> Session:
        return self._previous_session(self.state.day.date)

    @property
    def day_ends(self) -> int:
        return self.end_of(self.state.day)

    def end_of(self, day: Day) -> int:
        """When a Business Day ends. Closing early does not start the next one early."""
        return max(self.session_of(day).end, self.calendar.session(day.date).end)

    def day_at(self, ts: int) -> Day | None:
        """The Business Day of a stamp, if that is today or the one before."""
        previous, before = self.previous_session, self.state.day_before
        if before is None or before.date != previous.day:
            return self.state.day if ts >= previous.end else None
        return self.state.day if ts >= self.end_of(before) else before

    def kind_at(self, ts: int) -> str | None:
        """Whether a stamp of today or the day before is in extended or regular hours."""
        day = self.day_at(ts)
        return self.session_of(day).kind_at(ts) if day else None

    def decline_times(self, day: Day) -> tuple[int, int, int] | None:
        """Rule 417A's times. They are the stock market's, whatever hours CFE keeps that day."""
        session = self.session_of(day)
        if session.regular or not self.calendar.is_stock_day(day.date):
            return session.decline_times
        opens, _, closes = times = session.stock_times
        trades = any(each.start <= closes and opens < each.end for each in session.periods)
        return times if trades else None

    def wake_at(self, *times: int) -> None:
        """Ask for a step of the clock at each of these times that is still to come."""
        for ts in times:
            if self.state.now < ts < self.state.due:
                self.state.due = ts

    def wake_at_boundaries(self) -> None:
        """Ask for a step wherever the day or any product's period starts or ends."""
        self.wake_at(*self.session.boundaries, self.day_ends)
        for product in self._own_hours:
            self.wake_at(*self.session_for(product).boundaries)

    def end_grace(self) -> None:
        """A rule has needed its reference data, so there is no more waiting for that to come."""
        if self.state.grace_ends_at > self.state.now:
            self.state.grace_ends_at = self.state.due = self.state.now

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
