"""Takes S&P 500 values and announced breaches to Rule 417A, and makes a lone tick wait.

A lone tick would fire a level, and is far below a value from just before it. It may be a real gap
or a bad print, and the next value tells which.
"""

from dataclasses import replace

from monitor.engine.alerts.queue import CRITICAL, AlertQueue
from monitor.engine.bounds import is_beyond, is_in_scale, nanoseconds
from monitor.engine.context import Context
from monitor.engine.data import extremes
from monitor.engine.data.band import event_evidence
from monitor.engine.data.market import Market
from monitor.engine.data.reference import implied_close
from monitor.engine.data.suspects import SUSPECT_DATA
from monitor.engine.rules.late_triggers import CORRECTED, MASKED, OVERRULED, LateTriggers
from monitor.engine.rules.market_decline import (
    AFTER_CUTOFF,
    USED_UP,
    MarketDecline,
    breach_trigger,
    level_reached,
    value_trigger,
)
from monitor.engine.rules.near_misses import NearMisses
from monitor.engine.rulesets import LEVELS, MARKET_DECLINE
from monitor.engine.state import LoneTick, Trigger
from monitor.market.events import Index, MwcbBreach
from monitor.market.prices import Price, price_text


class IndexValues:
    def __init__(
        self,
        context: Context,
        alerts: AlertQueue,
        market: Market,
        rule: MarketDecline,
        near: NearMisses,
        late: LateTriggers,
    ) -> None:
        self._context = context
        self._state = context.state
        self._alerts = alerts
        self._market = market
        self._rule = rule
        self._near = near
        self._late = late
        self._bounds = context.policy.bounds
        self._wait_ns = nanoseconds(self._bounds.lone_tick_wait_seconds)

    def take(self, index: Index) -> None:
        state, waiting = self._state, self._state.lone_tick
        if not self._is_trusted(index):
            self._note_low(index, in_scale=False)
        elif waiting and (index.ts, index.value) == (waiting.index.ts, waiting.index.value):
            # The same record, delivered twice, confirms nothing.
            return
        elif waiting and index.ts >= waiting.index.ts:
            state.lone_tick = None
            self._confirm(waiting, index)
            self._accept(index)
        elif (fell_from := self._fell_from(index)) is None:
            self._accept(index)
        else:
            self._wait(LoneTick(index, fell_from, state.now + self._wait_ns))

    def take_breach(self, breach: MwcbBreach) -> None:
        waiting, ts = self._state.lone_tick, breach.ts
        if waiting and breach.level > self._state.day.deepest_level:
            self._state.lone_tick, ts = None, min(ts, waiting.index.ts)
            if breach.level < self._level(waiting.index):
                self._doubt(waiting, f"only Level {breach.level} was announced")
        self._declare(breach_trigger(breach, ts), ts)
        if ts != breach.ts:
            # One that is stamped too early to halt may be followed by a breach that is not.
            self._declare(breach_trigger(breach, breach.ts), breach.ts)

    def review(self) -> None:
        """Fire a lone tick that nothing has followed."""
        if waiting := self._state.lone_tick:
            self._context.wake_at(waiting.deadline)
            if waiting.deadline <= self._state.now:
                self._state.lone_tick = None
                if self._is_trusted(waiting.index):
                    self._accept(waiting.index)

    def judge_again(self, ts: int, *, is_correction: bool) -> None:
        """Judge the day's values again, after levels or a close stamped `ts`."""
        state = self._state
        latest = state.suspect_index or state.index
        if latest and is_correction and self._context.day_at(latest.ts) is state.day:
            was_set_aside = latest is not state.index
            if self._is_trusted(latest) and was_set_aside:
                self._market.prices.keep_index(latest)
        index = state.index
        if index and state.lone_tick is None and self._rule.is_in_hours(max(ts, index.ts)):
            fell_from = self._fell_from(index)
            if fell_from is not None and state.now < index.ts + self._wait_ns:
                self._wait(LoneTick(index, fell_from, index.ts + self._wait_ns))
            else:
                self._judge(index, max(ts, index.ts))
        if is_correction and state.lone_tick is None:
            lows = sorted(state.day.index_lows.values(), key=lambda low: low.value)
            for low in lows:
                trigger = self._trigger(low, low.ts)
                if trigger and self._would_halt(low):
                    self._late.alert(trigger, CORRECTED)
                    break

    def on_void(self, level: int, ts: int) -> None:
        """Judge what the voided firing kept from the rule. Only data after `ts` can halt."""
        state, day = self._state, self._state.day
        day.index_lows = {key: low for key, low in day.index_lows.items() if low.ts > ts}
        masked, day.masked_levels = day.masked_levels, {}
        if state.index and state.index.ts > ts:
            self.judge_again(ts, is_correction=False)
        for rule in reversed(LEVELS[:level]):
            if rule in masked and not self._rule.why_no_halt(
                LEVELS.index(rule) + 1, masked[rule].ts
            ):
                self._late.alert(masked[rule], MASKED)
                return

    def _is_trusted(self, index: Index) -> bool:
        market, day = self._market, self._context.day_at(index.ts)
        levels = market.reference.levels(day)
        if levels and not market.reference.is_index_in_scale(index.value, day):
            market.suspects.doubt_index(index, levels.close)
            return False
        market.suspects.trust_index(index)
        return True

    def _level(self, index: Index) -> int:
        reference, day = self._market.reference, self._context.day_at(index.ts)
        levels = reference.levels(day)
        if day is None or levels is None or not reference.is_index_in_scale(index.value, day):
            return 0
        return level_reached(index.value, levels.levels)

    def _trigger(self, index: Index, ts: int) -> Trigger | None:
        level, levels = self._level(index), self._market.reference.levels(self._context.day_at(ts))
        return value_trigger(index, levels, level, ts) if level and levels else None

    def _would_halt(self, index: Index) -> bool:
        level = self._level(index)
        return bool(level) and self._rule.why_no_halt(level, index.ts) is None

    def _fell_from(self, index: Index) -> Price | None:
        """The recent value that makes this one a lone tick, if it is one."""
        if index.bar or not self._wait_ns or not self._would_halt(index):
            return None
        since = index.ts - nanoseconds(self._bounds.lone_tick_lookback_seconds)
        reference, day = self._market.reference, self._context.day_at(index.ts)
        before = [value for ts, value in self._state.recent_index if since <= ts <= index.ts]
        highest = max(
            (each for each in before if reference.is_index_in_scale(each, day)), default=0
        )
        is_lone = is_beyond(highest - index.value, self._bounds.lone_tick_percent, highest)
        return highest if is_lone else None

    def _wait(self, tick: LoneTick) -> None:
        """Wait for the next value, unless the tick came late and that is already known."""
        state, ts = self._state, tick.index.ts
        known = [Index(at, value) for at, value in state.recent_index if at > ts]
        known += [state.lone_tick.index] if state.lone_tick else []
        following = min(known, key=lambda each: each.ts, default=None)
        if following is None:
            state.lone_tick = tick
            self._context.wake_at(tick.deadline)
        elif following.ts >= ts + self._wait_ns:
            self._accept(tick.index)
        else:
            self._confirm(tick, following)

    def _confirm(self, tick: LoneTick, following: Index) -> None:
        """The next value's level fires, by the tick's stamp."""
        first, day = tick.index, self._context.day_at(tick.index.ts)
        levels = self._market.reference.levels(day)
        level = level_reached(following.value, levels.levels) if levels else 0
        if level < self._level(first):
            self._doubt(tick, f"the next value was {price_text(following.value)}")
        if level and levels:
            trigger = value_trigger(following, levels, level, first.ts)
            waited = {"value": price_text(first.value), **event_evidence(first.ts, first.origin)}
            trigger = replace(trigger, evidence={**trigger.evidence, "first_value": waited})
            self._declare(trigger, first.ts, self._behind_ns(following))

    def _doubt(self, tick: LoneTick, why: str) -> None:
        index, fell_from = tick.index, price_text(tick.fell_from)
        evidence = {
            "rule": MARKET_DECLINE,
            "value": price_text(index.value),
            "reference": fell_from,
        }
        self._alerts.announce(
            SUSPECT_DATA,
            CRITICAL,
            f"One S&P 500 value of {price_text(index.value)}, just after {fell_from}, reached "
            f"Level {self._level(index)}. It was taken for a bad tick, because {why}",
            {**evidence, **event_evidence(index.ts, index.origin)},
            key="suspect:lone tick",
            citation=self._context.rule_set.citation(MARKET_DECLINE),
        )

    def _behind_ns(self, index: Index) -> int:
        return max(0, self._state.index.ts - index.ts) if self._state.index else 0

    def _accept(self, index: Index) -> None:
        behind_ns = self._market.prices.keep_index(index)
        self._state.superseded += behind_ns > 0
        self._note_low(index, in_scale=True)
        self._judge(index, index.ts, behind_ns)

    def _note_low(self, index: Index, *, in_scale: bool) -> None:
        day, ts = self._state.day, index.ts
        opens, cutoff, closes = self._context.session.stock_times
        if opens <= ts <= closes and ts > day.voided_at(*LEVELS):
            extremes.note_index(day, index, in_scale=in_scale, before_cutoff=opens < ts <= cutoff)

    def _judge(self, index: Index, ts: int, behind_ns: int = 0) -> None:
        """`ts` is later than the value's own stamp where its levels came late."""
        day = self._context.day_at(index.ts)
        if day is None or not self._rule.is_in_hours(index.ts):
            return
        if day is not self._context.day_at(ts):
            return
        levels = self._market.reference.levels(day)
        if levels is None:
            self._context.end_grace()
            return
        trigger, level = self._trigger(index, ts), self._level(index)
        earlier = day.earlier_at(ts)
        was = earlier.levels if earlier else levels.levels
        in_scale = was and is_in_scale(index.value, implied_close(was), self._bounds.index_scale)
        then = (
            level
            if was == levels.levels
            else level_reached(index.value, was)
            if was and in_scale
            else 0
        )
        # A value that no longer stands is judged by the levels that stood at its stamp.
        if trigger and behind_ns and not then and self._rule.why_no_halt(level, ts) is None:
            self._late.alert(trigger, CORRECTED)
        elif trigger:
            self._declare(trigger, index.ts, behind_ns)
        if was and then > level and self._rule.why_no_halt(then, ts) is None:
            self._late.alert(value_trigger(index, levels._replace(levels=was), then, ts), OVERRULED)
        if day is self._state.day:
            self._near.on_index(index, levels)

    def _declare(self, trigger: Trigger, declined_at: int, behind_ns: int = 0) -> None:
        level, day = LEVELS.index(trigger.rule) + 1, self._context.day_at(declined_at)
        if day is None or declined_at <= day.voided_at(*LEVELS[level - 1 :]):
            return
        rule = self._rule
        why_not = rule.why_no_halt(level, declined_at) or rule.why_no_halt(level, trigger.ts)
        if why_not == AFTER_CUTOFF and day is self._state.day:
            self._near.after_cutoff(trigger)
        elif why_not == USED_UP and rule.is_in_hours(declined_at):
            self._alert_if_cut_short(trigger, level, declined_at)
            if self._is_new_decline(trigger, level):
                day.masked_levels[trigger.rule] = trigger
        elif why_not is None:
            if why := self._late.why_too_late(trigger, behind_ns):
                self._late.alert(trigger, why)
            else:
                rule.halt(trigger)

    def _is_new_decline(self, trigger: Trigger, level: int) -> bool:
        """Whether a trigger is more than the next of the values that used its level up."""
        before = self._state.recent_index[-2:-1]
        if "value" not in trigger.evidence or level != self._state.day.deepest_level or not before:
            return True
        return self._level(Index(*before[0])) != level

    def _alert_if_cut_short(self, trigger: Trigger, level: int, declined_at: int) -> None:
        """A hold that the desk cut short may have been false, and have used up a true level."""
        for firing in self._state.day.fired(*LEVELS[level - 1 :]):
            if firing.ended_at is not None and firing.ended_at <= declined_at:
                if self._context.first_time_today(f"cut_short:{firing.acted_at}:{level}"):
                    why = (
                        f"the {firing.rule} hold that the Help Desk cut short used the level up. "
                        "If that hold was false, a director can void it"
                    )
                    self._late.alert(trigger, why)
                return
