"""CFE Rule 417A: the three levels of S&P 500 decline, which halt every covered product."""

from typing import Any

from monitor.engine.alerts.queue import CRITICAL, WARNING, AlertQueue
from monitor.engine.context import Context
from monitor.engine.rules.band import share
from monitor.engine.rules.holds import Holds
from monitor.engine.rules.missing_reference import MissingReference
from monitor.engine.rules.reference import DayLevels, Reference
from monitor.engine.rulesets import LEVELS, MARKET_DECLINE
from monitor.engine.state import Trigger
from monitor.market.events import Index, MwcbBreach
from monitor.market.origin import origin_fields
from monitor.market.prices import price_text
from monitor.market.times import clock_text, ts_text

LEVEL_3 = len(LEVELS)


class MarketDecline:
    def __init__(
        self,
        context: Context,
        alerts: AlertQueue,
        holds: Holds,
        reference: Reference,
        missing: MissingReference,
    ) -> None:
        self._context = context
        self._state = context.state
        self._alerts = alerts
        self._holds = holds
        self._reference = reference
        self._missing = missing

    def why_off(self, level: int) -> str | None:
        times, now = self._context.session.decline_times, self._state.now
        if times is None:
            return "no regular hours today"
        if level <= self._state.day.deepest_level:
            return "used up today"
        opens, cutoff, closes = times
        last = closes if level == LEVEL_3 else cutoff
        return None if opens <= now <= last else f"outside 08:30:00 to {clock_text(last)}"

    def on_index(self, index: Index) -> None:
        self._judge(index, index.ts)

    def judge_standing_value(self, ts: int) -> None:
        """The levels, or the close behind them, changed at `ts`."""
        if index := self._state.index:
            self._judge(index, max(ts, index.ts))

    def on_breach(self, breach: MwcbBreach) -> None:
        if self._in_hours(breach.ts):
            reason = f"A Level {breach.level} Market Decline was announced"
            evidence = {"event_ts": ts_text(breach.ts), "origin": origin_fields(breach.origin)}
            self._decline(breach.level, breach.ts, breach.ts, reason, evidence)

    def _in_hours(self, ts: int) -> bool:
        """Rule 417A(b)(i). Both ends count."""
        times = self._context.session.decline_times
        return times is not None and times[0] <= ts <= times[2]

    def _judge(self, index: Index, ts: int) -> None:
        if not self._in_hours(index.ts) or not self._in_hours(ts):
            return
        day = self._reference.levels()
        if day is None:
            self._missing.needed_now()
            return
        # One value fires only the deepest level that it reaches.
        level = sum(index.value <= each for each in day.levels)
        if level > self._state.day.deepest_level:
            reason = (
                f"S&P 500 at {price_text(index.value)} is at or below Level {level} "
                f"({price_text(day.levels[level - 1])}){_bar_text(index)}"
            )
            self._decline(level, index.ts, ts, reason, _evidence(index, day, level))
        elif self._state.day.deepest_level < LEVEL_3:
            self._alert_if_near(index, day, self._state.day.deepest_level + 1)

    def _decline(
        self, level: int, declined_at: int, ts: int, reason: str, evidence: dict[str, Any]
    ) -> None:
        """Rule 417A(c). `ts` is later than `declined_at` where the levels came late."""
        context, times = self._context, self._context.session.decline_times
        if times is None or level <= self._state.day.deepest_level:
            return
        opens, cutoff, _ = times
        trigger = Trigger(LEVELS[level - 1], ts, reason, {"level": level, **evidence})
        if level == LEVEL_3:
            until, ending = self._level_3_end()
        elif declined_at == opens:
            return
        elif ts > cutoff:
            if context.first_time_today(f"after_cutoff:{level}"):
                for passed in range(1, level + 1):
                    context.first_time_today(f"after_cutoff:{passed}")
                    context.first_time_today(f"near:{LEVELS[passed - 1]}")
                text = f"{reason}. No halt: it came after {clock_text(cutoff)}"
                self._alert("decline_after_cutoff", CRITICAL, text, level, trigger.evidence)
            return
        else:
            until, ending = context.now + context.rule_set.decline_hold_ns, ""
        self._state.day.deepest_level = level
        self._holds.place(context.products, trigger, until, ending)

    def _level_3_end(self) -> tuple[int, str]:
        calendar = self._context.calendar
        session = calendar.next_session(self._state.day.date)
        if self._context.policy.level_3_until == "next_session":
            return session.start, "The next Business Day's session has begun"
        while session.regular is None:
            session = calendar.next_session(session.day)
        return session.regular.start, "The next regular trading hours have opened"

    def _alert_if_near(self, index: Index, day: DayLevels, level: int) -> None:
        price = day.levels[level - 1]
        near = day.close - share(day.close - price, self._context.policy.alerts.near_percent)
        if index.value <= near and self._context.first_time_today(f"near:{LEVELS[level - 1]}"):
            text = (
                f"S&P 500 at {price_text(index.value)} is {price_text(index.value - price)} above "
                f"Level {level} ({price_text(price)}){_bar_text(index)}"
            )
            self._alert("near_trigger", WARNING, text, level, _evidence(index, day, level))

    def _alert(
        self, kind: str, severity: str, text: str, level: int, evidence: dict[str, Any]
    ) -> None:
        citation = self._context.rule_set.citation(MARKET_DECLINE)
        evidence = {"rule": LEVELS[level - 1], **evidence}
        self._alerts.announce(kind, severity, text, evidence, citation=citation)


def _bar_text(index: Index) -> str:
    if index.bar is None:
        return ""
    start, end = map(clock_text, index.bar)
    return f"; the time is known only to within the bar from {start} to {end}"


def _evidence(index: Index, day: DayLevels, level: int) -> dict[str, Any]:
    evidence = {
        "value": price_text(index.value),
        "threshold": price_text(day.levels[level - 1]),
        **day.evidence,
        "event_ts": ts_text(index.ts),
        "origin": origin_fields(index.origin),
    }
    if index.bar:
        evidence |= {"bar_start": ts_text(index.bar[0]), "bar_end": ts_text(index.bar[1])}
    return evidence
