"""Which column is which: from `--columns`, from the header, or failing those from the values."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from statistics import median

from monitor.feeds.options import ColumnsUnknown, FileProblem, ReadOptions
from monitor.feeds.tables.columns import (
    OWN_NAMES,
    PRICES,
    STAMPS,
    UNUSED,
    column_names,
    is_header,
    names_index,
)
from monitor.feeds.tables.daily import CBOE_MONTH
from monitor.feeds.tables.numbers import evident_mark, is_number, rough_number
from monitor.feeds.tables.recognition.file_names import symbols_in, symbols_in_name
from monitor.feeds.tables.recognition.sample import ANY_PRICE, ANY_TIME, Sample, columns_text
from monitor.feeds.tables.recognition.sizes import likely_contract
from monitor.feeds.tables.table import TIME_OF_DAY, Table
from monitor.market.errors import InvalidInput
from monitor.market.stamps import StampStyle, has_time_of_day, is_stamp, read_date
from monitor.market.symbols import is_index, parse_legs, product_without_month
from monitor.market.vendors import NOT_THE_INDEX, bare

_BAR = ["open", "high", "low", "close"]
# The order in which yfinance writes them, under a header whose last line names only the date.
_ALPHABETICAL = ["close", "high", "low", "open"]
_WORD = re.compile("[A-Za-z]{2}|[A-Za-z] ?[(&]")
_BARE_CLOCK = re.compile(r"([01]?\d|2[0-3])[0-5]\d([0-5]\d)?", re.ASCII)
# What pandas and R put above the column of times.
_UNNAMED = re.compile(r"|index|price|unnamed: 0|__index_level_0__", re.IGNORECASE)
_CLASSES, _VX_CLASS = ("TRADINGCLASS", "CLASS", "ROOT", "PRODUCT"), re.compile(r"VX[MT]?(\d\d)?")
_NO_PRICE = re.compile("size|sz|qty|quant|vol|count|orders|time|exch|spread", re.IGNORECASE)
_ROWS_LOOKED_AT = 200

_Rows = list[list[str]]


def given_columns(table: Table, rows: _Rows, options: ReadOptions) -> list[str]:
    """From `--columns`, unless it was evidently meant for another file."""
    if not options.columns:
        return []
    given = column_names(options.columns)
    shared = options.among_others and "columns" not in options.own_flags
    if shared and is_header(table.names(table.headings)) and _filled(table.headings) != len(given):
        return []
    narrow = "type" not in given and _filled(given) > _usual(map(len, rows))
    if rows and (narrow or _usual(map(_filled, rows)) > len(given)):
        raise FileProblem(
            f"{table.name} has {_usual(map(len, rows))} columns, and --columns names {len(given)}. "
            f"Name each, with - for one to skip. {advice(table, rows, options)}"
        )
    return given


def own_columns(table: Table, rows: _Rows, options: ReadOptions) -> tuple[list[str], bool]:
    """The columns, and whether the values alone showed them."""
    names = table.names(table.headings)
    if is_header(names):
        return _with_stamp(_of_the_index(names, table, options), table, rows), False
    if sum(map(bool, table.headings)) == 2 and "value" in names:
        return _with_stamp(names, table, rows), False
    from_pandas = table.headings[:1] == [""] and PRICES.intersection(names)
    if from_pandas and is_header(_with_stamp(names, table, rows)):
        return _with_stamp(_of_the_index(names, table, options), table, rows), False
    unnamed = not any(table.headings[1:])
    guess, is_sure = _guess(rows, options, only_date_named=unnamed and "date" in names)
    if unnamed and is_sure:
        return guess, True
    raise ColumnsUnknown(
        f"{table.name} has columns with no names that haltmon knows. {advice(table, rows, options)}"
    )


def advice(table: Table, rows: _Rows, options: ReadOptions) -> str:
    """The flags for the likeliest reading of the values, for the user to check."""
    guess, _ = _guess(rows, options)
    if not any(word in it.lower() for it in table.headings for word in _BAR):
        guess = _with_named_sides(guess, table.headings)
    # Bars of bids and of asks, side by side, look like any other bars.
    of_sides = "open" in guess and any("bid" in it.lower() for it in table.headings)
    if of_sides or not PRICES.intersection(guess) or not STAMPS.intersection(guess):
        return f"Name them in order, as in {options.flag('columns', 'time,symbol,bid,ask')}"
    flags = options.flag("columns", columns_text(guess))
    sample = Sample(table, rows, guess, list, options)
    texts = (*table.titles, *sample.headings_of(*ANY_PRICE))
    said = symbols_in_name(sample) + [it for text in texts for it in symbols_in(sample, text)]
    is_named = "symbol" in guess or options.symbol or any(map(sample.contract, said))
    if not is_named and (likely := likely_contract(sample)):
        flags += " " + options.flag("symbol", likely)
    return f"From the values, this may be right, but check it: {flags}"


def _with_named_sides(guess: list[str], headings: list[str]) -> list[str]:
    """Headings such as `L1-BidPrice` tell more than the values. The first of each is the best."""
    priced = [(n, it) for n, it in enumerate(headings[: len(guess)]) if not _NO_PRICE.search(it)]
    places = {
        next((n for n, it in priced if re.search(words, it, re.IGNORECASE)), None): side
        for side, words in (("bid", "bid"), ("ask", "ask|offer"))
    }
    if None in places or len(places) < 2 or "time" not in guess:
        return guess
    return [places.get(n, UNUSED if it in PRICES else it) for n, it in enumerate(guess)]


def with_symbols(columns: list[str], rows: _Rows, options: ReadOptions) -> list[str]:
    """A column of contracts is the symbol, whatever it is called and whatever else is."""
    roots = options.policy.roots

    def is_contract(cell: str) -> bool:
        with suppress(InvalidInput):
            return bool(CBOE_MONTH.fullmatch(cell) or parse_legs(cell, ANY_TIME, roots))
        return False

    def is_known(cell: str) -> bool:
        other = bare(cell) in NOT_THE_INDEX
        return bool(other or is_index(cell, roots) or product_without_month(cell, roots))

    own = columns.index("symbol") if "symbol" in columns else None
    if "type" in columns and own is not None and "ts" in columns:
        return columns
    if own is not None and any(map(is_contract, set(_column(rows, own)))):
        return columns
    for test in (is_contract, is_known) if own is None else (is_contract,):
        for place, name in enumerate(columns):
            if name in OWN_NAMES - {"product"} or (name == "product" and "status" in columns):
                continue
            words = Counter(it for it in _column(rows, place) if _WORD.search(it))
            found = {it: n for it, n in words.items() if test(it)}
            # `--columns` may skip a column of one symbol, but must not mix several.
            if 4 * sum(found.values()) > len(rows) and (len(found) > 1 or not options.columns):
                return _with_symbol_at(columns, place)
    return columns if own is None else _with_class(columns, rows, own)


def _with_class(columns: list[str], rows: _Rows, own: int) -> list[str]:
    """Brokers call the monthly, the weeklies and the mini VIX, and part them in another column."""
    if {bare(cell) for cell in _column(rows, own)} == {"VIX"}:
        for place, name in enumerate(columns):
            if bare(name) in _CLASSES and _most(_column(rows, place), _VX_CLASS.fullmatch):
                return _with_symbol_at(columns, place)
    return columns


def _with_symbol_at(columns: list[str], place: int) -> list[str]:
    others = [UNUSED if it == "symbol" else it for it in columns]
    return [*others[:place], "symbol", *others[place + 1 :]]


def drop_other_figures(sample: Sample) -> None:
    """Of several columns that could be the price, the values may show one to be another thing."""
    if sample.has("type") or not (others := [it for it in ("close", "price") if sample.has(it)]):
        return
    pairs = [
        (sample.price(cells, "value") or 0, price)
        for cells in sample.lines
        if "value" in cells and (price := sample.price(cells, *others))
    ]
    if sample.has("value") and names_index(*sample.headings_of("value")):
        # The index lies beside another instrument's prices.
        if _most(pairs, lambda it: it[0] != it[1]) and not any(
            map(names_index, sample.headings_of(*others))
        ):
            sample.drop(*_BAR, "price")
    elif _most(pairs, lambda it: not 0 < it[0] < 20 * it[1]):
        # It is the turnover.
        sample.drop("value")
    if sample.has("close") and sample.has("price"):
        days = [(sample.price(it, "price"), sample.price(it, "close")) for it in sample.lines]
        moves = [(old, new) for old, new in pairwise(days) if old[0] != new[0]]
        # Brokers mean the day before's close. The lines may be in either order.
        if _most(moves, lambda it: it[0][0] == it[1][1] or it[1][0] == it[0][1]):
            sample.drop("close")


def _of_the_index(names: list[str], table: Table, options: ReadOptions) -> list[str]:
    """Where several symbols lie side by side, only the S&P 500's columns."""
    if len(table.labels) < 2:
        return names
    labels = [*table.labels, *[""] * len(names)]
    if not any(is_index(label, options.policy.roots) for label in labels):
        raise FileProblem(f"{table.name} has several symbols, and none is the S&P 500")
    wanted = (not label or is_index(label, options.policy.roots) for label in labels)
    return table.names(
        [it if keep else "" for it, keep in zip(table.headings, wanted, strict=False)]
    )


