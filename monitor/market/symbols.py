"""Contract symbols. Every spelling of a contract maps to one name, such as `VX/Z2015`."""

import re
from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

from monitor.market import vendors
from monitor.market.errors import InvalidInput, shown
from monitor.market.times import EARLIEST, FIRST_YEAR, LAST_YEAR, utc_year

MONTH_CODES = "FGHJKMNQUVXZ"
MONTH_NAMES = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")

VX, MINI_VX, TAS_VX, RVX, EMINI = "VX", "VXM", "VXT", "RVX", "ES"
# The contracts that Rule 417A covers (CFE-2013-04).
RULE_417A_PRODUCTS = (
    *(VX, MINI_VX, "VXN", "VA", "RPX"),
    *("GV", "OV", "VXEM", "VXEW", "VXAPL", "VXAZN", "VXGS", "VXGOG", "VXIBM"),
    # Reading: it was listed later, when the rule covered all contracts.
    RVX,
)
# Options on VX futures (Rule 2602).
VX_OPTIONS = "UX"
KNOWN_ROOTS = frozenset({*RULE_417A_PRODUCTS, TAS_VX, RVX, EMINI, "VXTY"})
_ALIASES = {"VM": MINI_VX, "VU": RVX}

MAX_SYMBOL_CHARS = 200
# The root is matched lazily, so `VXM5` is June's VX and `VXMZ5` is December's mini.
_OUTRIGHT = re.compile(rf"([A-Z]+?)(\d\d?)?(/?)([{MONTH_CODES}])(\d{{4}}|\d\d?)", re.ASCII)
LEG_SUFFIX = re.compile(r":(\d+):([BS])$", re.ASCII)
LEG_SEPARATOR = re.compile(r"[-+]")
_WEDNESDAY, _FRIDAY = 2, 4

_EXCHANGE = "|".join(map(re.escape, vendors.EXCHANGES))
_DECORATED = re.compile(
    rf"(?:(?:{_EXCHANGE})[:/.])?[@/]?(.*?)(?:(?:_FUT)?[-:._ ](?:{_EXCHANGE})| ?(INDEX|COMDTY))?"
)
# `VX 12-25` and `VX DEC25`.
_MONTH_SPELLED = re.compile(
    rf"([A-Z]+) (?:(0[1-9]|1[0-2])-|({'|'.join(MONTH_NAMES)})[ '-]?)(\d{{4}}|\d\d)", re.ASCII
)
# `VXH0^2`: an expired contract, with its decade.
_DECADE = re.compile(r"(\d)\^(\d)$", re.ASCII)
# What follows the root in `VX1!`, `ES=F`, `@VX#C`, `ES.c.0`, `VXc1`, `VI*0` and `ESY00`.
_CONTINUOUS = re.compile(r"([A-Z]+?)(?:\d!?|=F|#C?|\.[CNV]\.\d+|CV?\d|\*\d|Y00|\.F|##-##)?")


@dataclass(frozen=True, slots=True)
class Contract:
    root: str
    year: int
    month: int
    week: int | None = None

    @property
    def symbol(self) -> str:
        """The one name under which state is kept. It holds the whole year."""
        return _spelled(self.root, self.week, self.month, self.year)

    @property
    def label(self) -> str:
        """The exchange's spelling, for people and for output."""
        text = _spelled(self.root, self.week, self.month, self.year % 10)
        return text.replace("/", "") if self.root == EMINI else text

    @property
    def product(self) -> str:
        return VX if self.root == TAS_VX else self.root


# So that many positions in one contract share one string.
@lru_cache(maxsize=4096)
def _spelled(root: str, week: int | None, month: int, year: int) -> str:
    number = f"{week:02d}" if week else ""
    return f"{root}{number}/{MONTH_CODES[month - 1]}{year}"


