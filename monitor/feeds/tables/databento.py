"""Databento's records saved as CSV, JSON or Parquet. They are read exactly as its DBN is."""

from decimal import Decimal
from typing import Any

import databento_dbn as dbn

from monitor.feeds.dbn.instruments import Instruments
from monitor.feeds.dbn.records import Records, Unnamed
from monitor.feeds.options import FileProblem, Published, ReadOptions
from monitor.feeds.tables.cells import CellReader, Cells
from monitor.feeds.tables.layout import Layout, Reading
from monitor.market.errors import InvalidInput, shown
from monitor.market.symbols import product_without_month

# The publisher that is CME. Any other with contracts that we know is CFE.
_CME = "1"
_BOOKS = {
    dbn.RType.MBP_1,
    dbn.RType.MBP_10,
    dbn.RType.CMBP_1,
    dbn.RType.BBO_1S,
    dbn.RType.BBO_1M,
    dbn.RType.CBBO_1S,
    dbn.RType.CBBO_1M,
    dbn.RType.TCBBO,
}
# No price in points is this large, and none in billionths this small.
_FIXED_FROM = 1_000_000
_UNDEFINED_FROM = 9 * 10**18


class Databento(Layout):
    """The columns keep Databento's names. `datasets` is shared with the replay's DBN files."""

    uses = frozenset(
        {"ts_recv", "ts_event", "symbol", "raw_symbol", "action", "price", "size", "ts_ref"}
        | {"bid_px_00", "ask_px_00", "bid_sz_00", "ask_sz_00", "stat_type", "update_action"}
        | {"reason", "is_trading", "low_limit_price", "high_limit_price"}
    )

    def __init__(
        self, reading: Reading, read: CellReader, options: ReadOptions, datasets: dict[str, Any]
    ) -> None:
        super().__init__(reading, read, options)
        self._datasets = datasets
        self._readers: dict[str, tuple[Instruments, Records]] = {}

    def events(self, cells: Cells) -> list[Published]:
        dataset = "GLBX.MDP3" if cells.get("publisher_id", _CME) == _CME else "XCBF.PITCH"
        if dataset not in self._readers:
            instruments = self._datasets.setdefault(dataset, Instruments())
            self._readers[dataset] = instruments, Records(dataset, instruments, self.options)
        instruments, records = self._readers[dataset]
        try:
            record = self._record(cells)
        except InvalidInput:
            raise
        except KeyError as error:
            raise InvalidInput(f"{error.args[0]} is missing") from None
        except (ValueError, ArithmeticError, dbn.DBNError) as error:
            raise InvalidInput(f"bad record: {shown(str(error))}") from None
        number, symbol = record.instrument_id, cells.get("symbol")
        is_new = symbol != instruments.symbol(number, record.ts_recv)
        if symbol and is_new and "." not in symbol and not product_without_month(symbol):
            instruments.symbols[number].set(record.ts_recv, symbol)
        try:
            return records.events(record)
        except Unnamed as error:
            raise FileProblem(f"{self.options.file}: {error}") from None

    def _record(self, cells: Cells) -> Any:
        stamps = {it: self._time(cells, it) for it in ("ts_event", "ts_recv")}
        if (received := stamps["ts_recv"]) == dbn.UNDEF_TIMESTAMP:
            received = self.read.time(cells, "ts_event")
        header: dict[str, Any] = {
            **stamps,
            "ts_recv": received,
            "publisher_id": 0,
            "instrument_id": self._whole(cells, "instrument_id"),
        }
        kind: Any = dbn.RType(self._whole(cells, "rtype"))
        if kind in _BOOKS or kind == dbn.RType.MBP_0:
            return self._book_or_trade(cells, header, is_book=kind in _BOOKS)
        if kind == dbn.RType.STATISTICS:
            return dbn.StatMsg(
                **header,
                ts_ref=self._time(cells, "ts_ref"),
                price=self._price(cells, "price"),
                quantity=0,
                stat_type=dbn.StatType(self._whole(cells, "stat_type")),
                update_action=dbn.StatUpdateAction(self._whole(cells, "update_action", 1)),
            )
        if kind == dbn.RType.STATUS:
            return dbn.StatusMsg(
                **header,
                action=dbn.StatusAction(self._whole(cells, "action")),
                reason=dbn.StatusReason(self._whole(cells, "reason")),
                is_trading=dbn.TriState(cells.get("is_trading", "~")),
            )
        if kind == dbn.RType.INSTRUMENT_DEF:
            return dbn.InstrumentDefMsg(
                **header,
                min_price_increment=0,
                display_factor=0,
                raw_symbol=cells["raw_symbol"],
                asset="",
                security_type="",
                instrument_class=dbn.InstrumentClass(cells["instrument_class"]),
                security_update_action=dbn.SecurityUpdateAction("A"),
                low_limit_price=self._price(cells, "low_limit_price"),
                high_limit_price=self._price(cells, "high_limit_price"),
            )
        raise FileProblem(
            f"{self.options.file} has Databento's {kind} records, which give no top of book: "
            "ask Databento for mbp-1 or bbo-1s"
        )

    def _book_or_trade(self, cells: Cells, header: dict[str, Any], *, is_book: bool) -> Any:
        order: dict[str, Any] = {
            "price": self._price(cells, "price"),
            "size": self._whole(cells, "size", 0),
            "action": dbn.Action(cells.get("action", "N")),
            "side": dbn.Side.NONE,
            "depth": 0,
            "sequence": self._whole(cells, "sequence", 0),
        }
        if not is_book:
            return dbn.TradeMsg(**header, **order)
        if not {"bid_px_00", "ask_px_00"} <= set(self.reading.columns):
            raise InvalidInput("a book needs the columns bid_px_00 and ask_px_00")
        level: Any = dbn.BidAskPair(
            bid_px=self._price(cells, "bid_px_00"),
            ask_px=self._price(cells, "ask_px_00"),
            bid_sz=self._whole(cells, "bid_sz_00", 1),
            ask_sz=self._whole(cells, "ask_sz_00", 1),
        )
        return dbn.MBP1Msg(**header, **order, levels=level)

    def _time(self, cells: Cells, name: str) -> int:
        if cells.get(name, "") in ("", "0", "NaT", str(dbn.UNDEF_TIMESTAMP)):
            return int(dbn.UNDEF_TIMESTAMP)
        return self.read.time(cells, name)

    def _whole(self, cells: Cells, name: str, default: int | None = None) -> int:
        if name not in cells and default is not None:
            return default
        return int(float(cells[name].replace(",", ".")))

    def _price(self, cells: Cells, name: str) -> int:
        """Databento writes points or billionths, as the user asked."""
        number = Decimal(self.read.number(cells, name) or "NaN")
        if number.is_nan() or abs(number) >= _UNDEFINED_FROM:
            return int(dbn.UNDEF_PRICE)
        return round(number if abs(number) >= _FIXED_FROM else number * dbn.FIXED_PRICE_SCALE)
