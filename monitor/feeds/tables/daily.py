"""Tables with a line a day: Cboe's VX files and settlement downloads, and index closes."""

import datetime
import re
from functools import cached_property
from pathlib import PurePath

from monitor.feeds.options import Published
from monitor.feeds.tables.cells import Cells, stamp_text
from monitor.feeds.tables.columns import STAMPS
from monitor.feeds.tables.layout import Layout, is_index
from monitor.market.calendar import Calendar, Expiries
from monitor.market.errors import InvalidInput
from monitor.market.stamps import Ambiguous
from monitor.market.symbols import MONTH_CODES, VX, Contract, parse_symbol, product_name
from monitor.market.times import FIRST_YEAR, LAST_YEAR, chicago_ns

# `F (Jan 15)` or `F (Jan 2015)`. It names neither the product nor, for a weekly, the week.
_CBOE_MONTH = re.compile(
    rf"([{MONTH_CODES}])\s*\(\s*[A-Z]+\.?\s*(\d{{4}}|\d\d)\s*\)", re.IGNORECASE
)
# Cboe's names for its files: CFE_F15_VX, CFE_VX01_F1 and VX_2021-01-13.
_PRODUCT_IN_NAME = re.compile(
    rf"CFE_[{MONTH_CODES}]\d\d_([A-Z]+)|CFE_([A-Z]+\d*)_[{MONTH_CODES}]\d"
    r"|^(VXM?)_\d{4}-\d\d-\d\d"
)
_DATE_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)-?([01]\d)-?([0-3]\d)(?!\d)")


class Daily(Layout):
    """A price is stamped 15:00 in Chicago on its date, or at an early close."""

    daily = True

    def events(self, cells: Cells) -> list[Published]:
        symbol = self.symbol(cells)
        if "expiration" in cells or _CBOE_MONTH.fullmatch(cells.get("symbol", "")):
            self.read.usual_date_order = "mdy"
        day = self._date(cells)
        if day.year < FIRST_YEAR:
            return []
        dated = {"ts": self._stamp(day), "date": day.isoformat()}
        if self._is_close(symbol):
            names = ("close", "value", "price")
            if self._price(cells, *names) is None:
                return []
            return [{"type": "index_close", **dated, "value": str(self.index_value(cells, *names))}]
        if symbol is None and "symbol" in self.columns:
            raise InvalidInput("symbol is missing")
        if symbol is None:
            raise Ambiguous("the settlements do not say which contract they are for", "symbol")
        if product_name(cells.get("product", VX)) not in self.options.policy.roots:
            return []
        if {"settle", "price", "value"}.isdisjoint(self.columns):
            raise InvalidInput("a future's close is not its settlement: a settle column is needed")
        price = self._price(
            cells, *(["settle"] if "settle" in self.columns else ["price", "value"])
        )
        if price is None:
            return []
        contract = self._contract(symbol, cells, self._stamp(day))
        return [{"type": "settlement", **dated, "symbol": contract.symbol, "price": price}]

    @cached_property
    def _calendar(self) -> Calendar:
        return Calendar(self.options.policy.calendar)

    @cached_property
    def _file_name(self) -> str:
        return PurePath(self.name).name.upper()

    def _is_close(self, symbol: str | None) -> bool:
        return is_index(symbol) if symbol else "settle" not in self.columns

    def _price(self, cells: Cells, *names: str) -> str | None:
        """None for a zero too, which Cboe writes where there is no settlement."""
        text = next(filter(None, (self.read.number(cells, name) for name in names)), None)
        # Cboe stars a final settlement.
        text = text and text.removesuffix("*")
        return text if text and text.strip("0.") else None

    def _date(self, cells: Cells) -> datetime.date:
        if STAMPS.intersection(self.columns):
            return self.read.date(cells.get("date") or stamp_text(cells))
        if self.options.date:
            return self.options.date
        if day := self._date_in_name():
            self.options.note(f"{self.name} is taken to be for {day}, from its name (see --date)")
            return day
        raise Ambiguous("the settlements do not say which day they are for", "date")

    def _date_in_name(self) -> datetime.date | None:
        match = _DATE_IN_NAME.search(self._file_name)
        return self.read.date("-".join(match.groups())) if match else None

    def _stamp(self, day: datetime.date) -> int:
        if day.year > LAST_YEAR:
            raise InvalidInput(f"the date {day} is too far ahead")
        return min(chicago_ns(day, datetime.time(15)), self._calendar.session(day).end)

    def _contract(self, symbol: str, cells: Cells, ts: int) -> Contract:
        roots = self.options.policy.roots
        expires = self.read.date(cells["expiration"]) if "expiration" in cells else None
        if month := _CBOE_MONTH.fullmatch(symbol):
            match = _PRODUCT_IN_NAME.search(self._file_name)
            symbol = f"{match[match.lastindex or 0] if match else VX}/{month[1]}{month[2]}"
            expires = self._date_in_name() if match and match[3] else None
        return self._expiring(parse_symbol(symbol, ts, roots), expires)

    def _expiring(self, contract: Contract, expires: datetime.date | None) -> Contract:
        """A weekly's price must never pass for the monthly's."""
        if expires is None or contract.root != VX or contract.week:
            return contract
        if abs((expires - Expiries(self._calendar).final_settlement_date(contract)).days) <= 2:
            return contract
        wednesday = expires + datetime.timedelta(days=2 - expires.weekday())
        week = (wednesday.timetuple().tm_yday + 6) // 7
        return Contract(VX, wednesday.year, wednesday.month, week)