class Roots(Collection[str]):
    """The products that exist, with the spellings that a user has added for them."""

    def __init__(self, products: Collection[str], added: vendors.Vendors) -> None:
        self._products = frozenset(products)
        self.aliases = {theirs.upper(): product_name(ours) for theirs, ours in added.roots.items()}
        self.symbols = {_tidy(theirs): ours for theirs, ours in added.symbols.items()}

    def __contains__(self, root: object) -> bool:
        return root in self._products

    def __iter__(self) -> Iterator[str]:
        return iter(self._products)

    def __len__(self) -> int:
        return len(self._products)

    def check(self) -> None:
        """Raises `InvalidInput` for an added spelling that leads nowhere."""
        for theirs, ours in self.aliases.items():
            if ours not in self:
                raise InvalidInput(
                    f"vendors.roots: {theirs} is given as {ours}, which is no product"
                )
        for theirs, ours in self.symbols.items():
            try:
                if not is_index(ours):
                    parse_legs(ours, EARLIEST, self._products)
            except InvalidInput:
                raise InvalidInput(
                    f"vendors.symbols: {theirs} is given as {shown(ours)}, which is neither "
                    f"{vendors.INDEX} nor a contract such as VX/Z2015"
                ) from None


def as_key(roots: Collection[str]) -> Hashable:
    """For a cache of what symbols mean."""
    return roots if isinstance(roots, Roots) else frozenset(roots)


def symbol_text(value: object) -> str:
    if not isinstance(value, str):
        raise InvalidInput(f"symbol must be text, not {shown(value)}")
    if len(value) > MAX_SYMBOL_CHARS:
        raise InvalidInput(f"symbol is longer than {MAX_SYMBOL_CHARS} characters")
    return value


def plain_symbol(text: str, roots: Collection[str]) -> str:
    """Without a vendor's spelling, so that a dash in it can only part two legs."""
    return _undecorated(_tidy(_added(text, roots)))


def parse_legs(text: object, ts: int, roots: Collection[str] = KNOWN_ROOTS) -> list[Contract]:
    """The contracts that a symbol names: one, or several for a spread."""
    return list(_contracts_in(symbol_text(text), utc_year(ts), as_key(roots)))


@lru_cache(maxsize=4096)
def _contracts_in(text: str, this_year: int, roots: Collection[str]) -> tuple[Contract, ...]:
    parts = LEG_SEPARATOR.split(plain_symbol(text, roots))
    legs = (_undecorated(LEG_SUFFIX.sub("", part)) for part in parts)
    contracts = tuple(_outright(leg, text, this_year, roots) for leg in legs)
    if not all(FIRST_YEAR <= contract.year <= LAST_YEAR for contract in contracts):
        raise InvalidInput(f"unknown symbol {shown(text)}: the year is out of range")
    return contracts


def parse_symbol(text: object, ts: int, roots: Collection[str] = KNOWN_ROOTS) -> Contract:
    """The single contract that a symbol names, with its year resolved from `ts`."""
    first, *others = parse_legs(text, ts, roots)
    if others:
        raise InvalidInput(f"symbol {shown(text)} is a spread, where one contract is needed")
    return first


def is_index(text: str, roots: Collection[str] = KNOWN_ROOTS) -> bool:
    """Whether a symbol is one of the S&P 500's."""
    return vendors.bare(_added(text, roots)) in vendors.INDEX_NAMES


def product_without_month(text: str, roots: Collection[str] = KNOWN_ROOTS) -> str | None:
    """The product of a bare root or a continuous symbol, such as `/ES` or `VX1!`."""
    match = _CONTINUOUS.fullmatch(_undecorated(_tidy(_added(text, roots)[:MAX_SYMBOL_CHARS])))
    root = match and _root(match[1], roots)
    if root is None or root not in roots:
        return None
    # `VXM5` is June's VX, and not the fifth mini.
    outright = match and _OUTRIGHT.fullmatch(match[0])
    return None if outright and _root(outright[1], roots) in roots else root


def monthly_it_may_be(text: str, contract: Contract) -> Contract | None:
    """For a weekly such as `VX15J20`, whose number is also the day on which the monthly expires."""
    if contract.week and "/" not in text.lstrip("/") and _is_expiry_day(contract):
        return Contract(contract.root, contract.year, contract.month)
    return None


def product_name(text: str) -> str:
    name = text.strip().upper()
    return _ALIASES.get(name, name)


