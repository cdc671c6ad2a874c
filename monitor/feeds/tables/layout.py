"""What every kind of table shares."""

import datetime
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import ClassVar

from monitor.feeds.options import Published, ReadOptions
from monitor.feeds.tables.cells import CellReader, Cells
from monitor.market.calendar import Calendar, Expiries
from monitor.market.errors import InvalidInput, shown
from monitor.market.symbols import (
    VX,
    Contract,
    is_index,
    monthly_it_may_be,
    parse_symbol,
    product_without_month,
)
from monitor.market.times import DAY, FIRST_YEAR, LAST_YEAR
from monitor.market.vendors import INDEX, bare

_CENT = Decimal("0.01")
_FLOAT_NOISE = Decimal("0.0005")
_YEAR_AND_MONTH = re.compile(r"(20\d\d)-?(0[1-9]|1[0-2])", re.ASCII)
_WEEKLY_CLASS = re.compile(r"VX([0-5]\d)", re.ASCII)


@dataclass
class Reading:
    """What recognition decided about a table, beyond its kind."""

    columns: list[str]
    # For lines that name none.
    symbol: str | None = None
    # In place of a symbol that names no month.
    renamed: Mapping[str, str] = field(default_factory=dict)
    event_type: str | None = None
    bar_ns: int | None = None
    bars_stamped_at_end: bool = False
    # For a table with no dates.
    date: datetime.date | None = None
    # Where a daily stamp's date is taken. None is as it is written.
    date_zone: datetime.tzinfo | None = None
    fills_weekends: bool = False
    # For Cboe's daily files, whose lines name only the month: VX, VXM or a weekly such as VX10.
    product: str = VX
    expires: datetime.date | None = None


class Layout(ABC):
    """Turns one line's cells into events in the published format."""

    daily: ClassVar[bool] = False
    arrival_order: ClassVar[bool] = True
    # Whether a line may leave out its last cells.
    ragged: ClassVar[bool] = False
    # The columns that it reads. None is all of them.
    uses: ClassVar[frozenset[str] | None] = None

    def __init__(self, reading: Reading, read: CellReader, options: ReadOptions) -> None:
        self.reading, self.read, self.options = reading, read, options
        self.roots = options.policy.roots
        self.calendar = Calendar(options.policy.calendar)
        self._spelled = lru_cache(maxsize=4096)(self._spell)

    @abstractmethod
    def events(self, cells: Cells) -> list[Published]: ...

    def symbol(self, cells: Cells, ts: int) -> str:
        """`INDEX` for the S&P 500. What is no known symbol is left for the decoder to reject."""
        if (text := cells.get("symbol") or self.reading.symbol) is None:
            raise InvalidInput("symbol is missing")
        return self._spelled(text, cells.get("expiration"), ts // DAY)

    def _spell(self, text: str, expiration: str | None, day: int) -> str:
        text = self.reading.renamed.get(text, text)
        if is_index(text, self.roots):
            return INDEX
        # With an expiry beside it, VIX is the future.
        root = VX if bare(text) == "VIX" else product_without_month(text, self.roots)
        week = int(weekly[1]) if (weekly := _WEEKLY_CLASS.fullmatch(text)) else None
        if expiration and (root := VX if week else root):
            if month := _YEAR_AND_MONTH.fullmatch(expiration):
                return Contract(root, int(month[1]), int(month[2]), week).symbol
            expires = self.read.date(expiration)
            return self.expiring(Contract(root, expires.year, expires.month, week), expires).symbol
        try:
            contract = parse_symbol(text, day * DAY, self.roots)
        except InvalidInput:
            return text
        # The daemon that `feed` publishes to may not know the user's own spellings.
        if self.roots.aliases or self.roots.symbols.get(" ".join(text.upper().split())):
            text = contract.symbol
        if monthly := monthly_it_may_be(text, contract):
            self.options.note(
                f"{text} is taken for the weekly {contract.label}. If it is the monthly that "
                f"expires on day {contract.week}, give --alias {text}={monthly.symbol}"
            )
        if expiration and not _YEAR_AND_MONTH.fullmatch(expiration):
            expiring = self.expiring(contract, self.read.date(expiration))
            return text if expiring == contract else expiring.symbol
        return text

    def expiring(self, contract: Contract, expires: datetime.date | None) -> Contract:
        """A weekly's price must never pass for the monthly's."""
        if expires is None or contract.root != VX or contract.week:
            return contract
        if not FIRST_YEAR <= expires.year <= LAST_YEAR:
            raise InvalidInput(f"the expiration {expires} is outside {FIRST_YEAR} to {LAST_YEAR}")
        if abs((expires - Expiries(self.calendar).final_settlement_date(contract)).days) <= 2:
            return contract
        wednesday = expires + datetime.timedelta(days=2 - expires.weekday())
        week = (wednesday.timetuple().tm_yday + 6) // 7
        return Contract(VX, wednesday.year, wednesday.month, week)

    def index_value(self, cells: Cells, *names: str) -> Decimal:
        """From the first of these columns that is filled. The engine judges its scale."""
        name = next((each for each in names if each in cells), names[0])
        if (text := self.read.number(cells, name)) is None:
            raise InvalidInput(f"{name} is missing")
        try:
            value = Decimal(text)
            cents = value.quantize(_CENT)
            noisy = value != round(value, 4) and abs(value - cents) < _FLOAT_NOISE
        except InvalidOperation:
            raise InvalidInput(f"{name} must be a number, not {shown(text)}") from None
        return cents if noisy else value
