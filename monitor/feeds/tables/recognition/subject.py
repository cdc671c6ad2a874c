"""Which contract or index a table is of."""

import shlex
from collections import defaultdict
from itertools import pairwise
from statistics import median

from monitor.feeds.tables.columns import OWN_NAMES, names_index, plain_heading
from monitor.feeds.tables.daily import CBOE_MONTH, Daily
from monitor.feeds.tables.intraday import Bars, Events, Quotes, Ticks
from monitor.feeds.tables.layout import Layout, Reading
from monitor.feeds.tables.numbers import is_number
from monitor.feeds.tables.recognition import file_names
from monitor.feeds.tables.recognition.sample import ANY_TIME, Sample
from monitor.market.calendar import Calendar, Expiries
from monitor.market.prices import POINT
from monitor.market.stamps import is_stamp
from monitor.market.symbols import EMINI, MINI_VX, VX, Contract, product_without_month
from monitor.market.times import in_chicago
from monitor.market.vendors import INDEX, bare

_PRICES = ("bid", "ask", "settle", "value", "price", "close")
# From each of these years on, about the least and the most that the S&P 500 was worth.
_INDEX_RANGES = {
    1980: (100, 250),
    1987: (220, 480),
    1995: (460, 1470),
    2000: (670, 1580),
    2013: (1430, 2700),
    2018: (2190, 3760),
    2021: (3490, 7000),
}
# Wide enough for a crash, and too narrow for SPY, the Dow and, in most years, other indexes.
_BELOW, _ABOVE = 0.65, 2
_YEARLY_GROWTH_AFTER = (2025, 1.15)
_VX_RANGE, _USUAL_VX_BELOW = (3.0, 250.0), 90
_DESCRIPTIONS = frozenset(
    {"name", "description", "code", "series", "asset", "index", "index_name", "security_name"}
)
_IDENTIFIERS = frozenset(
    {"instrument_id", "security_id", "sec_id", "secid", "conid", "con_id", "symbol_id", "permno"}
    | {"contract_id", "month", "delivery_month", "tenor", "isin", "figi"}
)
# A monthly near its expiry has far more contracts open than this, and a weekly far fewer.
_MOST_OPEN_IN_A_WEEKLY = 10_000
_FIRST_WEEKLY_YEAR, _LONGEST_WEEKLY_DAYS = 2015, 70


def identify(sample: Sample, kind: type[Layout], reading: Reading) -> str:
    """Fills in `reading`. Returns the subject, and what showed it, in words."""
    flag = sample.options.symbol
    if kind is Events:
        reading.symbol = None if sample.has("symbol") else _flag_for_events(sample, reading)
        return ""
    if any(map(CBOE_MONTH.fullmatch, sample.symbols)):
        return _cboe_product(sample, reading)
    if sample.symbols or (sample.has("symbol") and not flag) or not sample.lines:
        reading.symbol = flag
        return _by_column(sample, kind, reading)
    _refuse_mixture(sample)
    reading.symbol, why = _without_column(sample, kind)
    if sample.is_index(reading.symbol):
        if kind is Quotes:
            raise sample.problem(f"has bids and asks, which the S&P 500 ({why}) has not")
        return f" of the S&P 500 ({why})"
    contract = sample.contract(reading.symbol)
    name = contract.label if contract else reading.symbol
    _check_future(sample, kind, name, why)
    _remark_on_scale(sample, reading.symbol, sample.prices(*_PRICES))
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


def likely_contract(sample: Sample, root: str | None = None) -> str | None:
    """The front month or the primary E-mini, if the table looks like one's. It is only advice."""
    prices = sample.prices(*_PRICES)
    if root is None and (not prices or median(prices) < _USUAL_VX_BELOW):
        root = VX
    elif root is None and sample.has("bid"):
        root = EMINI
    expiries = Expiries(Calendar(sample.options.policy.calendar))
    if root is None:
        return None
    ts = sample.when or ANY_TIME
    nearest = expiries.customary_emini(ts) if root == EMINI else expiries.front_month(ts)
    return Contract(root, nearest.year, nearest.month).label


