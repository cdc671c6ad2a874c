"""A rule is blind while it applies, is not waived, and lacks something that it needs.

Each rule says what it lacks. The alerts, the status, the metrics, replay and the report all take
it from here.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from monitor.engine.alerts.queue import CRITICAL, WARNING, AlertQueue
from monitor.engine.bounds import nanoseconds
from monitor.engine.context import Context, stable_id
from monitor.engine.data.feed_health import FeedHealth
from monitor.engine.data.lack import Lack
from monitor.engine.records import BlindSpell
from monitor.engine.rulesets import EMINI_LIMIT, PRICE_LIMIT
from monitor.engine.state import Spell
from monitor.market.calendar import Period
from monitor.market.calendar.session import period_at
from monitor.market.symbols import VX
from monitor.market.times import MINUTE, ts_text

# A settlement cannot be missing before the exchange has had time to publish it.
_PUBLICATION_NS = 10 * MINUTE
# The trail has every spell. These are for the console.
_SPELLS_SHOWN = 50
_TITLES = {EMINI_LIMIT: "E-mini"}


def missing_key(business_day: str, rule: str, symbol: str | None) -> str:
    return f"missing:{business_day}:{rule}:{symbol}"


class Rule(Protocol):
    name: str

    def hours(self) -> Sequence[Period]:
        """The times at which it may act today."""

    def why_off(self, ts: int) -> str | None:
        """Why it does not apply at `ts`, or None if it does."""

    def lacks(self, ts: int) -> Lack | None:
        """What it would lack at `ts`, with the data that it has now."""


class Blindness:
    def __init__(
        self, context: Context, alerts: AlertQueue, feeds: FeedHealth, rules: Sequence[Rule]
    ) -> None:
        self._context = context
        self._state = context.state
        self._alerts = alerts
        self._feeds = feeds
        self.rules = rules

    def lack(self, rule: Rule) -> Lack | None:
        """What makes a rule blind now, if it is."""
        now = self._state.now
        if rule.why_off(now) or rule.name in self._state.day.waived:
            return None
        return rule.lacks(now)

    def review(self) -> None:
        lacks = {rule.name: self.lack(rule) for rule in self.rules}
        self._feeds.alert([lack.silent_feed for lack in lacks.values() if lack])
        self._alert_missing()
        for name in dict.fromkeys((*lacks, *self._state.blind)):
            self._record_spell(name, lacks.get(name))

    def note_data(self, name: str, ts: int | None) -> None:
        """A rule has been given market data stamped `ts`, or with None, for all its hours."""
        judged, today = self._state.judged, self._state.day.date
        if judged.get(name) != today:
            hours = (period for rule in self.rules if rule.name == name for period in rule.hours())
            if ts is None or period_at(hours, ts):
                judged[name] = today

    def end_day(self) -> None:
        for name in list(self._state.blind):
            self._record_spell(name, None)

    def _record_spell(self, rule: str, lack: Lack | None) -> None:
        state, spell = self._state, self._state.blind.get(rule)
        if spell and (lack is None or lack.name != spell.lacks):
            del state.blind[rule]
            state.day.spells = [*state.day.spells, replace(spell, until=state.now)][-_SPELLS_SHOWN:]
            self._emit(spell, blind=False)
        if lack and rule not in state.blind:
            # Data that is missing only for a moment, as at each open, makes no spell.
            due = max(lack.awaited_until, state.grace_ends_at if lack.evidence else 0)
            self._context.wake_at(due)
            if due <= state.now or spell:
                state.blind[rule] = Spell(rule, lack.name, lack.why, state.now)
                self._emit(state.blind[rule], blind=True)

    def _emit(self, spell: Spell, *, blind: bool) -> None:
        context = self._context
        context.emit(
            BlindSpell(
                type="blind_spell",
                id=stable_id(spell, blind, len(self._state.day.spells), self._state.out_of_scale),
                ts=ts_text(context.now),
                rule=spell.rule,
                blind=blind,
                since=ts_text(spell.since),
                lacks=spell.lacks,
                why=spell.why,
                had_data=self._state.judged.get(spell.rule) == self._state.day.date,
                business_day=context.business_day,
                rule_set=context.rule_set.name,
            )
        )

    def _alert_missing(self) -> None:
        """Raise `missing_reference`, ahead of the rule's hours where the lack can be known."""
        state, missing = self._state, []
        for rule in self.rules:
            hours = rule.hours()
            self._context.wake_at(*(ts for period in hours for ts in (period.start, period.end)))
            coming = next((period for period in hours if state.now < period.end), None)
            lack = coming and rule.lacks(max(coming.start, state.now))
            if not coming or not lack or not lack.evidence:
                continue
            key = missing_key(self._context.business_day, rule.name, lack.evidence.get("symbol"))
            if rule.name == EMINI_LIMIT and EMINI_LIMIT in state.day.waived:
                continue
            if key not in state.missing:
                # The E-mini's data comes with the night itself.
                due = coming.start if rule.name == EMINI_LIMIT else self._ahead_of(hours[0].start)
                due = max(due, lack.awaited_until, state.grace_ends_at)
                self._context.wake_at(due)
                # A feed that falls silent again has its own alert.
                if due > state.now or not (
                    self._context.first_time_today(key) or not lack.silent_feed
                ):
                    continue
                self._announce(rule.name, lack, key)
            missing.append(key)
        for key in state.missing:
            if key not in missing:
                self._alerts.clear(key)
        state.missing = missing

    def _ahead_of(self, needed: int) -> int:
        lead_ns = nanoseconds(self._context.policy.alerts.reference_lead_seconds)
        published = self._context.previous_session.end + _PUBLICATION_NS
        return min(needed, max(needed - lead_ns, published))

    def _announce(self, rule: str, lack: Lack, key: str) -> None:
        rule_set = self._context.rule_set
        only_alerts = rule == PRICE_LIMIT or (rule == EMINI_LIMIT and not rule_set.emini_halts)
        self._alerts.announce(
            "missing_reference",
            WARNING if only_alerts else CRITICAL,
            f"No {lack.what}: the {_TITLES.get(rule, rule.replace('_', '-'))} rule is blind",
            {"rule": rule, "missing": lack.name, **lack.evidence},
            key=key,
            lasting=True,
            citation=rule_set.citation(rule),
            product=VX,
        )
