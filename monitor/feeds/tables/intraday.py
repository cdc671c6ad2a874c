"""Tables of events, quotes, ticks and bars."""

from collections import Counter
from contextlib import suppress
from functools import cached_property
from itertools import pairwise

import orjson

from monitor.feeds.options import Published
from monitor.feeds.tables.cells import Cells
from monitor.feeds.tables.columns import COUNTS, PRICES
from monitor.feeds.tables.layout import Layout, is_index
from monitor.market.errors import InvalidInput, shown
from monitor.market.stamps import Ambiguous
from monitor.market.symbols import EMINI, parse_legs

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
# Without a `type` column, the first of these whose columns are all there.
_TYPE_BY_COLUMNS = (
    ("emini_state", {"state"}),
    ("mwcb_levels", {"level1"}),
    ("mwcb_breach", {"level"}),
    ("position", {"net"}),
    ("order", {"order_type"}),
    ("venue_status", {"status", "product"}),
    ("settlement", {"ts", "date", "symbol", "price"}),
    ("index_close", {"ts", "date", "value"}),
    ("emini_limits", {"low", "high"}),
)


def implied_type(columns: set[str]) -> str | None:
    return next((kind for kind, needed in _TYPE_BY_COLUMNS if needed <= columns), None)


class Events(Layout):
    """The columns are the published format's fields."""

    ragged = True

    def events(self, cells: Cells) -> list[Published]:
        event: Published = {**cells, "ts": self.read.time(cells)}
        event.pop("time", None)
        for name, cell in cells.items():
            if name in PRICES or name in COUNTS:
                event[name] = self.read.number(cells, name)
            elif name == "date":
                event[name] = self.read.date(cell).isoformat()
            elif name in ("bar_start", "bar_end"):
                event[name] = self.read.time(cells, name)
            elif name == "tas":
                event[name] = _TRUTH.get(cell.lower(), cell)
            elif name in ("legs", "book", "extended"):
                with suppress(orjson.JSONDecodeError):
                    event[name] = orjson.loads(cell)
        if "type" not in self.columns:
            event["type"] = implied_type(set(self.columns))
        if "symbol" not in self.columns and self.options.symbol:
            event["symbol"] = self.options.symbol
        if cells.get("type", "").lower() == "quote" and {"bid", "ask"}.isdisjoint(self.columns):
            raise InvalidInput("a quote needs the columns bid and ask")
        return [event]


class Quotes(Layout):
    def events(self, cells: Cells) -> list[Published]:
        ts, symbol, number = self.read.time(cells), self.symbol(cells), self.read.number
        if symbol is None and "symbol" not in self.columns:
            raise Ambiguous("the quotes do not say which contract they are for", "symbol")
        bid, ask = number(cells, "bid"), number(cells, "ask")
        return [{"type": "quote", "ts": ts, "symbol": symbol, "bid": bid, "ask": ask}]


class Ticks(Layout):
    """Values of the S&P 500, or a future's trades."""

    def events(self, cells: Cells) -> list[Published]:
        ts, symbol = self.read.time(cells), self.symbol(cells)
        if symbol is None and "symbol" in self.columns:
            raise InvalidInput("symbol is missing")
        if symbol is None or is_index(symbol):
            value = self.index_value(cells, "value", "price", "close")
            return [{"type": "index", "ts": ts, "value": str(value)}]
        if parse_legs(symbol, ts, self.options.policy.roots)[0].root == EMINI:
            # No rule reads an E-mini trade. It does show that the feed lives.
            return [{"type": "heartbeat", "ts": ts, "feed": "emini"}]
        prices = (self.read.number(cells, name) for name in ("price", "value", "close"))
        trade = {
            "type": "trade",
            "ts": ts,
            "symbol": symbol,
            "price": next(filter(None, prices), None),
        }
        trade |= {name: cells[name] for name in ("id", "kind") if name in cells}
        trade["tas"] = _TRUTH.get(cells.get("tas", "no").lower(), cells.get("tas"))
        return [trade | {"quantity": self.read.number(cells, "quantity")}]


class Bars(Layout):
    """A bar does not say when its high and low traded, so each value carries the bar's span."""

    arrival_order = False

    def events(self, cells: Cells) -> list[Published]:
        symbol = self.symbol(cells)
        if symbol and not is_index(symbol):
            raise InvalidInput(
                f"only S&P 500 bars can be used, not {shown(symbol)}: "
                "the rules for futures read bids and offers, which bars lack"
            )
        stamp = self.read.time(cells)
        first, high, low, last = (
            self.index_value(cells, *names)
            for names in (["open"], ["high"], ["low"], ["close", "price"])
        )
        if not low <= min(first, last) <= max(first, last) <= high:
            raise InvalidInput(
                "the open and close must lie between the low and high (see --columns)"
            )
        length = self._length
        start = stamp - length if self.options.bars_stamped_at_end else stamp
        values = (first, high, low, last) if last < first else (first, low, high, last)
        times = (start, start + length // 3, start + 2 * length // 3, start + length - 1)
        span = {"bar_start": start, "bar_end": start + length}
        return [
            {"type": "index", "ts": ts, "value": str(value), **span}
            for ts, value in zip(times, values, strict=True)
        ]

    @cached_property
    def _length(self) -> int:
        if self.options.bar_ns:
            return self.options.bar_ns
        stamps = set()
        for cells in self.sample:
            with suppress(InvalidInput):
                stamps.add(self.read.time(cells))
        gaps = Counter(after - before for before, after in pairwise(sorted(stamps)))
        if not gaps:
            raise Ambiguous("one bar does not show how long a bar is", "bar_minutes")
        usual, shortest = gaps.most_common(1)[0][0], min(gaps)
        # Bars may be missing, and one odd stamp must not shorten them all.
        return shortest if gaps[shortest] > 1 or gaps[usual] < 3 else usual