def _flag_for_events(sample: Sample, reading: Reading) -> str | None:
    flag = sample.options.symbol
    for_emini = (reading.event_type or "").startswith("emini")
    return None if flag and for_emini and _root(sample, flag) != EMINI else flag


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
        if not flag or _root(sample, flag) != root:
            raise sample.problem(
                f"has the symbol {first}, which names no month. Say which contract it is, as in "
                + sample.options.flag("symbol", likely)
            )
        _refuse_mixture(sample)
        reading.renamed = {first: flag}
        return f" of {flag} (by --symbol, in place of {first})"
    if kind is Daily and symbols and not any(map(sample.is_index, symbols)):
        _check_future(sample, kind, symbols[0], "by its symbol")
    for symbol in symbols[:3]:
        lines = [cells for cells in sample.lines if cells.get("symbol") == symbol]
        _remark_on_scale(sample, symbol, sample.prices(*_PRICES, lines=lines))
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
    options, prices = sample.options, sample.prices(*_PRICES)
    flag = options.symbol
    if flag and "symbol" in options.own_flags:
        return flag, "by --symbol"
    claims, why = _claims(sample, kind)
    fitting = [it for it in claims if _fits(sample, it, prices)]
    if flag and options.among_others and not _is_meant_here(sample, kind, flag, fitting):
        flag = None
    if flag:
        if fitting and not any(_agree(sample, it, flag) for it in fitting):
            raise sample.problem(
                f"is of {fitting[0]} {why}, and --symbol says {flag}. Leave the flag out or, if it "
                f"is right, give {options.flag('symbol', flag, alone=True)}"
            )
        if not sample.is_index(flag) and not _fits(sample, flag, prices):
            raise _wrong_size(sample, flag, "by --symbol", prices)
        return flag, "by --symbol"
    if len(fitting) > 1:
        raise sample.problem(
            f"may be of {' or '.join(fitting)}, {why}. Say which, as in "
            + options.flag("symbol", _example(sample, fitting), alone=True)
        )
    if fitting:
        return _whole_symbol(sample, kind, fitting[0], why), why
    if claims and not (file_names.name_has(sample, "INDEX") and _fits(sample, INDEX, prices)):
        raise _wrong_size(sample, claims[0], why, prices)
    if kind is Quotes or (kind is Daily and sample.has("settle")):
        raise sample.problem(
            "does not say which contract it is for. Name it, as in "
            + options.flag("symbol", likely_contract(sample) or likely_contract(sample, VX))
        )
    _check_assumed_index(sample, prices)
    return INDEX, "by the size of its prices"


def _claims(sample: Sample, kind: type[Layout]) -> tuple[list[str], str]:
    """What the file says of itself, inside or else in its name."""
    labels = list(filter(None, sample.table.labels))
    if any(map(sample.is_index, labels)) or any(map(names_index, sample.table.headings)):
        if kind is not Quotes:
            return [INDEX], "by its header"
    elif labels:
        return labels[:1], "by its header"
    claims = file_names.symbols_in_name(sample)
    if kind is Quotes or sample.has("settle"):
        claims = [VX if it == "VIX" else it for it in claims if it != INDEX]
        roots = {contract.root for contract in filter(None, map(sample.contract, claims))}
        claims = [it for it in claims if it not in roots]
    return list(dict.fromkeys(claims)), "by its name"


def _is_meant_here(sample: Sample, kind: type[Layout], flag: str, claims: list[str]) -> bool:
    """`--symbol VX/Z5` is meant for the quotes, and not for the index file beside them."""
    if any(it == INDEX or sample.contract(it) for it in claims):
        return False
    if claims and not any(_agree(sample, it, flag) for it in claims):
        return False
    of_future = kind is Quotes or sample.has("settle")
    if sample.is_index(flag):
        return not of_future
    return (of_future or kind is Ticks) and _fits(sample, flag, sample.prices(*_PRICES))