def _with_stamp(names: list[str], table: Table, rows: _Rows) -> list[str]:
    """The only column of times is the time, whatever it is called. Bare dates may be expiries."""
    if STAMPS.intersection(names):
        return names
    found = []
    for place, heading in enumerate(table.headings):
        cells = _column(rows[:_ROWS_LOOKED_AT], place)
        if _UNNAMED.fullmatch(heading):
            is_time = _most(cells, _is_written_stamp if place == 0 else _is_spelled_stamp)
        else:
            is_time = names[place] not in OWN_NAMES and _most(cells, _is_spelled_stamp)
            is_time = is_time and len(set(cells)) > 1 and any(map(has_time_of_day, cells))
        found += [place] * is_time
    return [*names[: found[0]], "time", *names[found[0] + 1 :]] if len(found) == 1 else names


def _guess(
    rows: _Rows, options: ReadOptions, *, only_date_named: bool = False
) -> tuple[list[str], bool]:
    """Also whether the values leave no other reading."""
    rows = rows[:_ROWS_LOOKED_AT]
    names = [UNUSED] * _usual(map(len, rows))
    cells = [_column(rows, place) for place in range(len(names))]
    stamps = [n for n, it in enumerate(cells) if _most(it, _is_written_stamp)]
    clocks = [n for n, it in enumerate(cells) if _most(it, TIME_OF_DAY.fullmatch)]
    if stamps and not any(map(has_time_of_day, cells[stamps[0]])):
        repeats = len(set(cells[stamps[0]])) < len(cells[stamps[0]])
        after = stamps[0] + 1
        if repeats and after < len(names) and _most(cells[after], _BARE_CLOCK.fullmatch):
            clocks.append(after)
        names[stamps[0]] = "date"
        if clocks:
            names[clocks[0]] = "time"
    elif stamps or clocks:
        names[(stamps or clocks)[0]] = "time"
    elif names and _most(cells[0], is_stamp):
        names[0] = "time"
    names = with_symbols(names, rows, options)
    rest = [n for n, name in enumerate(names) if not name and cells[n] and n not in stamps]
    numeric = [n for n in rest if not _most(cells[n], lambda cell: not is_number(cell))]
    mark = options.decimal or evident_mark(cell for n in numeric for cell in cells[n])
    numbers = [
        [rough_number(row[n], mark) or 0 for n in numeric] for row in rows if len(row) >= len(names)
    ]
    places = _price_places(numbers)
    prices = [[line[n] for n in places] for line in numbers]
    prices = list(filter(all, prices)) or prices
    if stamps and _newest_first(cells[stamps[0]]):
        prices.reverse()
    meanings, is_sure = _price_names(prices, only_date_named)
    if "bid" in meanings and "time" not in names:
        # Quotes come many times a day.
        meanings = ["price"]
    for place, meaning in zip(places, meanings, strict=False):
        names[numeric[place]] = meaning
    in_front = places == list(range(len(places))) and len(numeric) == len(rest)
    alone = len(places) > 1 or len(numeric) == 1
    return names, is_sure and in_front and alone and bool(STAMPS.intersection(names))


