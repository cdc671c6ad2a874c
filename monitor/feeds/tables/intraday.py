"""Tables of events, quotes, ticks and bars."""

from contextlib import suppress

import orjson

from monitor.feeds.options import Published, ReadOptions
from monitor.feeds.tables.cells import CellReader, Cells
from monitor.feeds.tables.columns import COUNTS, PRICES, STAMPS
from monitor.feeds.tables.layout import Layout, Reading
from monitor.market.errors import InvalidInput, shown
from monitor.market.stamps import Ambiguous
from monitor.market.symbols import EMINI, parse_legs
from monitor.market.vendors import INDEX

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_SIDES = ("bid", "ask")
_WHEN_AND_WHAT = frozenset({*STAMPS, "symbol", "expiration"})


class Events(Layout):
    """The columns are the published format's fields."""

    ragged = True

    def events(self, cells: Cells) -> list[Published]:
        columns = self.reading.columns
        event: Published = {**cells, "ts": self.read.time(cells)}
        event.pop("time", None)
        for name, cell in cells.items():
            if name in _SIDES:
                event[name] = self.read.side(cells, name)
            elif name in ("low_limit", "high_limit"):
                event[name.removesuffix("_limit")] = self.read.number(cells, name)
            elif name in PRICES or name in COUNTS:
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
        if self.reading.event_type:
            event["type"] = self.reading.event_type
        if "symbol" in cells or self.reading.symbol:
            event["symbol"] = self.symbol(cells, event["ts"])
        if cells.get("type", "").lower() == "quote" and set(_SIDES).isdisjoint(columns):
            raise InvalidInput("a quote needs the columns bid and ask")
        return [event]


class Ticks(Layout):
    """Values of the S&P 500, or a future's trades."""

    uses = _WHEN_AND_WHAT | {"value", "price", "close", "quantity", "id", "kind", "tas"}

    def events(self, cells: Cells) -> list[Published]:
        ts = self.read.time(cells)
        return self._tick(cells, ts, self.symbol(cells, ts))

    def _tick(self, cells: Cells, ts: int, symbol: str) -> list[Published]:
        if symbol == INDEX:
            value = self.index_value(cells, "value", "price", "close")
            return [{"type": "index", "ts": ts, "value": str(value)}]
        if parse_legs(symbol, ts, self.roots)[0].root == EMINI:
            # No rule reads an E-mini trade. It does show that the feed lives.
            return [{"type": "heartbeat", "ts": ts, "feed": "emini"}]
        prices = (self.read.number(cells, name) for name in ("price", "value", "close"))
        trade: Published = {"type": "trade", "ts": ts, "symbol": symbol}
        trade["price"] = next(filter(None, prices), None)
        trade |= {name: cells[name] for name in ("id", "kind") if name in cells}
        trade["tas"] = _TRUTH.get(cells.get("tas", "no").lower(), cells.get("tas"))
        return [trade | {"quantity": self.read.number(cells, "quantity")}]


class Quotes(Ticks):
    """The S&P 500's lines, and lines with a price and neither side, are read as ticks."""

    uses = _WHEN_AND_WHAT | {*_SIDES, "bid_size", "ask_size"}

    def __init__(self, reading: Reading, read: CellReader, options: ReadOptions) -> None:
        super().__init__(reading, read, options)
        self._books: dict[str, Published] = {}

    def events(self, cells: Cells) -> list[Published]:
        ts = self.read.time(cells)
        symbol = self.symbol(cells, ts)
        unquoted = "bid" not in cells and "ask" not in cells
        if symbol == INDEX or (unquoted and ("price" in cells or "value" in cells)):
            return self._tick(cells, ts, symbol)
        sides = {"bid": self.read.side(cells, "bid"), "ask": self.read.side(cells, "ask")}
        if self.options.empty_side == "unchanged":
            sent = {name: price for name, price in sides.items() if name in cells}
            sides = self._books[symbol] = self._books.get(symbol, sides) | sent
        return [{"type": "quote", "ts": ts, "symbol": symbol, **sides}]


class Bars(Layout):
    """A bar does not say when its high and low traded, so each value carries the bar's span."""

    arrival_order = False
    uses = frozenset({*STAMPS, "symbol", "open", "high", "low", "close", "price"})

    def events(self, cells: Cells) -> list[Published]:
        stamp = self.read.time(cells)
        if (symbol := self.symbol(cells, stamp)) != INDEX:
            raise InvalidInput(
                f"{shown(symbol)} is not the S&P 500, and only its bars can be used: "
                "the rules for futures read bids and offers"
            )
        first, high, low, last = (
            self.index_value(cells, *names)
            for names in (["open"], ["high"], ["low"], ["close", "price"])
        )
        if not low <= min(first, last) <= max(first, last) <= high:
            raise InvalidInput(
                "the open and close must lie between the low and high (see --columns)"
            )
        if (length := self.reading.bar_ns) is None:
            raise Ambiguous("one bar does not show how long a bar is", "bar_minutes")
        start = stamp - length if self.reading.bars_stamped_at_end else stamp
        values = (first, high, low, last) if last < first else (first, low, high, last)
        times = (start, start + length // 3, start + 2 * length // 3, start + length - 1)
        span = {"bar_start": start, "bar_end": start + length}
        return [
            {"type": "index", "ts": ts, "value": str(value), **span}
            for ts, value in zip(times, values, strict=True)
        ]
