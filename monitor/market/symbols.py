"""Contract symbols. Every spelling of a contract maps to one name, such as `VX/Z2015`."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

from monitor.market.errors import InvalidInput, shown
from monitor.market.times import FIRST_YEAR, LAST_YEAR, utc_year

MONTH_CODES = "FGHJKMNQUVXZ"

VX, MINI_VX, TAS_VX, RVX, EMINI = "VX", "VXM", "VXT", "RVX", "ES"
# The contracts that Rule 417A covers (CFE-2013-04).
RULE_417A_PRODUCTS = (
    *(VX, MINI_VX, "VXN", "VA", "RPX"),
    *("GV", "OV", "VXEM", "VXEW", "VXAPL", "VXAZN", "VXGS", "VXGOG", "VXIBM"),
)
KNOWN_ROOTS = frozenset({*RULE_417A_PRODUCTS, TAS_VX, RVX, EMINI, "VXTY"})
_ALIASES = {"VM": MINI_VX, "VU": RVX}

MAX_SYMBOL_CHARS = 200
# The root is matched lazily, so `VXM5` is June's VX and `VXMZ5` is December's mini.
_OUTRIGHT = re.compile(rf"([A-Z]+?)(\d\d?)?/?([{MONTH_CODES}])(\d{{4}}|\d\d?)", re.ASCII)
_LEG_SUFFIX = re.compile(r":\d+:[BS]$", re.ASCII)
_LEG_SEPARATOR = re.compile(r"[-+]")


@dataclass(frozen=True, slots=True)
class Contract:
    root: str
    year: int
    month: int
    week: int | None = None

    @property
    def symbol(self) -> str:
        """The one name under which state is kept. It holds the whole year."""
        return self._spelled(self.year)

    @property
    def label(self) -> str:
        """The exchange's spelling, for people and for output."""
        text = self._spelled(self.year % 10)
        return text.replace("/", "") if self.root == EMINI else text

    @property
    def product(self) -> str:
        return VX if self.root == TAS_VX else self.root

    def _spelled(self, year: int) -> str:
        week = f"{self.week:02d}" if self.week else ""
        return f"{self.root}{week}/{MONTH_CODES[self.month - 1]}{year}"


def parse_legs(text: object, ts: int, roots: Collection[str] = KNOWN_ROOTS) -> list[Contract]:
    """The contracts that a symbol names: one, or several for a spread."""
    if not isinstance(text, str):
        raise InvalidInput(f"symbol must be text, not {shown(text)}")
    if len(text) > MAX_SYMBOL_CHARS:
        raise InvalidInput(f"symbol is longer than {MAX_SYMBOL_CHARS} characters")
    legs = _LEG_SEPARATOR.split("".join(text.split()).upper())
    contracts = [_outright(_LEG_SUFFIX.sub("", leg), text, utc_year(ts), roots) for leg in legs]
    if not all(FIRST_YEAR <= contract.year <= LAST_YEAR for contract in contracts):
        raise InvalidInput(f"unknown symbol {shown(text)}: the year is out of range")
    return contracts


def parse_symbol(text: object, ts: int, roots: Collection[str] = KNOWN_ROOTS) -> Contract:
    """The single contract that a symbol names, with its year resolved from `ts`."""
    first, *others = parse_legs(text, ts, roots)
    if others:
        raise InvalidInput(f"symbol {shown(text)} is a spread, where one contract is needed")
    return first


def product_name(text: str) -> str:
    name = text.strip().upper()
    return _ALIASES.get(name, name)


@lru_cache(maxsize=4096)
def contract_of(symbol: str) -> Contract:
    """The contract behind a `Contract.symbol`."""
    return _outright(symbol, symbol, FIRST_YEAR, None)


def label(symbol: str) -> str:
    return contract_of(symbol).label


def _outright(leg: str, text: str, this_year: int, roots: Collection[str] | None) -> Contract:
    match = _OUTRIGHT.fullmatch(leg)
    if match is None:
        raise InvalidInput(f"unknown symbol {shown(text)}: expected a form such as VX/Z5 or ESZ5")
    root, week, month, year = match.groups()
    root = product_name(root)
    if roots is not None and root not in roots:
        raise InvalidInput(f"unknown symbol {shown(text)}: no product is called {shown(root)}")
    if week is not None and (root not in (VX, TAS_VX, MINI_VX) or not 1 <= int(week) <= 53):
        raise InvalidInput(f"unknown symbol {shown(text)}: {root} has no week {week}")
    return Contract(
        root, _year(year, this_year), MONTH_CODES.index(month) + 1, int(week) if week else None
    )


def _year(digits: str, this_year: int) -> int:
    if len(digits) == 4:
        return int(digits)
    # Looking back a little lets an order in an expired contract be recognised as one.
    first = this_year - (2 if len(digits) == 1 else 50)
    modulus: int = 10 ** len(digits)
    return first + (int(digits) - first) % modulus