def _price_places(numbers: list[list[float]]) -> list[int]:
    """The columns of about the size of the first that has fractions, or else of the first."""
    columns = [[it for it in column if it > 0] for column in zip(*numbers, strict=True)]
    filled = [column for column in columns if column]
    if not filled:
        return []
    size = median(next((it for it in filled if any(each % 1 for each in it)), filled[0]))
    return [n for n, it in enumerate(columns) if it and 0.8 < median(it) / size < 1.25]


def _price_names(prices: list[list[float]], only_date_named: bool) -> tuple[list[str], bool]:
    width = len(prices[0]) if prices else 0
    if width >= 4:
        bars = [line[:4] for line in prices]
        places = range(4)
        high = next((n for n in (1, 2, 0, 3) if _most(bars, _is_at(n, max))), None)
        low = next((n for n in (2, 3, 1, 0) if n != high and _most(bars, _is_at(n, min))), None)
        if high is not None and low is not None:
            first, last = (n for n in places if n not in (high, low))
            # A bar opens near the close of the one before it.
            as_is = sum(abs(new[first] - old[last]) for old, new in pairwise(bars))
            swapped = sum(abs(new[last] - old[first]) for old, new in pairwise(bars))
            if swapped <= as_is if only_date_named else len(bars) > 2 and swapped < 0.8 * as_is:
                first, last = last, first
            names = [dict(zip((first, high, low, last), _BAR, strict=True))[n] for n in places]
            is_sure = names == (_ALPHABETICAL if only_date_named else _BAR)
            return names if is_sure or width == 4 else [], is_sure
    for place in reversed(range(width - 1)):
        if _most(prices, lambda line, n=place: line[n] < line[n + 1]):
            return [*[UNUSED] * place, "bid", "ask"], False
    if width == 2 and _most(prices, lambda line: line[0] > line[1]):
        return ["ask", "bid"], False
    return ["price"][:width], width == 1


