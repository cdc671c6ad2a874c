"""Tables with a line a day: Cboe's VX files and settlement downloads, and index closes."""

import datetime
import re

from monitor.feeds.options import Published
from monitor.feeds.tables.cells import Cells, stamp_text
from monitor.feeds.tables.columns import STAMPS
from monitor.feeds.tables.layout import Layout
from monitor.market.errors import InvalidInput
from monitor.market.symbols import MONTH_CODES, VX, parse_symbol, product_name
from monitor.market.times import FIRST_YEAR, LAST_YEAR, SECOND, chicago_ns
from monitor.market.vendors import INDEX

# `F (Jan 15)` or `F (Jan 2015)`. It names neither the product nor, for a weekly, the week.
CBOE_MONTH = re.compile(rf"([{MONTH_CODES}])\s*\(\s*[A-Z]+\.?\s*(\d{{4}}|\d\d)\s*\)", re.IGNORECASE)
SATURDAY, SUNDAY = 5, 6
_CLOSES = ("close", "value", "price", "settle")


class Daily(Layout):
    """A price is stamped 15:00 in Chicago on its date, or at an early close."""

    daily = True
    uses = frozenset({*STAMPS, "symbol", "expiration", "product", *_CLOSES})

    def events(self, cells: Cells) -> list[Published]:
        day = self.date(cells)
        if day is None or (day.weekday() >= SATURDAY and self.reading.fills_weekends):
            return []
        product = product_name(cells.get("product", VX))
        if product not in self.roots and product not in ("VIX", INDEX):
            return []
        ts = self._stamp(day)
        dated = {"ts": ts, "date": day.isoformat()}
        if (symbol := self._symbol(cells, ts)) == INDEX:
            if self._price(cells, *_CLOSES) is None:
                return []
            event = {"type": "index_close", "value": str(self.index_value(cells, *_CLOSES))}
        else:
            names = ["settle"] if "settle" in self.reading.columns else ["price", "value"]
            if (price := self._price(cells, *names)) is None and "close" not in cells:
                return []
            symbol = parse_symbol(symbol, ts, self.roots).symbol
            if set(names).isdisjoint(self.reading.columns):
                raise InvalidInput("a future's close is not its settlement: settle is needed")
            if price is None:
                return []
            event = {"type": "settlement", "symbol": symbol, "price": price}
        if day.weekday() >= SATURDAY and not self.calendar.is_business_day(day):
            raise InvalidInput(f"{day} is a {day:%A}, which has no close or settlement")
        return [{"type": event.pop("type"), **dated, **event}]

    def date(self, cells: Cells) -> datetime.date | None:
        """None for a line from before the first year that is supported."""
        if self.reading.date:
            return self.reading.date
        text = cells.get("date") or stamp_text(cells)
        if self.read.is_too_early(text):
            return None
        if zone := self.reading.date_zone:
            day = datetime.datetime.fromtimestamp(self.read.time(cells) // SECOND, zone).date()
        else:
            day = self.read.date(text)
        return day if day.year >= FIRST_YEAR else None

    def _symbol(self, cells: Cells, ts: int) -> str:
        if (month := CBOE_MONTH.fullmatch(cells.get("symbol", ""))) is None:
            return self.symbol(cells, ts)
        contract = parse_symbol(f"{self.reading.product}/{month[1]}{month[2]}", ts, self.roots)
        return self.expiring(contract, self.reading.expires).symbol

    def _price(self, cells: Cells, *names: str) -> str | None:
        """None for a zero too, which Cboe writes where there is no settlement."""
        text = next(filter(None, (self.read.number(cells, name) for name in names)), None)
        # Cboe stars a final settlement.
        text = text and text.removesuffix("*")
        return text if text and text.strip("0.") else None

    def _stamp(self, day: datetime.date) -> int:
        if day.year > LAST_YEAR:
            raise InvalidInput(f"the date {day} is too far ahead")
        return min(chicago_ns(day, datetime.time(15)), self.calendar.session(day).end)
