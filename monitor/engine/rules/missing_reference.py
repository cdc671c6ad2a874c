"""Tells the desk when a rule is blind, ahead of time where that can be known."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from monitor.engine.alerts.queue import CRITICAL, WARNING, AlertQueue
from monitor.engine.context import Context
from monitor.engine.rules.emini_book import EminiBook
from monitor.engine.rules.reference import Reference
from monitor.engine.rulesets import (
    EMINI_LIMIT,
    MARKET_DECLINE,
    PRICE_LIMIT,
    PRICE_MOVE,
    PRICE_MOVES,
)
from monitor.market.calendar import EXTENDED
from monitor.market.symbols import VX, label
from monitor.market.times import MINUTE, SECOND

# A settlement cannot be missing before the exchange has had time to publish it.
_PUBLICATION_NS = 10 * MINUTE


class _Gap(NamedTuple):
    rule: str
    severity: str
    text: str
    evidence: dict[str, Any]
    needed_from: int


class MissingReference:
    def __init__(
        self, context: Context, alerts: AlertQueue, reference: Reference, emini: EminiBook
    ) -> None:
        self._context = context
        self._state = context.state
        self._alerts = alerts
        self._reference = reference
        self._emini = emini

    def needed_now(self) -> None:
        """A rule has just found itself blind, so there is no more waiting to see."""
        if self._state.grace_ends_at > self._state.now:
            self._state.grace_ends_at = self._state.now
            self.review()

    def review(self) -> None:
        context, state = self._context, self._state
        lead_ns = int(context.policy.alerts.reference_lead_seconds * SECOND)
        published = context.previous_session.end + _PUBLICATION_NS
        gaps = {}
        for gap in (*self._settlement(), *self._levels(), *self._emini_limits()):
            due = min(gap.needed_from, max(gap.needed_from - lead_ns, published))
            due = max(due, state.grace_ends_at)
            context.wake_at(due)
            if due <= state.now:
                gaps[f"missing:{state.day.date}:{gap.text}"] = gap
        for key in state.missing:
            if key not in gaps:
                self._alerts.clear(key)
        for key, gap in gaps.items():
            if key not in state.missing:
                self._alerts.announce(
                    "missing_reference",
                    gap.severity,
                    gap.text,
                    {"rule": gap.rule, **gap.evidence},
                    key=key,
                    lasting=True,
                    citation=context.rule_set.citation(gap.rule),
                    product=VX,
                )
        state.missing = list(gaps)

    def _settlement(self) -> Iterator[_Gap]:
        context, day, session = self._context, self._state.day, self._context.session
        if context.rule_set.price_move:
            if day.price_move_off_at is not None or day.price_moves_used == len(PRICE_MOVES):
                return
            rule, severity, window = PRICE_MOVE, CRITICAL, session.price_move_window
        else:
            extended = tuple(period for period in session.periods if period.kind == EXTENDED)
            rule, severity, window = PRICE_LIMIT, WARNING, extended
        stretch = next((each for each in window if context.now < each.end), None)
        if stretch is None:
            return
        front = context.expiries.front_month(max(stretch.start, context.now))
        if self._reference.settlement(front.symbol) is None:
            wanted = context.previous_session.day
            text = f"No {front.label} settlement for {wanted}: the {_words(rule)} rule is blind"
            evidence = {"missing": "settlement", "symbol": front.label, "date": str(wanted)}
            yield _Gap(rule, severity, text, evidence, window[0].start)

    def _levels(self) -> Iterator[_Gap]:
        times = self._context.session.decline_times
        if times is None or self._context.now > times[2] or self._reference.levels():
            return
        self._context.wake_at(times[2] + 1)
        wanted = self._context.calendar.previous_stock_day(self._state.day.date)
        text = (
            f"No S&P 500 close for {wanted} and no levels for {self._state.day.date}: "
            "the market-decline rule is blind"
        )
        evidence = {"missing": "index_close", "date": str(wanted)}
        yield _Gap(MARKET_DECLINE, CRITICAL, text, evidence, times[0])

    def _emini_limits(self) -> Iterator[_Gap]:
        """Quotes alone cannot show a limit state. A feed that reports states needs no limits."""
        primary, now = self._emini.primary(), self._context.now
        if self._state.emini.sends_states or self._context.session.kind_at(now) != EXTENDED:
            return
        if primary in self._state.quotes and self._emini.limits(primary) is None:
            text = f"No price limits for {label(primary)}: the E-mini rule is blind"
            evidence = {"missing": "emini_limits", "symbol": label(primary)}
            yield _Gap(EMINI_LIMIT, WARNING, text, evidence, self._context.session.start)


def _words(rule: str) -> str:
    return rule.replace("_", "-")
