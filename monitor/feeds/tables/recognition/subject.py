"""Which contract or index a table is of."""

import shlex
from statistics import median

from monitor.feeds.tables.columns import names_index, plain_heading
from monitor.feeds.tables.daily import CBOE_MONTH, Daily
from monitor.feeds.tables.intraday import Bars, Events, Quotes, Ticks
from monitor.feeds.tables.layout import Layout, Reading
from monitor.feeds.tables.recognition import cboe_daily, file_names
from monitor.feeds.tables.recognition.mixtures import refuse_mixture
from monitor.feeds.tables.recognition.sample import ANY_PRICE, Sample
from monitor.feeds.tables.recognition.sizes import (
    fits,
    likely_contract,
    remark_on_scale,
    scale_advice,
    wrong_size,
)
from monitor.market.stamps import is_stamp
from monitor.market.symbols import EMINI, VX, product_without_month
from monitor.market.vendors import INDEX, bare

_NOT_OF_AN_INDEX = {
    **dict.fromkeys(
        ("open_int", "open_interest", "openinterest"), "has open interest, as a future has"
    ),
    "tickvol": "has MetaTrader's tick volume, as a broker's CFD has",
}
_DESCRIPTIONS = frozenset(
    {"name", "description", "code", "series", "asset", "index", "index_name", "security_name"}
)


def identify(sample: Sample, kind: type[Layout], reading: Reading) -> str:
    """Fills in `reading`. Returns the subject, and what showed it, in words."""
    flag = sample.options.symbol
    if kind is Events:
        reading.symbol = None if sample.has("symbol") else _flag_for_events(sample, reading)
        return ""
    if any(map(CBOE_MONTH.fullmatch, sample.symbols)):
        return cboe_daily.identify(sample, reading)
    if sample.symbols or (sample.has("symbol") and not flag) or not sample.lines:
        reading.symbol = flag
        return _by_column(sample, kind, reading)
    refuse_mixture(sample)
    reading.symbol, why = _without_column(sample, kind)
    if "symbol" not in sample.options.own_flags:
        _refuse_relative(sample, reading.symbol)
    if sample.is_index(reading.symbol):
        if kind is Quotes:
            raise sample.problem(f"has bids and asks, which the S&P 500 ({why}) has not")
        return f" of the S&P 500 ({why})"
    contract = sample.contract(reading.symbol)
    name = contract.label if contract else reading.symbol
    _check_future(sample, kind, name, why)
    remark_on_scale(sample, reading.symbol, sample.prices(*ANY_PRICE))
    return f" of {name} ({why})"


def is_index_with_sides(sample: Sample) -> bool:
    """Some vendors give the index a bid and an ask, as they do everything else."""
    if not sample.prices("price", "value", "close"):
        return False
    if sample.symbols:
        return all(map(sample.is_index, sample.symbols))
    flag = sample.options.symbol
    if flag and (not sample.options.among_others or "symbol" in sample.options.own_flags):
        return sample.is_index(flag)
    return not sample.prices("bid", "ask") or file_names.symbols_in_name(sample) == [INDEX]


def _flag_for_events(sample: Sample, reading: Reading) -> str | None:
    flag = sample.options.symbol
    for_emini = (reading.event_type or "").startswith("emini")
    return None if flag and for_emini and sample.root(flag) != EMINI else flag


def _by_column(sample: Sample, kind: type[Layout], reading: Reading) -> str:
    symbols, flag = sample.symbols, sample.options.symbol
    monthless = {it: root for it in symbols if (root := _monthless(sample, it, kind))}
    if monthless and len(monthless) == len(symbols) and not sample.has("expiration"):
        first, root = next(iter(monthless.items()))
        _check_future(sample, kind, first, "by its symbol")
        likely = likely_contract(sample, root)
        if len(symbols) > 1:
            raise sample.problem(
                f"has the symbols {', '.join(symbols[:5])}, which name no month. Say which "
                f"contract each is, as in --alias {shlex.quote(f'{first}={likely}')}"
            )
        if not flag or sample.root(flag) != root:
            raise sample.problem(
                f"has the symbol {first}, which names no month. Say which contract it is, as in "
                + sample.options.flag("symbol", likely)
            )
        refuse_mixture(sample)
        reading.renamed = {first: flag}
        return f" of {flag} (by --symbol, in place of {first})"
    if kind is Daily and symbols and not any(map(sample.is_index, symbols)):
        _check_future(sample, kind, symbols[0], "by its symbol")
    for symbol in symbols[:3]:
        lines = [cells for cells in sample.lines if cells.get("symbol") == symbol]
        remark_on_scale(sample, symbol, sample.prices(*ANY_PRICE, lines=lines))
    more = ", and others" * (len(symbols) > 3)
    return f" of {', '.join(_named(sample, it) for it in symbols[:3])}{more}" if symbols else ""


