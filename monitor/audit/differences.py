"""Compares two runs' decisions by product, action, rule and time, whatever their wording."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from monitor.engine.context import Record
from monitor.engine.records import is_decision


class Difference(NamedTuple):
    """A decision that only one side has: the published record, or the second run."""

    ts: str
    action: str
    product: str
    rule: str
    is_published: bool


class Comparison:
    def __init__(self, business_day: str) -> None:
        self._day = business_day
        self._balance: Counter[tuple[str, str, str, str]] = Counter()

    def add(self, published: Iterable[Record], second_run: Iterable[Record]) -> None:
        for records, sign in ((published, 1), (second_run, -1)):
            for each in records:
                if is_decision(each) and each["business_day"] == self._day:
                    self._balance[each["ts"], each["action"], each["product"], each["rule"]] += sign

    def differences(self) -> list[Difference]:
        """In time order."""
        found = [
            Difference(*decision, is_published=count > 0)
            for decision, count in self._balance.items()
            for _ in range(abs(count))
        ]
        return sorted(found, key=lambda each: each.ts)