def _whole_symbol(sample: Sample, kind: type[Layout], claim: str, why: str) -> str:
    if claim == INDEX or sample.contract(claim):
        return claim
    if (root := _root(sample, claim)) and sample.has("expiration"):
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
    if not _fits(sample, INDEX, prices):
        remedy = f"Leave it out or, if it is, give {options.flag('symbol', INDEX, alone=True)}"
        if likely := likely_contract(sample):
            remedy = f"Say what it is, as in {options.flag('symbol', likely)}"
        raise sample.problem(
            f"names no symbol, and at about {median(prices):,.2f} it is not the S&P 500. {remedy}"
            + _scale_advice(sample, INDEX, prices)
        )
    figures = {it for name in ("open", "high", "low", *_PRICES) for it in sample.prices(name)}
    fractions = {it % 1 for it in figures}
    # A few made-up prices may be round too, but they seldom come with a volume.
    enough = len(figures) >= (6 if sample.prices("volume") else 20)
    if other := _other_name(sample):
        doubt = f"is of {other}"
    elif symbol := file_names.unknown_symbol_in_name(sample):
        doubt = f"seems by its name to be of {symbol}"
    elif enough and fractions <= {0, 0.25, 0.5, 0.75} and fractions & {0.25, 0.75}:
        doubt = "has prices in quarter points, as the E-mini has"
    elif any(sample.prices(it) for it in sample.columns if it in ("open_int", "open_interest")):
        doubt = "has open interest, as a future has"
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
    if not _root(sample, name) and not sample.has("expiration"):
        if len(sample.symbols) < 2:
            raise sample.problem(f"is of {name} ({why}), which is not the S&P 500 or a VX future")
        return
    last = next(it for it in ("close", "price", "value") if sample.has(it))
    if last == "close" or sample.has("open") or sample.heading_of(last) not in ("price", "value"):
        raise sample.problem(
            f"has the last prices of {name} ({why}), and a future's close is not its settlement. "
            f"If that column is the settlement, give {sample.columns_flag(**{last: 'settle'})}"
        )


def _cboe_product(sample: Sample, reading: Reading) -> str:
    """Cboe's lines name only the month. Weeklies and minis have the same ones as the monthly."""
    options = sample.options
    own = options.symbol if "symbol" in options.own_flags else None
    claims = [own] if own else file_names.symbols_in_name(sample)
    contract = next(filter(None, map(sample.contract, claims)), None)
    expires = None if own else file_names.expiry_in_name(sample)
    product = None if own else file_names.cboe_product(sample)
    reading.product = product or (MINI_VX if MINI_VX in claims else VX)
    if contract:
        reading.product = contract.symbol.partition("/")[0]
    elif expires:
        reading.expires = expires
    months = filter(None, map(CBOE_MONTH.fullmatch, sample.symbols))
    found = (sample.contract(f"{reading.product}/{month[1]}{month[2]}") for month in months)
    contracts = list(filter(None, found))
    if not _fits(sample, reading.product, prices := sample.prices("settle")):
        raise _wrong_size(sample, reading.product, "by its lines", prices)
    if len(contracts) != 1:
        return f" of {reading.product}"
    expiries = Expiries(Calendar(options.policy.calendar))
    contract_is_named = bool(contract or expires or product not in (None, VX))
    contract = Daily(reading, sample.read, options).expiring(contracts[0], expires)
    if not contract_is_named and _may_be_weekly(sample, contract, expiries):
        raise sample.problem(
            "may be a weekly's file, which has the same lines as the monthly's. Keep Cboe's name "
            "for it or, if it is the monthly's, give "
            + options.flag("symbol", contract.label, alone=True)
        )
    term = "weekly" if contract.week else "monthly"
    why = "by --symbol" if own else "by its name" if contract_is_named else "by its lines"
    return f" of the {term} {contract.label} ({why})"


def _may_be_weekly(sample: Sample, monthly: Contract, expiries: Expiries) -> bool:
    if file_names.name_has(sample, "WEEK"):
        return True
    days, expires = list(filter(None, sample.days)), expiries.final_settlement_date(monthly)
    if not days or monthly.year < _FIRST_WEEKLY_YEAR or monthly.root != VX:
        return False
    if (expires - min(days)).days > _LONGEST_WEEKLY_DAYS:
        return False
    open_interest = sample.prices("open_interest")
    thin = bool(open_interest) and max(open_interest) < _MOST_OPEN_IN_A_WEEKLY
    return thin or (max(days) - expires).days in range(2, 20)


