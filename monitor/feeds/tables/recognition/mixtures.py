"""Finds several instruments in a table that has no symbols to part them."""

from collections import defaultdict
from itertools import pairwise

from monitor.feeds.tables.columns import OWN_NAMES
from monitor.feeds.tables.numbers import is_number
from monitor.feeds.tables.recognition.sample import ANY_PRICE, Sample

_IDENTIFIERS = frozenset(
    {"instrument_id", "security_id", "sec_id", "secid", "conid", "con_id", "symbol_id", "permno"}
    | {"contract_id", "month", "delivery_month", "tenor", "isin", "figi"}
)


def refuse_mixture(sample: Sample) -> None:
    """With no symbols, the lines of two contracts would pass for one that leaps about."""
    for place, name in enumerate(sample.columns):
        if name in OWN_NAMES or sample.has("expiration"):
            continue
        keys = [row[place] if place < len(row) else "" for row in sample.rows]
        if len(set(keys) - {""}) < 2:
            continue
        if (name in _IDENTIFIERS and not _is_calendar_month(sample, keys)) or _parts(sample, keys):
            raise sample.problem(
                f"holds several instruments, by its {sample.heading(place)}, and has no symbols "
                "that haltmon knows. Keep one, or add a symbol column"
            )


def _is_calendar_month(sample: Sample, keys: list[str]) -> bool:
    """Whether the key never changes within a day, as a column that repeats the date's month."""
    days = [day for day in sample.days if day]
    return len(set(zip(sample.days, keys, strict=True))) == len(set(days))


def _parts(sample: Sample, keys: list[str]) -> bool:
    """Whether lines with different words alternate, and their prices keep well apart."""
    groups = defaultdict(list)
    for key, cells in zip(keys, sample.lines, strict=True):
        if price := sample.price(cells, *ANY_PRICE):
            groups[key].append(price)
    changes = sum(old != new for old, new in pairwise(keys))
    if not 2 <= len(groups) <= min(changes - 1, len(keys) // 2) or any(map(is_number, groups)):
        return False
    spans = sorted((min(prices), max(prices)) for prices in groups.values())
    return any(upper[0] > 1.015 * lower[1] for lower, upper in pairwise(spans))