def _is_at(place: int, extreme: Callable[[list[float]], float]) -> Callable[[list[float]], bool]:
    return lambda bar: bar[place] == extreme(bar)


def _newest_first(stamps: list[str]) -> bool:
    with suppress(InvalidInput):
        first, last = (read_date(it, StampStyle()) for it in (stamps[0], stamps[-1]))
        return first > last if first != last else stamps[0] > stamps[-1]
    return False


def _is_written_stamp(cell: str) -> bool:
    """Five digits may be a spreadsheet's date, but are more often a count."""
    return is_stamp(cell) and not re.match(r"\d{5}(\.|$)", cell)


def _is_spelled_stamp(cell: str) -> bool:
    return is_stamp(cell) and not is_number(cell)


def _column(rows: _Rows, place: int) -> list[str]:
    return [row[place] for row in rows if place < len(row) and row[place]]


def _most(values: Sequence[object], test: Callable[..., object]) -> bool:
    return 2 * sum(bool(test(each)) for each in values) > len(values)


def _filled(cells: Sequence[str]) -> int:
    """How many there are, up to the last that is not empty."""
    return max((place for place, cell in enumerate(cells, 1) if cell), default=0)


def _usual(counts: Iterable[int]) -> int:
    found = Counter(counts).most_common(1)
    return found[0][0] if found else 0
