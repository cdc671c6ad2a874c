"""CFE Rule 417A: three levels of decline in the S&P 500, each of which halts every product.

The methods follow the rule's text (CFE-2013-04). "Reading" marks our choice where it is unclear.
"""

from collections.abc import Sequence

from monitor.engine.context import Context
from monitor.engine.data.band import event_evidence
from monitor.engine.data.lack import Lack
from monitor.engine.data.market import Market
from monitor.engine.data.reference import DayLevels
from monitor.engine.records import Evidence
from monitor.engine.rules.holds import Holds
from monitor.engine.rulesets import LEVELS, MARKET_DECLINE
from monitor.engine.state import Firing, Trigger
from monitor.market.calendar import REGULAR, Period
from monitor.market.events import Index, Levels, MwcbBreach
from monitor.market.prices import Price, price_text
from monitor.market.times import MINUTE, clock_text, ts_text

LEVEL_3 = len(LEVELS)
USED_UP, AT_THE_OPEN, AFTER_CUTOFF = "used up today", "not after 08:30:00", "after the cutoff"


def level_reached(value: Price, levels: Levels) -> int:
    """(b)(ii) to (iv): declines of 7%, 13% and 20%. Reading: only the deepest one fires."""
    return sum(value <= level for level in levels)


class MarketDecline:
    name = MARKET_DECLINE

    def __init__(self, context: Context, market: Market, holds: Holds) -> None:
        self._context = context
        self._market = market
        self._holds = holds

    def is_in_hours(self, ts: int) -> bool:
        """(b)(i): a decline is between 08:30 and 15:00. Reading: 12:00 on an early close."""
        day = self._context.day_at(ts)
        times = self._context.decline_times(day) if day else None
        return times is not None and times[0] <= ts <= times[2]

    def why_no_halt(self, level: int, ts: int) -> str | None:
        """Why a decline to `level` at `ts` halts nothing, or None if it halts."""
        day = self._context.day_at(ts)
        times = self._context.decline_times(day) if day else None
        if day is None or times is None:
            return "no regular hours today"
        opens, cutoff, closes = times
        # (c)(i): each level halts only once a day. Reading: a deeper one uses up the others.
        if level <= day.deepest_level:
            return USED_UP
        if not self.is_in_hours(ts):
            return f"outside 08:30:00 to {clock_text(closes if level == LEVEL_3 else cutoff)}"
        # (c)(ii): Level 3 halts at any time in the trading day.
        if level == LEVEL_3:
            return None
        # (c)(i): Levels 1 and 2 halt after 08:30, up to and including 14:25, or 11:25 on an early
        # close.
        return AT_THE_OPEN if ts == opens else AFTER_CUTOFF if ts > cutoff else None

    def halt(self, trigger: Trigger) -> None:
        """(a): halt all contracts."""
        context, now = self._context, self._context.now
        context.state.day.firings.append(Firing(trigger.rule, trigger.ts, now))
        if trigger.rule == LEVELS[-1]:
            until, ending = self._next_trading_day()
            self._holds.place(dict.fromkeys(context.products, until), trigger, ending)
            return
        # (c)(i): for 15 minutes. Later rulebooks give each product its own length.
        ends = {}
        for product in context.products:
            minutes = context.policy.terms_of(product).decline_minutes
            ends[product] = now + (
                minutes * MINUTE if minutes else context.rule_set.decline_hold_ns
            )
        self._holds.place(ends, trigger)

    def _next_trading_day(self) -> tuple[int, str]:
        """(c)(ii): until the next trading day. Reading: when its session begins, by default."""
        calendar = self._context.calendar
        session = calendar.next_session(self._context.state.day.date)
        if self._context.policy.level_3_until == "next_session":
            return session.start, "The next Business Day's session has begun"
        while session.regular is None:
            session = calendar.next_session(session.day)
        return session.regular.start, "The next regular trading hours have opened"

    def why_off(self, ts: int) -> str | None:
        return self.why_no_halt(LEVEL_3, ts)

    def hours(self) -> Sequence[Period]:
        times = self._context.decline_times(self._context.state.day)
        return [Period(REGULAR, times[0], times[2] + 1)] if times else []

    def lacks(self, ts: int) -> Lack | None:
        """(b)(i): the published levels. Reading: without them, those that the prior close gives."""
        if self._market.reference.levels() is None:
            today = self._context.state.day.date
            wanted = self._context.calendar.previous_stock_day(today)
            what = f"S&P 500 close for {wanted} and no levels for {today}"
            return Lack("index_close", what, {"date": str(wanted)})
        return self._market.feeds.lack("index") or self._market.suspects.lack(None)


def value_trigger(index: Index, day: DayLevels, level: int, ts: int) -> Trigger:
    reason = (
        f"S&P 500 at {price_text(index.value)} is at or below Level {level} "
        f"({price_text(day.levels[level - 1])}){bar_text(index)}"
    )
    evidence = {"level": level, **index_evidence(index, day, level)}
    return Trigger(LEVELS[level - 1], ts, reason, evidence)


def breach_trigger(breach: MwcbBreach, ts: int) -> Trigger:
    evidence = {"level": breach.level, **event_evidence(breach.ts, breach.origin)}
    reason = f"A Level {breach.level} Market Decline was announced"
    return Trigger(LEVELS[breach.level - 1], ts, reason, evidence)


def bar_text(index: Index) -> str:
    if index.bar is None:
        return ""
    start, end = map(clock_text, index.bar)
    return f"; the time is known only to within the bar from {start} to {end}"


def index_evidence(index: Index, day: DayLevels, level: int) -> Evidence:
    evidence = {
        "value": price_text(index.value),
        "threshold": price_text(day.levels[level - 1]),
        **day.evidence,
        **event_evidence(index.ts, index.origin),
    }
    if index.bar:
        evidence |= {"bar_start": ts_text(index.bar[0]), "bar_end": ts_text(index.bar[1])}
    return evidence