def _named(sample: Sample, symbol: str) -> str:
    """With the contract that it is taken for, where that is not plain."""
    contract = sample.contract(symbol)
    if contract is None or bare(contract.label) == bare(symbol):
        return symbol[:40]
    return f"{symbol[:40]} ({contract.label})"


def _without_column(sample: Sample, kind: type[Layout]) -> tuple[str, str]:
    """The symbol of every line, and what showed it."""
    options, prices = sample.options, sample.prices(*ANY_PRICE)
    flag = options.symbol
    if flag and "symbol" in options.own_flags:
        return flag, "by --symbol"
    claims, why = _claims(sample, kind)
    fitting = [it for it in claims if fits(sample, it, prices)]
    if flag and options.among_others and not _is_meant_here(sample, kind, flag, fitting):
        flag = None
    if flag:
        if fitting and not any(_agree(sample, it, flag) for it in fitting):
            raise sample.problem(
                f"is of {fitting[0]} {why}, and --symbol says {flag}. Leave the flag out or, if it "
                f"is right, give {options.flag('symbol', flag, alone=True)}"
            )
        if not sample.is_index(flag) and not fits(sample, flag, prices):
            raise wrong_size(sample, flag, "by --symbol", prices)
        return flag, "by --symbol"
    if len(fitting) > 1:
        raise sample.problem(
            f"may be of {' or '.join(fitting)}, {why}. Say which, as in "
            + options.flag("symbol", _example(sample, fitting), alone=True)
        )
    if fitting:
        return _whole_symbol(sample, kind, fitting[0], why), why
    if claims and not (file_names.name_has(sample, "INDEX") and fits(sample, INDEX, prices)):
        raise wrong_size(sample, claims[0], why, prices)
    if kind is Quotes or (kind is Daily and sample.has("settle")):
        raise sample.problem(
            "does not say which contract it is for. Name it, as in "
            + options.flag("symbol", likely_contract(sample) or likely_contract(sample, VX))
        )
    _check_assumed_index(sample, prices)
    return INDEX, "by the size of its prices"


def _claims(sample: Sample, kind: type[Layout]) -> tuple[list[str], str]:
    """What the file says of itself, inside or else in its name."""
    labels, headings = list(filter(None, sample.table.labels)), sample.headings_of(*ANY_PRICE)
    if any(map(sample.is_index, labels)) or any(map(names_index, headings)):
        if kind is not Quotes:
            return [INDEX], "by its header"
    elif labels:
        return labels[:1], "by its header"
    named, prices = file_names.symbols_in_name(sample), sample.prices(*ANY_PRICE)
    # A title may well mention what the table is not of.
    inside = [
        it
        for text in (*sample.table.titles, *headings)
        for it in file_names.symbols_in(sample, text)
        if it not in named and fits(sample, it, prices)
    ]
    claims = named + inside
    if kind is Quotes or sample.has("settle"):
        claims = [VX if it == "VIX" else it for it in claims if it != INDEX]
        roots = {contract.root for contract in filter(None, map(sample.contract, claims))}
        claims = [it for it in claims if it not in roots]
    places = ["name"] * (bool(named) or not inside) + ["header"] * bool(inside)
    return list(dict.fromkeys(claims)), f"by its {' and '.join(places)}"


def _refuse_relative(sample: Sample, symbol: str) -> None:
    """Minis, weeklies, futures and CFDs have prices of the same size as the real thing."""
    contract = sample.contract(symbol)
    root = INDEX if sample.is_index(symbol) else sample.root(symbol)
    filled = {name for name in sample.columns if name in _NOT_OF_AN_INDEX and sample.prices(name)}
    if root is None or (contract and contract.week):
        return
    if found := file_names.relative_named(sample, root):
        doubt = "has the word {} in its {}".format(*found)
    elif root == INDEX and filled:
        doubt = _NOT_OF_AN_INDEX[min(filled)]
    else:
        return
    name = "the S&P 500 index" if root == INDEX else contract.label if contract else symbol
    raise sample.problem(
        f"{doubt}, and that is not {name}. Leave it out or, if it is, give "
        + sample.options.flag("symbol", contract.label if contract else symbol, alone=True)
    )


def _is_meant_here(sample: Sample, kind: type[Layout], flag: str, claims: list[str]) -> bool:
    """`--symbol VX/Z5` is meant for the quotes, and not for the index file beside them."""
    if any(it == INDEX or sample.contract(it) for it in claims):
        return False
    if claims and not any(_agree(sample, it, flag) for it in claims):
        return False
    of_future = kind is Quotes or sample.has("settle")
    if sample.is_index(flag):
        return not of_future
    return (of_future or kind is Ticks) and fits(sample, flag, sample.prices(*ANY_PRICE))


