"""What every kind of table shares."""

from abc import ABC, abstractmethod
from decimal import Decimal, InvalidOperation
from typing import ClassVar

from monitor.feeds.options import Published, ReadOptions
from monitor.feeds.tables.cells import CellReader, Cells
from monitor.market.errors import InvalidInput, shown
from monitor.market.stamps import Ambiguous

_INDEX_NAMES = frozenset({"SPX", "GSPC", "INX", "SP500", "SPXINDEX", "ISPX", "SP500INDEX"})
# The S&P 500 has stood above this since 1980, and no volatility index has closed there.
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
        return cells.get("symbol") or self.options.symbol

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
            alone = any(self._looks_like_index(each, name) for each in self.sample)
            raise (
                InvalidInput(problem)
                if alone or self.symbol(cells)
                else Ambiguous(problem, "symbol")
            )
        # Yahoo prints 2972.37 as 2972.370117, having kept it in a short float.
        noisy = value != round(value, 4) and abs(value - cents) < _FLOAT_NOISE
        return cents if noisy else value

    def _looks_like_index(self, cells: Cells, name: str) -> bool:
        try:
            return float(self.read.number(cells, name) or 0) >= _LOWEST_INDEX
        except ValueError:
            return False
