"""Which rules could see. A rule with no data is as blind as one with no reference price."""

from collections import defaultdict
from collections.abc import Iterator

from monitor.engine.context import Record
from monitor.engine.core import LONGEST_WALK_NS, Engine
from monitor.engine.rulesets import EMINI_LIMIT, MARKET_DECLINE, PRICE_LIMIT, PRICE_MOVE
from monitor.market.calendar import EXTENDED, Session
from monitor.market.times import NEVER

_DATA = {
    PRICE_MOVE: "front-month VX quotes",
    PRICE_LIMIT: "front-month VX quotes",
    EMINI_LIMIT: "quotes or states for the primary E-mini",
    MARKET_DECLINE: "S&P 500 values",
}
_REFERENCE = {
    "settlement": "no prior settlement (see --settlement)",
    "index_close": "no prior close (see --prior-close)",
    "emini_limits": "no E-mini price limits",
}
_DAYS_NAMED = 4


class Coverage:
    """`look` must be called before the clock reaches `next_look`, and at the end."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._calendar = engine, engine.context.calendar
        vx_rule = PRICE_MOVE if engine.context.rule_set.price_move else PRICE_LIMIT
        self._rules = (vx_rule, EMINI_LIMIT, MARKET_DECLINE)
        # By rule, the Business Days on which the clock entered its hours, and those with data.
        self._entered: defaultdict[str, set[str]] = defaultdict(set)
        self._seen: defaultdict[str, set[str]] = defaultdict(set)
        self._missing: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
        self._looked_to = 0
        self.next_look = 1

    def note(self, alert: Record) -> None:
        """Take in a `missing_reference` alert."""
        evidence = alert["evidence"]
        reason = _REFERENCE.get(evidence["missing"]) or str(alert["text"])
        self._missing[evidence["rule"], reason].add(alert["business_day"])

    def look(self, ts: int) -> None:
        """Every event before `ts` has been applied, and none after."""
        start = self._looked_to or ts
        session = self._calendar.session_at(start)
        while session.start <= min(ts, start + LONGEST_WALK_NS):
            for rule, opens, ends in self._windows(session):
                if opens <= ts and start < ends:
                    self._entered[rule].add(str(session.day))
                    if self._has_data(rule, opens, ends):
                        self._seen[rule].add(str(session.day))
            session = self._calendar.next_session(session.day)
        session = self._calendar.session_at(ts)
        ends_to_come = [ends for _, _, ends in self._windows(session) if ends > ts]
        self._looked_to, self.next_look = ts, min(*ends_to_come, session.end, NEVER)

    def blind(self) -> dict[str, str]:
        """Why each blind rule was."""
        reasons = defaultdict(list)
        for (rule, reason), days in self._missing.items():
            reasons[rule].append(f"{reason} for {_days_text(days)}")
        for rule in self._rules:
            if days := self._entered[rule] - self._seen[rule]:
                reasons[rule].append(f"no {_DATA[rule]} in its hours for {_days_text(days)}")
            elif not self._entered[rule]:
                reasons[rule].append(f"no {_DATA[rule]} in its hours")
        return {rule: "; ".join(reasons[rule]) for rule in self._rules if reasons[rule]}

    def _windows(self, session: Session) -> Iterator[tuple[str, int, int]]:
        extended = [period for period in session.periods if period.kind == EXTENDED]
        for rule in self._rules:
            if rule != MARKET_DECLINE:
                periods = session.price_move_window if rule == PRICE_MOVE else extended
                yield from ((rule, period.start, period.end) for period in periods)
            elif times := session.decline_times:
                yield rule, times[0], times[2] + 1

    def _has_data(self, rule: str, opens: int, ends: int) -> bool:
        state, book = self._engine.state, self._engine.rules.emini_book
        if not state.now:
            return False
        if rule == MARKET_DECLINE:
            announced = state.day.deepest_level and opens <= state.now < ends
            return bool(announced or (state.index and opens <= state.index.ts < ends))
        if rule == EMINI_LIMIT:
            # A feed of states says nothing while nothing changes.
            if state.emini.sends_states and book.reading(book.primary()):
                return True
            symbol = book.primary()
        else:
            symbol = self._engine.context.expiries.front_month(state.now).symbol
        return symbol in state.quotes and opens <= state.quotes[symbol].ts < ends


def _days_text(days: set[str]) -> str:
    first, *_, last = sorted(days) * 2
    if len(days) > _DAYS_NAMED:
        return f"{len(days)} Business Days from {first} to {last}"
    return ", ".join(sorted(days))
