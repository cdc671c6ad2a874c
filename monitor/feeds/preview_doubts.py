"""Mistakes in a mapping that reject no record, and that only a run of records can show."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from statistics import median
from typing import Any

from monitor.feeds.price_sizes import likely_scale, mostly_within, usual_ranges
from monitor.market import events
from monitor.market.errors import InvalidInput
from monitor.market.mapping import SIDES, Source
from monitor.market.prices import POINT
from monitor.market.symbols import contract_of, is_index, label, parse_symbol
from monitor.market.times import utc_year
from monitor.market.vendors import INDEX

_MAX_DEPTH = 6


class Doubts:
    def __init__(self, source: Source, roots: Collection[str]) -> None:
        self._source, self._roots = source, roots
        self._prices: dict[str, list[float]] = defaultdict(list)
        self._years: set[int] = set()
        self._last_sides: dict[str, set[str]] = {}
        self._flips = 0
        # By path, every text found there, and the paths at which one was a known symbol.
        self._texts: dict[str, set[str]] = defaultdict(set)
        self._symbol_paths: set[str] = set()

    def add(self, event: events.Event, published: dict[str, Any], record: Any) -> None:
        if isinstance(event, events.Quote):
            symbol, prices = event.symbol, [event.bid, event.ask]
            if len(sent := published.keys() & SIDES) == 1:
                self._flips += sent.isdisjoint(self._last_sides.get(symbol, sent))
            self._last_sides[symbol] = sent
        elif isinstance(event, events.Settlement):
            symbol, prices = event.symbol, [event.price]
        elif isinstance(event, events.Index | events.IndexClose):
            symbol, prices = INDEX, [event.value]
        else:
            return
        self._prices[symbol] += (price / POINT for price in prices if price)
        self._years.add(utc_year(event.ts))
        for path, text in _texts_in(record):
            if text not in self._texts[path] and self._is_symbol(text, event.ts):
                self._symbol_paths.add(path)
            self._texts[path].add(text)

    def __iter__(self) -> Iterator[str]:
        for symbol, prices in self._prices.items():
            name, root = (
                (INDEX, INDEX) if symbol == INDEX else (label(symbol), contract_of(symbol).root)
            )
            if not mostly_within(prices, ranges := usual_ranges(root, self._years)):
                text = f"prices of about {median(prices):,.2f} are out of scale for {name}"
                if scale := likely_scale(prices, ranges):
                    scale *= self._source.price_scale
                    text += f". If they lack a decimal point, set price_scale = {scale}"
                yield text
        if self._flips and not self._source.partial:
            yield (
                "records with only a bid follow records with only an ask, and each erases the "
                "other side. If a side that is not sent is unchanged, set partial = true"
            )
        for path in sorted(self._symbol_paths):
            if len(texts := sorted(self._texts[path])) > len(self._prices):
                yield (
                    f"the records have more symbols at {path} than were read: "
                    f"{', '.join(it[:40] for it in texts[:5])}. Map symbol, or choose with only"
                )

    def _is_symbol(self, text: str, ts: int) -> bool:
        with suppress(InvalidInput):
            return is_index(text, self._roots) or bool(parse_symbol(text, ts, self._roots))
        return False


def _texts_in(value: Any, path: str = "", depth: int = 0) -> Iterator[tuple[str, str]]:
    """The items of an array share one path."""
    if isinstance(value, str):
        yield path, value
    elif isinstance(value, dict) and depth < _MAX_DEPTH:
        for name, each in value.items():
            yield from _texts_in(each, f"{path}.{name}" if path else name, depth + 1)
    elif isinstance(value, list) and depth < _MAX_DEPTH:
        for each in value:
            if isinstance(each, dict):
                yield from _texts_in(each, f"{path}[]", depth + 1)