def _refuse_mixture(sample: Sample) -> None:
    """With no symbols, the lines of two contracts would pass for one that leaps about."""
    for place, name in enumerate(sample.columns):
        if name in OWN_NAMES or sample.has("expiration"):
            continue
        keys = [row[place] if place < len(row) else "" for row in sample.rows]
        if len(set(keys) - {""}) < 2:
            continue
        if (name in _IDENTIFIERS and not _is_calendar_month(sample, keys)) or _parts(sample, keys):
            raise sample.problem(
                f"holds several instruments, by its {sample.heading(place)}, and has no symbols "
                "that haltmon knows. Keep one, or add a symbol column"
            )


def _is_calendar_month(sample: Sample, keys: list[str]) -> bool:
    """Whether the key never changes within a day, as a column that repeats the date's month."""
    days = [day for day in sample.days if day]
    return len(set(zip(sample.days, keys, strict=True))) == len(set(days))


def _parts(sample: Sample, keys: list[str]) -> bool:
    """Whether lines with different words alternate, and their prices keep well apart."""
    groups = defaultdict(list)
    for key, cells in zip(keys, sample.lines, strict=True):
        if price := sample.price(cells, *_PRICES):
            groups[key].append(price)
    changes = sum(old != new for old, new in pairwise(keys))
    if not 2 <= len(groups) <= min(changes - 1, len(keys) // 2) or any(map(is_number, groups)):
        return False
    spans = sorted((min(prices), max(prices)) for prices in groups.values())
    return any(upper[0] > 1.015 * lower[1] for lower, upper in pairwise(spans))


def _root(sample: Sample, symbol: str) -> str | None:
    contract = sample.contract(symbol)
    return contract.root if contract else product_without_month(symbol, sample.roots)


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
    root = VX if claim == "VIX" else _root(sample, claim)
    return root is not None and root == _root(sample, flag)


def _example(sample: Sample, claims: list[str]) -> str:
    whole = (it for it in claims if it == INDEX or sample.contract(it))
    return next(whole, None) or likely_contract(sample) or INDEX


def _fits(sample: Sample, symbol: str, prices: list[float]) -> bool:
    """Whether half the prices are of the size of that symbol's. Any are, for one not known."""
    root = INDEX if sample.is_index(symbol) else VX if symbol == "VIX" else _root(sample, symbol)
    if root in (VX, MINI_VX):
        ranges = [_VX_RANGE]
    elif root in (INDEX, EMINI):
        ranges = [_index_range(sample)]
        # A drill may have any date, and any close that suits its values.
        if close := sample.options.prior_close:
            ranges.append((close / POINT * _BELOW, close / POINT * _ABOVE))
    else:
        return True
    inside = sum(any(low <= price <= high for low, high in ranges) for price in prices)
    return 2 * inside >= len(prices)


def _index_range(sample: Sample) -> tuple[float, float]:
    years = [day.year for day in sample.days if day] or [in_chicago(ANY_TIME).year]
    first, last = (max(y for y in _INDEX_RANGES if y <= it) for it in (min(years), max(years)))
    since, growth = _YEARLY_GROWTH_AFTER
    highest = _INDEX_RANGES[last][1] * growth ** max(0, max(years) - since)
    return _INDEX_RANGES[first][0] * _BELOW, highest * _ABOVE


def _wrong_size(sample: Sample, symbol: str, why: str, prices: list[float]) -> Exception:
    other = likely_contract(sample) or INDEX
    return sample.problem(
        f"is of {symbol} {why}, but prices of about {median(prices):,.2f} are not. Say what it is, "
        f"as in {sample.options.flag('symbol', other, alone=True)}"
        + _scale_advice(sample, symbol, prices)
    )


def _remark_on_scale(sample: Sample, symbol: str, prices: list[float]) -> None:
    """The symbol is stated, so the engine judges the prices, and this only says what may help."""
    if not _fits(sample, symbol, prices):
        sample.options.note(
            f"{sample.table.name} has prices of about {median(prices):,.2f}, which is out of scale "
            f"for {symbol}{_scale_advice(sample, symbol, prices)}"
        )


def _scale_advice(sample: Sample, symbol: str, prices: list[float]) -> str:
    if sample.scale or any(price % 1 for price in prices):
        return ""
    scales = [10**n for n in range(1, 10) if _fits(sample, symbol, [it / 10**n for it in prices])]
    if not scales:
        return ""
    return f". If they lack a decimal point, give {sample.options.flag('price-scale', scales[-1])}"