@lru_cache(maxsize=4096)
def contract_of(symbol: str) -> Contract:
    """The contract behind a `Contract.symbol`."""
    return _outright(symbol, symbol, FIRST_YEAR, None)


def label(symbol: str) -> str:
    return contract_of(symbol).label


def _tidy(text: str) -> str:
    return " ".join(text.split()).upper()


def _added(text: str, roots: Collection[str]) -> str:
    if isinstance(roots, Roots) and roots.symbols:
        return roots.symbols.get(_tidy(text), text)
    return text


def _undecorated(text: str) -> str:
    """Without spaces, or what a vendor puts around the exchange's own spelling."""
    match = _DECORATED.fullmatch(text)
    text, sector = match.groups() if match else (text, None)
    if sector:
        for theirs, ours in vendors.BLOOMBERG_ROOTS.items():
            text = re.sub(f"^{theirs}", ours, text)
    if spelled := _MONTH_SPELLED.fullmatch(text):
        root, number, name, year = spelled.groups()
        month = int(number) - 1 if number else MONTH_NAMES.index(name)
        return f"{root}/{MONTH_CODES[month]}{year}"
    return _DECADE.sub(r"\2\1", text.replace(" ", ""))


def _root(text: str, roots: Collection[str] | None) -> str:
    root = product_name(text)
    if isinstance(roots, Roots) and root in roots.aliases:
        return roots.aliases[root]
    return root if roots is None or root in roots else vendors.ROOTS.get(root, root)


def _outright(leg: str, text: str, this_year: int, roots: Collection[str] | None) -> Contract:
    match = _OUTRIGHT.fullmatch(leg)
    root = _root(match[1], roots) if match else ""
    if match is None or (roots is not None and root not in roots):
        raise InvalidInput(f"unknown symbol {shown(text)}: {_fault(text, root, roots or ())}")
    _, number, slash, month, year = match.groups()
    week = None if number is None else int(number)
    contract = Contract(root, _year(year, this_year), MONTH_CODES.index(month) + 1, week)
    if week is None:
        return contract
    # QuantConnect writes the day of expiry where Cboe writes the week.
    if not slash and _is_expiry_day(contract) and not _is_week_of_month(contract):
        return Contract(root, contract.year, contract.month)
    if root not in (VX, TAS_VX, MINI_VX) or not 1 <= week <= 53:
        raise InvalidInput(f"unknown symbol {shown(text)}: {root} has no week {number}")
    return contract


def _fault(text: str, root: str, roots: Collection[str]) -> str:
    if product_without_month(text, roots):
        return "it names no month, and the rules need to know the contract"
    if root in vendors.BLOOMBERG_ROOTS:
        return f"{root} alone is CFE's options; Bloomberg's future ends in Index"
    if root:
        return f"no product is called {shown(root)}"
    return "expected a form such as VX/Z5 or ESZ5"


def _is_expiry_day(contract: Contract) -> bool:
    """Whether its number is the day on which its monthly expires. A holiday makes that earlier."""
    if not FIRST_YEAR <= contract.year <= LAST_YEAR:
        return False
    first = date(contract.year, contract.month, 1)
    if contract.root != EMINI:
        first = (first + timedelta(days=31)).replace(day=1)
    friday = first + timedelta(days=(_FRIDAY - first.weekday()) % 7, weeks=2)
    day = (friday - timedelta(days=0 if contract.root == EMINI else 30)).day
    return contract.week in (day, day - 1)


def _is_week_of_month(contract: Contract) -> bool:
    if contract.root == EMINI or contract.week is None:
        return False
    first = date(contract.year, 1, 1)
    wednesday = first + timedelta(days=(_WEDNESDAY - first.weekday()) % 7, weeks=contract.week - 1)
    return contract.month in (wednesday.month, (wednesday - timedelta(days=1)).month)


def _year(digits: str, this_year: int) -> int:
    if len(digits) == 4:
        return int(digits)
    # Looking back a little lets an order in an expired contract be recognised as one.
    first = this_year - (2 if len(digits) == 1 else 50)
    modulus: int = 10 ** len(digits)
    return first + (int(digits) - first) % modulus
