"""Which rules could see during a replay, from the engine's own account of each blind spell."""

from collections import defaultdict

from monitor.engine.core import Engine
from monitor.engine.records import BlindSpell
from monitor.engine.rulesets import EMINI_LIMIT, MARKET_DECLINE, PRICE_LIMIT, PRICE_MOVE

_DATA = {
    PRICE_MOVE: "front-month VX quotes",
    PRICE_LIMIT: "front-month VX quotes",
    EMINI_LIMIT: "quotes or states for the primary E-mini",
    MARKET_DECLINE: "S&P 500 values",
}
# The words for a lack that an option can supply, or that is the same on any day.
_REFERENCE = {
    "settlement": "no prior settlement (see --settlement)",
    "index_close": "no prior close (see --prior-close)",
    "emini_limits": "no E-mini price limits or states",
}
_DAYS_NAMED = 4


class Coverage:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._days: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
        # By rule, the Business Days on which its feed was silent, and those that had some data.
        self._silent: defaultdict[str, set[str]] = defaultdict(set)
        self._with_data: defaultdict[str, set[str]] = defaultdict(set)

    def note(self, spell: BlindSpell) -> None:
        self._add(spell["rule"], spell["lacks"], spell["why"], spell["business_day"])
        if spell["had_data"]:
            self._with_data[spell["rule"]].add(spell["business_day"])

    def finish(self) -> None:
        """Take in the rules that are blind at the end, for however short a time."""
        blindness = self._engine.rules.blindness
        for rule in blindness.rules:
            if lack := blindness.lack(rule):
                self._add(rule.name, lack.name, lack.why, self._engine.context.business_day)
        for name, day in self._engine.state.judged.items():
            self._with_data[name].add(str(day))

    def blind(self) -> dict[str, str]:
        """Why each rule was blind, other than for a gap in data that it did have."""
        reasons = defaultdict(list)
        for (rule, reason), days in self._days.items():
            reasons[rule].append(f"{reason} for {_days_text(days)}")
        rules = [rule.name for rule in self._engine.rules.blindness.rules]
        for rule in rules:
            if days := self._silent[rule] - self._with_data[rule]:
                reasons[rule].append(f"no {_DATA[rule]} in its hours for {_days_text(days)}")
            elif not self._with_data[rule]:
                reasons[rule].append(f"no {_DATA[rule]} in its hours")
        return {rule: "; ".join(reasons[rule]) for rule in rules if reasons[rule]}

    def gaps(self) -> dict[str, str]:
        """The rules whose data has silences long enough to have hidden a trigger."""
        days = {rule: silent & self._with_data[rule] for rule, silent in self._silent.items()}
        return {rule: f"{_DATA[rule]} on {_days_text(each)}" for rule, each in days.items() if each}

    def _add(self, rule: str, lacks: str, why: str, day: str) -> None:
        if lacks in ("stale_feed", "emini_quotes"):
            self._silent[rule].add(day)
        else:
            self._days[rule, _REFERENCE.get(lacks, why)].add(day)


def _days_text(days: set[str]) -> str:
    first, *_, last = sorted(days) * 2
    if len(days) > _DAYS_NAMED:
        return f"{len(days)} Business Days from {first} to {last}"
    return ", ".join(sorted(days))