def _whole_symbol(sample: Sample, kind: type[Layout], claim: str, why: str) -> str:
    if claim == INDEX or sample.contract(claim):
        return claim
    if (root := sample.root(claim)) and sample.has("expiration"):
        return root
    if root and (kind is Quotes or sample.has("settle") or (kind is Ticks and root != EMINI)):
        raise sample.problem(
            f"is of {claim} {why}, which names no month. Say which contract it is, as in "
            + sample.options.flag("symbol", likely_contract(sample, root))
        )
    wanted = "VX or the E-mini" if kind is Quotes else "the S&P 500 index"
    example = likely_contract(sample) if kind is Quotes else INDEX
    raise sample.problem(
        f"is of {claim} {why}, and that is not {wanted}. Leave it out or, if that is wrong, "
        f"give {sample.options.flag('symbol', example, alone=True)}"
    )


def _check_assumed_index(sample: Sample, prices: list[float]) -> None:
    """Nothing names it, so nothing may speak against it."""
    options = sample.options
    if not fits(sample, INDEX, prices):
        remedy = f"Leave it out or, if it is, give {options.flag('symbol', INDEX, alone=True)}"
        if likely := likely_contract(sample):
            remedy = f"Say what it is, as in {options.flag('symbol', likely)}"
        raise sample.problem(
            f"names no symbol, and at about {median(prices):,.2f} it is not the S&P 500. {remedy}"
            + scale_advice(sample, INDEX, prices)
        )
    figures = {it for name in ("open", "high", "low", *ANY_PRICE) for it in sample.prices(name)}
    fractions = {it % 1 for it in figures}
    # A few made-up prices may be round too, but they seldom come with a volume.
    enough = len(figures) >= (6 if sample.prices("volume") else 20)
    if other := _other_name(sample):
        doubt = f"is of {other}"
    elif symbol := file_names.unknown_symbol_in_name(sample):
        doubt = f"seems by its name to be of {symbol}"
    elif enough and fractions <= {0, 0.25, 0.5, 0.75} and fractions & {0.25, 0.75}:
        doubt = "has prices in quarter points, as the E-mini has"
    else:
        return
    raise sample.problem(
        f"{doubt}, and that is not the S&P 500 index. Leave it out or, if it is the index, "
        f"give {options.flag('symbol', INDEX, alone=True)}"
    )


def _other_name(sample: Sample) -> str | None:
    """From a column of descriptions, one that is not the S&P 500's."""
    for place, heading in enumerate(sample.table.headings):
        if plain_heading(heading) in _DESCRIPTIONS:
            for row in sample.rows:
                text = row[place] if place < len(row) else ""
                if any(map(str.isalpha, text)) and not is_stamp(text) and not sample.is_index(text):
                    return f"{text[:40]} by its {sample.heading(place)}"
    return None


def _check_future(sample: Sample, kind: type[Layout], name: str, why: str) -> None:
    if kind is Bars:
        raise sample.problem(
            f"has bars of {name} ({why}), and that is not the S&P 500 index. Only its bars can be "
            "used: the rules for futures read bids and offers"
        )
    if kind is not Daily or sample.has("settle"):
        return
    if not sample.root(name) and not sample.has("expiration"):
        if len(sample.symbols) < 2:
            raise sample.problem(f"is of {name} ({why}), which is not the S&P 500 or a VX future")
        return
    last = next(it for it in ("close", "price", "value") if sample.has(it))
    if last == "close" or sample.has("open") or sample.heading_of(last) not in ("price", "value"):
        raise sample.problem(
            f"has the last prices of {name} ({why}), and a future's close is not its settlement. "
            f"If that column is the settlement, give {sample.columns_flag(**{last: 'settle'})}"
        )


def _monthless(sample: Sample, symbol: str, kind: type[Layout]) -> str | None:
    """Interactive Brokers calls the future VIX. The index of that name has no quotes."""
    if symbol.upper() == "VIX" and kind is Quotes:
        return VX
    return product_without_month(symbol, sample.roots)


def _agree(sample: Sample, claim: str, flag: str) -> bool:
    if sample.is_index(flag):
        return sample.is_index(claim)
    if contract := sample.contract(claim):
        return contract == sample.contract(flag)
    root = VX if claim == "VIX" else sample.root(claim)
    return root is not None and root == sample.root(flag)


def _example(sample: Sample, claims: list[str]) -> str:
    whole = (it for it in claims if it == INDEX or sample.contract(it))
    return next(whole, None) or likely_contract(sample) or INDEX
