"""What a file's name, or a title in it, says that it holds."""

import datetime
import re
from contextlib import suppress
from pathlib import PurePath

from monitor.feeds.tables.recognition.sample import ANY_PRICE, Sample
from monitor.market.symbols import EMINI, MINI_VX, MONTH_CODES, VX, product_without_month
from monitor.market.times import in_chicago, parse_date
from monitor.market.vendors import INDEX, NOT_THE_INDEX, RELATIVES, bare

_MONTH = f"[{MONTH_CODES}]"
# A root and its month, apart. M15 and M30 are MetaTrader's bar lengths.
_APART = re.compile(
    rf"CFE_(?P<a>{_MONTH}\d\d)_(?P<root_a>[A-Z]+\d*)"
    rf"|CFE_(?P<root_b>[A-Z]+\d*)_(?P<b>{_MONTH}\d\d?)"
    rf"|(?<![A-Z])(?P<root_c>[A-Z]+\d*)[-_ ](?P<c>(?!M15|M30){_MONTH}(?:\d\d){{1,2}})(?![A-Z\d])"
)
_MONTH_SPELLED = re.compile(r"[A-Z]+ (?:\d\d-|[A-Z]{3})\d\d(?![-\d])")
_CONTRACT = re.compile(rf"([A-Z]+){_MONTH}\d{{1,4}}")
# Phrases in which "futures" and "options" say nothing of the file's own prices.
_ASIDES = re.compile(r"(?:FUTURES|OPTIONS)[-_ ]EXCHANGE|VI?X[-_ ]FUTURES?")
# Where a vendor puts the symbol: TradingView, Barchart, Stooq, Yahoo, Investing.com, MarketWatch,
# and a name that begins in capitals.
_SYMBOL_PLACES = re.compile(
    r"[A-Z_]+_([^_,]+), \d*[A-Z]?(?:_\w+)?(?: \(\d+\))?\."
    r"|([^_]+)_(?:intraday|daily|price-history)\S*-data"
    r"|([a-z]+)[._]us[._]"
    r"|(\^[A-Za-z\d]+|\d+\.[A-Z]{2}(?=\.))"
    r"|(.+) (?:Historical Data|Stock Price History)"
    r"|Download Data - .+_([A-Z\d]+)"
    r"|([A-Z]{2,5})(?![A-Za-z\d&])"
)
_NO_SYMBOL = frozenset(
    {"DATA", "TEST", "BARS", "BAR", "TICKS", "TICK", "DAILY", "INDEX", "CLOSE", "PRICE", "OHLC"}
    | {"OHLCV", "EOD", "CSV", "RAW", "COPY", "FILE", "INPUT", "FEED", "DAY", "NIGHT", "CBOE", "SP"}
)
_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_]?([01]\d)[-_]?([0-3]\d)(?!\d)")
_CBOE_PRODUCT = re.compile(
    rf"CFE_{_MONTH}\d\d_([A-Z]+\d*)|CFE_([A-Z]+\d*)_{_MONTH}\d"
    r"|^([A-Z]{2,5})_\d{4}-\d\d-\d\d|(?<![A-Z])(VXM?[0-5]\d)(?!\d)"
)
_EXPIRY = re.compile(r"(?<![A-Z])VXM?_\d{4}-\d\d-\d\d")


def symbols_in_name(sample: Sample) -> list[str]:
    return symbols_in(sample, _name(sample))


def symbols_in(sample: Sample, text: str) -> list[str]:
    """Contracts, roots, `INDEX` and the symbols of other things. A contract hides its root."""
    name = _with_symbols(text)
    words = re.findall(r"[A-Z\d!=#]+", name) + _MONTH_SPELLED.findall(name)
    # Only Barchart means November's contract by VIX20.
    if "-DATA" not in name:
        words = [re.sub(r"^VIX\d+$", "VIX", word) for word in words]
    for match in _APART.finditer(name):
        words += (f"{match[f'root_{it}']}/{match[it]}" for it in "abc" if match[it])
    year = in_chicago(sample.when).year if sample.when else None
    contracts = {
        contract.symbol: contract.root
        for contract in filter(None, map(sample.contract, words))
        if year is None or -1 <= contract.year - year <= 2
    }
    found = list(contracts)
    for word in words:
        root = product_without_month(word, sample.roots)
        if sample.is_index(word):
            found.append(INDEX)
        elif bare(word) in NOT_THE_INDEX:
            found.append(bare(word))
        elif (other := _CONTRACT.fullmatch(word)) and other[1] in {*NOT_THE_INDEX, "SP"}:
            found.append(other[1])
        elif root in (VX, MINI_VX, EMINI) and root not in contracts.values():
            found.append(root)
    return list(dict.fromkeys(found))


def relative_named(sample: Sample, root: str) -> tuple[str, str] | None:
    """A word such as "futures" or "mini" that makes another product of it, and where it stands."""
    places = {"name": [_name(sample)], "header": sample.headings_of(*ANY_PRICE)}
    places["title"] = [it for it in sample.table.titles if symbols_in(sample, it)]
    for place, texts in places.items():
        words = re.findall(r"[A-Z]+", _ASIDES.sub(" ", _with_symbols(" ".join(texts))))
        if word := next((it for it in RELATIVES.get(root, "").split() if it in words), None):
            return word, place
    return None


def unknown_symbol_in_name(sample: Sample) -> str | None:
    """What stands where a vendor would put the symbol."""
    match = _SYMBOL_PLACES.match(_name(sample))
    word = match[match.lastindex or 0].upper() if match else None
    return None if word in _NO_SYMBOL else word


def cboe_product(sample: Sample) -> str | None:
    """From a name such as Cboe gives its daily files, even if the product is not known."""
    match = _CBOE_PRODUCT.search(_name(sample).upper())
    product = match[match.lastindex or 0] if match else None
    return None if product in (*_NO_SYMBOL, "VIX", "CFE") else product


def name_has(sample: Sample, word: str) -> bool:
    return word in _name(sample).upper()


def date_in_name(sample: Sample) -> datetime.date | None:
    if match := _DATE.search(_name(sample)):
        with suppress(ValueError):
            return parse_date("-".join(match.groups()))
    return None


def expiry_in_name(sample: Sample) -> datetime.date | None:
    """Cboe names a contract's daily file for the day on which it expires."""
    return date_in_name(sample) if _EXPIRY.search(_name(sample).upper()) else None


def _with_symbols(text: str) -> str:
    """In capitals, with a symbol in place of each name that has several words."""
    text = re.sub(r"S ?[&_N] ?P[-_ ]?500|(?<![A-Z])SP[-_ ]500", "SP500", text.upper())
    text = re.sub(r"E[-_ ]?MINI(?:[-_ ]?SP500)?|SP500[-_ ]FUTURES?", f" {EMINI} ", text)
    return re.sub(r"SP500[-_ ]TR(?![A-Z])", "SP500TR", re.sub(r"TOTAL[-_ ]?RETURN", "TR", text))


def _name(sample: Sample) -> str:
    return PurePath(sample.table.name).name
