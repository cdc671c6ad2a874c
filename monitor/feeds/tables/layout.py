"""What every kind of table shares."""

from abc import ABC, abstractmethod
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from functools import cached_property
from typing import ClassVar

from monitor.feeds.options import Published, ReadOptions
from monitor.feeds.tables.cells import CellReader, Cells
from monitor.market.errors import InvalidInput, shown
from monitor.market.stamps import Ambiguous
from monitor.market.symbols import EMINI

_INDEX_NAMES = frozenset({"SPX", "GSPC", "INX", "SP500", "SPXINDEX", "ISPX", "SP500INDEX"})
# Between any value of the S&P 500 since 1980 and any likely price of a volatility future.
_LOWEST_INDEX = 90
_CENT = Decimal("0.01")
_FLOAT_NOISE = Decimal("0.0005")


def is_index(symbol: str) -> bool:
    return "".join(filter(str.isalnum, symbol.upper())) in _INDEX_NAMES


class Layout(ABC):
    """Turns one line's cells into events in the published format."""

    daily: ClassVar[bool] = False
    arrival_order: ClassVar[bool] = True
    # Whether a line may leave out its last cells.
    ragged: ClassVar[bool] = False

    def __init__(
        self,
        name: str,
        columns: list[str],
        sample: list[Cells],
        read: CellReader,
        options: ReadOptions,
    ) -> None:
        self.name, self.columns, self.sample = name, columns, sample
        self.read, self.options = read, options

    @abstractmethod
    def events(self, cells: Cells) -> list[Published]: ...

    def symbol(self, cells: Cells) -> str | None:
        return cells.get("symbol") or self._symbol_by_flag

    def index_value(self, cells: Cells, *names: str) -> Decimal:
        """From the first of these columns that is filled."""
        name = next((each for each in names if each in cells), names[0])
        if (text := self.read.number(cells, name)) is None:
            raise InvalidInput(f"{name} is missing")
        try:
            value = Decimal(text)
            cents = value.quantize(_CENT)
            too_low = value < _LOWEST_INDEX
        except InvalidOperation:
            raise InvalidInput(f"{name} must be a number, not {shown(text)}") from None
        if too_low:
            problem = f"{name} {shown(text)} is too low for the S&P 500"
            if self._holds_index or self.symbol(cells):
                raise InvalidInput(problem)
            raise Ambiguous(problem, "symbol")
        # Yahoo prints 2972.37 as 2972.370117, having kept it in a short float.
        noisy = value != round(value, 4) and abs(value - cents) < _FLOAT_NOISE
        return cents if noisy else value

    @cached_property
    def _symbol_by_flag(self) -> str | None:
        """`--symbol VX/Z5` is meant for the quotes, and not for the index file beside them."""
        symbol = self.options.symbol
        elsewhere = symbol and self._holds_index and not symbol.upper().startswith(EMINI)
        return None if elsewhere else symbol

    @cached_property
    def _holds_index(self) -> bool:
        for cells in self.sample:
            for name in cells.keys() & {"close", "value", "price"}:
                with suppress(ValueError):
                    if float(self.read.number(cells, name) or 0) >= _LOWEST_INDEX:
                        return not {"bid", "settle"} & cells.keys()
        return False
