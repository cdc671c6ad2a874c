"""Whether a table holds events, quotes, ticks, bars or daily prices."""

import datetime
import re
from collections import Counter
from contextlib import suppress
from itertools import pairwise
from statistics import median

from monitor.feeds.options import ColumnsUnknown
from monitor.feeds.tables.cells import Cells, stamp_text
from monitor.feeds.tables.columns import OWN_NAMES, PRICES, STAMPS
from monitor.feeds.tables.daily import Daily
from monitor.feeds.tables.intraday import Bars, Events, Quotes, Ticks
from monitor.feeds.tables.layout import Layout, Reading
from monitor.feeds.tables.recognition.naming import advice
from monitor.feeds.tables.recognition.sample import Sample
from monitor.market.errors import InvalidInput
from monitor.market.reading import EVENT_TYPES
from monitor.market.stamps import evident_unit, has_time_of_day, is_stamp, parse_zone
from monitor.market.times import CHICAGO, SECOND, chicago_ns
from monitor.market.vendors import bare

_PRICED = ("price", "value", "close")
# Without a `type` column, the first of these whose columns are all there.
_TYPE_BY_COLUMNS = (
    ("emini_state", {"state"}),
    ("mwcb_levels", {"level1"}),
    ("mwcb_breach", {"level"}),
    ("position", {"net"}),
    ("venue_status", {"status", "product"}),
    ("emini_limits", {"low_limit"}),
    ("emini_limits", {"high_limit"}),
)
_SIDE_WORDS = {"bid", "ask", "offer", "best_bid", "best_ask", "bid_price", "ask_price"}
_OPTION_COLUMNS = {"PUTCALL", "CALLPUT", "CPFLAG", "RIGHT", "OPTIONTYPE", "OPTIONSYMBOL", "SECTYPE"}
_OPTION = re.compile(r"[cp]|calls?|puts?|opt|fop|.*\d{6}[cp]\d+")
_DEPTH = ("depth", "level", "position", "book_level")
# The E-mini's limits have never been less than 10% apart, and a bar's low and high seldom are.
_NARROWEST_LIMITS = 1.04
_MIDNIGHT_ZONES = (datetime.UTC, parse_zone("America/New_York"), CHICAGO)


def kind_of(sample: Sample, reading: Reading) -> type[Layout]:
    for name in {*PRICES, *STAMPS, "symbol", "type"}:
        if sample.columns.count(name) > 1:
            raise _unknown(sample, f"has two columns for {name}")
    timed = sample.has(*STAMPS)
    if timed and _has_own_types(sample):
        _check_sides(sample)
        partial = sample.options.empty_side == "unchanged" and sample.has("bid")
        return Quotes if partial else Events
    _refuse_what_no_rule_reads(sample)
    if not timed:
        if sample.has("settle") or (sample.has(*_PRICED) and sample.has("symbol")):
            return Daily
        raise _unknown(sample, "has no column of times that haltmon knows")
    daily = _is_daily(sample)
    if daily and sample.has("settle", *_PRICED):
        return Daily
    if sample.has("bid") and sample.has("ask"):
        if daily:
            raise _unknown(sample, "has quotes with dates, and no column of times that is known")
        _check_sides(sample)
        return Quotes
    if sample.has("bid", "ask"):
        raise _unknown(sample, "has a column for only one of the bid and the ask")
    if event_type := _implied_type(sample):
        reading.event_type = event_type
        return Events
    extremes = sum(map(sample.has, ("open", "high", "low")))
    if not sample.has(*_PRICED):
        if sample.has("high") and sample.has("low"):
            raise _no_close(sample)
        raise _unknown(sample, "has no column of prices that haltmon knows")
    if extremes and _has_session_figures(sample):
        sample.drop("open", "high", "low", *(["close"] if sample.has("price", "value") else []))
        return Ticks
    if extremes == 3:
        return Bars
    if extremes:
        raise _unknown(sample, "has only some of a bar's open, high and low")
    return Ticks


def _unknown(sample: Sample, problem: str) -> ColumnsUnknown:
    headings = ", ".join(filter(None, sample.table.headings))[:200]
    return ColumnsUnknown(
        f"{sample.table.name} {problem}{f' (it has {headings})' if headings else ''}. "
        + advice(sample.table, sample.rows, sample.options)
    )


def _no_close(sample: Sample) -> ColumnsUnknown:
    text = "has a high and a low but no close. If a column is the close, name it with --columns"
    if not sample.has("open"):
        flag = sample.columns_flag(low="low_limit", high="high_limit")
        text += f". If they are the E-mini's price limits, give {flag}"
    return ColumnsUnknown(f"{sample.table.name} {text}")


def _has_own_types(sample: Sample) -> bool:
    """A vendor's `type` may be anything, such as Future or Index."""
    types = {cells["type"].lower() for cells in sample.lines if "type" in cells}
    if not sample.has("type") or types & _SIDE_WORDS:
        return False
    if not types or types & EVENT_TYPES - {"index"}:
        return True
    return "index" in types and sample.has("value") and all(map(sample.is_index, sample.symbols))


def _refuse_what_no_rule_reads(sample: Sample) -> None:
    if any(sample.prices(name) for name in sample.columns if name.startswith("strike")):
        raise sample.problem("has strikes, so it is of options, which no rule reads")
    if sample.has("stat_type"):
        raise sample.problem("has statistics of several types: keep all of Databento's columns")
    quoted = sample.has("bid") and sample.has("ask")
    for place, name in enumerate(sample.columns):
        words = {row[place].lower().replace(" ", "_") for row in sample.rows if place < len(row)}
        if bare(name) in _OPTION_COLUMNS and any(map(_OPTION.fullmatch, words)):
            raise sample.problem(
                f"is of options, by its {sample.heading(place)}, which no rule reads"
            )
        if quoted and name in _DEPTH and len(words) > 1 and all(map(str.isdigit, words)):
            raise sample.problem(
                f"has several levels of the book, by its {sample.heading(place)}. Keep the top one"
            )
        if not quoted and words & _SIDE_WORDS and not sample.has("order_type"):
            raise sample.problem(
                f"has bids and asks on separate lines, by its {sample.heading(place)}. Save them "
                "as the columns bid and ask. If each line is a trade, delete that column"
            )


def _check_sides(sample: Sample) -> None:
    """No real book stays crossed, or flips from bids alone to asks alone."""
    books = [(sample.price(it, "bid"), sample.price(it, "ask")) for it in sample.lines]
    crossed = [bid > ask for bid, ask in books if bid and ask]
    if len(crossed) > 1 and 2 * sum(crossed) > len(crossed):
        sample.options.note(
            f"{sample.table.name} has bids above its asks, which are no market. If the two are "
            f"swapped, give {sample.columns_flag(bid='ask', ask='bid')}"
        )
    if sample.options.empty_side:
        return
    last: dict[str | None, tuple[bool, bool]] = {}
    flips = 0
    for cells in sample.lines:
        if any(sides := ("bid" in cells, "ask" in cells)):
            flips += not all(sides) and last.get(cells.get("symbol")) == sides[::-1]
            last[cells.get("symbol")] = sides
    if flips > len(sample.lines) // 100 and (flips > 1 or not sample.has("type")):
        raise sample.problem(
            "has lines with only a bid beside lines with only an ask. If an empty side means no "
            f"change, give {sample.options.flag('empty-side', 'unchanged')}. If it means that "
            "there is none, give absent in its place"
        )


def _is_daily(sample: Sample) -> bool:
    stamps = [text for cells in sample.lines if is_stamp(text := stamp_text(cells))]
    if not any(map(has_time_of_day, stamps)):
        return bool(stamps) or not sample.has("time", "ts")
    if sample.has("ts") and sample.has("date") and not sample.has("settle", "close"):
        return False
    if not sample.has("close", "settle") and not (sample.has("open") and sample.has(*_PRICED)):
        return False
    if all(map(evident_unit, stamps)) and _at_midnight(sample):
        return True
    if sample.has("settle") and not sample.has("bid", *_PRICED):
        return True
    # Some daily files print the time of the open or the close.
    days = [
        (it.get("symbol"), day) for it, day in zip(sample.lines, sample.days, strict=True) if day
    ]
    several = len({day for _, day in days}) > 1
    return several and all(map(tuple.__ne__, days, days[1:])) and len(set(days)) > 0.9 * len(days)


def _at_midnight(sample: Sample) -> bool:
    def is_midnight(ts: int, zone: datetime.tzinfo) -> bool:
        return datetime.datetime.fromtimestamp(ts // SECOND, zone).time() == datetime.time()

    stamps = [ts for ts, _ in sample.timed]
    return bool(stamps) and any(all(is_midnight(ts, z) for ts in stamps) for z in _MIDNIGHT_ZONES)


def _implied_type(sample: Sample) -> str | None:
    columns = set(sample.columns)
    if "order_type" in columns:
        return "order"
    if columns.intersection(_PRICED):
        return _reference_type(sample)
    if kind := next((kind for kind, needed in _TYPE_BY_COLUMNS if needed <= columns), None):
        return kind
    if {"low", "high"} <= columns and (columns & OWN_NAMES) <= {*STAMPS, "symbol", "low", "high"}:
        pairs = [(sample.price(it, "low"), sample.price(it, "high")) for it in sample.lines]
        widths = [high / low for low, high in pairs if low and high]
        return "emini_limits" if not widths or median(widths) >= _NARROWEST_LIMITS else None
    return None


def _reference_type(sample: Sample) -> str | None:
    """Beside a whole stamp, `date` is a settlement's or a close's, or else it only repeats it."""
    columns = set(sample.columns)
    if not {"ts", "date"} <= columns or columns & {"quantity", "open", "volume"}:
        return None
    if not any(is_stamp(cells.get("ts", "")) for cells in sample.lines):
        return None
    repeats = Counter((cells.get("symbol"), cells.get("date")) for cells in sample.lines)
    if max(repeats.values()) > 2 or any(_is_before_close(sample, *each) for each in sample.timed):
        return None
    if {"symbol", "price"} <= columns and not all(map(sample.is_index, sample.symbols)):
        return "settlement"
    return "index_close" if "value" in columns else None


def _is_before_close(sample: Sample, ts: int, cells: Cells) -> bool:
    with suppress(InvalidInput, OverflowError):
        return ts < chicago_ns(sample.read.date(cells.get("date", "")), datetime.time(12))
    return False


def _has_session_figures(sample: Sample) -> bool:
    """A snapshot has the day's open, high and low beside its price, and they are no bar's."""
    prices = [name for name in _PRICED if sample.has(name)]
    same_open = other_open = 0
    for old, new in pairwise(
        it for it in sample.lines if it.get("symbol") == _first_symbol(sample)
    ):
        moved = sample.price(old, *prices) != sample.price(new, *prices)
        if sample.has("open"):
            stood = old.get("open") == new.get("open") != old.get(prices[0])
        else:
            stood = old.get("high") == new.get("high") or old.get("low") == new.get("low")
        same_open += moved and stood
        other_open += moved and not stood
    return same_open > 4 * other_open and (same_open > 1 or len(prices) > 1)


def _first_symbol(sample: Sample) -> str | None:
    return next(
        filter(sample.is_index, sample.symbols), sample.symbols[0] if sample.symbols else None
    )
