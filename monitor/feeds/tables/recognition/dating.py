"""What a table's stamps mean: a daily price's date, a bar's span, and the zone."""

import datetime
import re
from collections import Counter, defaultdict
from contextlib import suppress
from itertools import pairwise

from monitor.feeds.order import LATE_NS
from monitor.feeds.tables.cells import Cells, stamp_text
from monitor.feeds.tables.columns import STAMPS, plain_heading, zone_name_in
from monitor.feeds.tables.daily import CBOE_MONTH, SATURDAY, SUNDAY, Daily
from monitor.feeds.tables.intraday import Bars, Events, Quotes
from monitor.feeds.tables.layout import Layout
from monitor.feeds.tables.recognition.file_names import date_in_name, name_has, symbols_in_name
from monitor.feeds.tables.recognition.sample import Sample
from monitor.feeds.tables.table import TIME_OF_DAY
from monitor.market.errors import InvalidInput
from monitor.market.stamps import SeasonalZone, is_stamp, names_zone, parse_zone
from monitor.market.times import DAY, HOUR, MINUTE, in_chicago
from monitor.market.vendors import INDEX, bare

_PRICES = ("settle", "close", "value", "price")
# Minutes into the day, in Chicago. The index is corrected for a while after the close.
_OPEN, _CLOSE, _LAST_CORRECTION = 510, 900, 990
_EVENING = 1020
_FRIDAY = 4
_FEWEST_LINES = 10
_LEAST_NIGHT_NS = 10 * HOUR
# Headings of TradeStation and Cboe DataShop, which stamp a bar at its end, as NinjaTrader does.
_ENDS_BARS = ({"up", "down"}, {"vol", "oi"}, {"quote_datetime"})
_END_HEADING = re.compile(
    r"(?:BAR|INTERVAL|PERIOD|WINDOW|TIME)?(?:END|CLOSE)(?:TIME|TIMESTAMP|TS)?"
)
_ZONE_TITLE = re.compile(r"(?:time ?zone|times?(?:tamps?)? (?:are |is )?in)\W+(.+)", re.IGNORECASE)
_BARE_HALF_DAY = re.compile(r"(?:^|[ T])(?:0?[1-9]|1[0-2]):[\d:.]+$")


def settle(sample: Sample, layout: Layout) -> str:
    """Fills in the layout's `reading`. Returns what the user should be told of it."""
    if isinstance(layout, Daily):
        return _daily_dates(sample, layout)
    _check_stated_zone(sample)
    _check_half_day(sample)
    _check_midnight(sample)
    _remark_on_trade_date(sample)
    text = ""
    if not isinstance(layout, Events | Quotes):
        index = [it for it in sample.timed if _is_of_index(sample, layout, it[1])]
        _check_hours(sample, layout, index)
        if isinstance(layout, Bars):
            text = _bar_span(sample, layout, sorted({ts for ts, _ in index or sample.timed}))
    return text + (
        f", in {sample.read.zone} time" if sample.read.zone and _is_local(sample) else ""
    )


def _is_of_index(sample: Sample, layout: Layout, cells: Cells) -> bool:
    return sample.is_index(cells.get("symbol") or layout.reading.symbol or "")


def _is_local(sample: Sample) -> bool:
    return bool(sample.timed) and not names_zone(stamp_text(sample.timed[0][1]))


def _minute_of_day(ts: int) -> int:
    time = in_chicago(ts)
    return 60 * time.hour + time.minute


def _check_stated_zone(sample: Sample) -> None:
    """A title or a column may give the exchange's zone and not the times', so it only objects."""
    stamps = filter(is_stamp, (stamp_text(it, sample.options.date) for it in sample.lines))
    if sample.zone_is_named or "tz" in sample.options.own_flags or all(map(names_zone, stamps)):
        return
    texts = sample.headings_of("ts", "time", "date")
    texts += (found[1] for it in sample.table.titles if (found := _ZONE_TITLE.search(it)))
    for place, name in enumerate(sample.columns):
        texts += sorted(sample.words_under(place)) if bare(name) in ("TIMEZONE", "TZ") else ()
    given = sample.read.zone
    for name in filter(None, map(zone_name_in, texts)):
        try:
            zones = [parse_zone(name)]
        except SeasonalZone as seasonal:
            zones = [parse_zone(seasonal.city), parse_zone(seasonal.offset)]
        except InvalidInput:
            continue
        if given is None or _offsets(given) not in map(_offsets, zones):
            raise sample.problem(
                f"names the time zone {name}{f', and --tz says {given}' if given else ''}. Say "
                f"which its times are in, as in {sample.options.flag('tz', zones[0], alone=True)}"
            )


def _offsets(zone: datetime.tzinfo) -> list[datetime.timedelta | None]:
    """In winter and in summer, by which US/Eastern is the same as America/New_York."""
    return [datetime.datetime(2020, month, 1, tzinfo=zone).utcoffset() for month in (1, 7)]


def _check_half_day(sample: Sample) -> None:
    if all(_BARE_HALF_DAY.search(stamp_text(cells)) for cells in sample.lines):
        for place in range(len(sample.columns)):
            if set(map(str.upper, sample.words_under(place))) in ({"PM"}, {"AM", "PM"}):
                raise sample.problem(
                    f"has AM and PM apart from its times, in {sample.heading(place)}. Join the two"
                )


def _remark_on_trade_date(sample: Sample) -> None:
    """An evening alone does not pass midnight, so only a Sunday shows which date is meant."""
    if sample.heading_of("date") not in ("trade_date", "tradedate", "trading_date", "business_day"):
        return
    if any(day and day.weekday() == SUNDAY for day in sample.days):
        return
    if any(
        _minute_of_day(ts) >= _EVENING and TIME_OF_DAY.fullmatch(cells.get("time", ""))
        for ts, cells in sample.timed
    ):
        sample.options.note(
            f"{sample.table.name} has evening times, whose {sample.headings_of('date')[0]} is "
            "taken for the calendar date. If it is the next day's session, correct the dates"
        )


def _check_midnight(sample: Sample) -> None:
    """Exchanges give an evening the date of the next day's session, and `--date` gives only one."""
    clocks = [it for it in sample.lines if TIME_OF_DAY.fullmatch(it.get("time", ""))]
    if sample.options.sort or not clocks or not _is_local(sample):
        return
    times = {id(cells): ts for ts, cells in sample.timed}
    steps = [
        times[id(new)] - times[id(old)]
        for old, new in pairwise(it for it in clocks if id(it) in times)
        if (old.get("date"), old.get("symbol")) == (new.get("date"), new.get("symbol"))
    ]
    back = [step for step in steps if step < -LATE_NS]
    if back and max(back) < -_LEAST_NIGHT_NS and len(back) <= sum(step > 0 for step in steps):
        raise sample.problem(
            "has times that pass midnight while its date stays the same. Give each line its "
            "calendar date. If the dates are right and the lines are out of order, give --sort"
        )


def _check_hours(sample: Sample, layout: Layout, index: list[tuple[int, Cells]]) -> None:
    """The index moves only while stocks trade."""
    options = sample.options
    moves = [
        _minute_of_day(ts)
        for (_, old), (ts, new) in pairwise(index)
        if sample.price(old, *_PRICES) != sample.price(new, *_PRICES)
    ]
    if len(moves) < _FEWEST_LINES:
        return
    doubts_zone = _is_local(sample) and not sample.zone_is_named and "tz" not in options.own_flags
    named = sample.symbols or options.symbol or INDEX in symbols_in_name(sample)
    early = sum(minute < _OPEN for minute in moves)
    late = sum(minute > _LAST_CORRECTION for minute in moves)
    first = min(_minute_of_day(ts) for ts, _ in index)
    an_hour_late = 60 <= first - _OPEN <= 65 and max(moves) >= _CLOSE + 30
    if 10 * (early + late) < len(moves) and not (an_hour_late and doubts_zone):
        return
    problem = "has prices that move outside the stock market's hours, when the S&P 500 does not"
    remedies = []
    if doubts_zone:
        remedies.append(
            f"If its times are not in {sample.read.zone}, change --tz. If they are, give "
            + options.flag("tz", sample.read.zone, alone=True)
        )
    if not named:
        remedies.append(
            "If it is the index and no future or CFD, give "
            + options.flag("symbol", INDEX, alone=True)
        )
    if remedies:
        raise sample.problem(". ".join([problem, *remedies]))
    options.note(f"{sample.table.name} {problem}")


def _bar_span(sample: Sample, layout: Bars, stamps: list[int]) -> str:
    reading, options = layout.reading, sample.options
    gaps = Counter(after - before for before, after in pairwise(stamps))
    reading.bar_ns = options.bar_ns
    if gaps and not reading.bar_ns:
        usual, shortest = gaps.most_common(1)[0][0], min(gaps)
        # Bars may be missing, and one odd stamp must not shorten them all.
        reading.bar_ns = shortest if gaps[shortest] > 1 or gaps[usual] < 3 else usual
    at_end = options.bars_stamped_at_end
    if at_end is None and reading.bar_ns:
        minutes = set(map(_minute_of_day, stamps))
        whole_day = min(minutes, default=0) == _OPEN + reading.bar_ns / MINUTE and _CLOSE in minutes
        headings = set(map(plain_heading, sample.table.headings))
        by_vendor = name_has(sample, ".LAST.") or any(it <= headings for it in _ENDS_BARS)
        stamp = map(bare, sample.headings_of("ts", "time"))
        at_end = (
            whole_day
            or any(map(_END_HEADING.fullmatch, stamp))
            or (by_vendor and _OPEN not in minutes)
        )
    reading.bars_stamped_at_end = bool(at_end)
    return f", stamped at their {'end' if at_end else 'start'}"


def _daily_dates(sample: Sample, layout: Daily) -> str:
    reading, options = layout.reading, sample.options
    if sample.has("expiration") or any(map(CBOE_MONTH.fullmatch, sample.symbols)):
        sample.read.usual_date_order = "mdy"
    if not sample.has(*STAMPS):
        reading.date = options.date or date_in_name(sample)
        if reading.date is None:
            flag = options.flag("date", "2015-12-08")
            raise sample.problem(f"does not say which day it is for. Name it, as in {flag}")
        return f", for {reading.date} ({'by --date' if options.date else 'by its name'})"
    dated = _dated(sample, layout)
    if dated and all(names_zone(stamp_text(cells)) for _, cells in dated):
        reading.date_zone = _date_zone(sample, layout, [day for day, _ in dated])
        dated = _dated(sample, layout)
    _check_one_a_day(sample, dated)
    _check_weekdays(sample, layout, sorted({day for day, _ in dated}))
    return f", dated in {reading.date_zone} time" if reading.date_zone else ""


def _dated(sample: Sample, layout: Daily) -> list[tuple[datetime.date, Cells]]:
    found = []
    for cells in sample.lines:
        with suppress(InvalidInput, OverflowError):
            if sample.price(cells, *_PRICES) and (day := layout.date(cells)):
                found.append((day, cells))
    return found


def _date_zone(
    sample: Sample, layout: Daily, written: list[datetime.date]
) -> datetime.tzinfo | None:
    """Midnight in one zone, shown in another, is on the day before."""
    options = sample.options
    own = options.stamps.timezone if "tz" in options.own_flags else None
    all_open = all(map(layout.calendar.is_stock_day, written))
    stamps = [ts for ts, cells in sample.timed if sample.price(cells, *_PRICES)]
    in_utc = [datetime.date(1970, 1, 1) + datetime.timedelta(ts // DAY) for ts in stamps]
    if any(ts % DAY for ts in stamps) or set(in_utc) <= set(written):
        return None if all_open else own
    closed = [
        sum(not layout.calendar.is_stock_day(it) for it in days) for days in (in_utc, written)
    ]
    if closed[0] != closed[1]:
        return datetime.UTC if closed[0] < closed[1] else None
    if own is None:
        raise sample.problem(
            f"is stamped at midnight in UTC, so its line of {min(written)} may be for the next "
            f"day. If it is, give {options.flag('tz', 'UTC', alone=True)}. If not, give the zone "
            "that it is written in"
        )
    return own


def _check_one_a_day(sample: Sample, dated: list[tuple[datetime.date, Cells]]) -> None:
    prices = defaultdict(set)
    for day, cells in dated:
        key = day, cells.get("symbol"), cells.get("expiration"), cells.get("product")
        prices[key].add(sample.price(cells, *_PRICES))
    repeated = [key[0] for key, found in prices.items() if len(found) > 1]
    if 2 * len(repeated) > len(prices):
        raise sample.problem(
            f"has several prices for {repeated[0]}, so they are not daily ones. If a column has "
            "the time of day or the symbol, name it with --columns"
        )


def _check_weekdays(sample: Sample, layout: Daily, days: list[datetime.date]) -> None:
    weekdays = Counter(day.weekday() for day in days)
    gaps = [(after - before).days for before, after in pairwise(days)]
    # The last line of such a file is often today's.
    steps = gaps[:-1] if len(gaps) > 2 else gaps
    periodic = len(steps) > 1 and all(5 <= it <= 9 or 26 <= it <= 35 for it in steps)
    if periodic and sample.has("open") and not sample.has("settle") and set(weekdays) != {_FRIDAY}:
        raise sample.problem(
            "has a line for each week or month, whose close is not of the day that it bears. "
            "Daily prices are needed"
        )
    layout.reading.fills_weekends = bool(weekdays[SATURDAY] and weekdays[SUNDAY]) and max(gaps) == 1
    weekend = [day for day in days if day.weekday() >= SATURDAY]
    if 20 * len(weekend) > len(days) and not layout.reading.fills_weekends:
        stamp, flag = stamp_text(sample.lines[0]), sample.options.flag
        remedy = "They may have been shifted by a time zone: correct them"
        if names_zone(stamp):
            remedy = f"Name the zone in which they are right, as in {flag('tz', 'UTC', alone=True)}"
        elif "/" in stamp and not sample.options.stamps.date_order:
            remedy = f"If the day comes before the month, give {flag('date-order', 'dmy')}"
        raise sample.problem(
            f"has a price for {weekend[0]}, which is a {weekend[0]:%A}, so its dates are not "
            f"trading days. {remedy}"
        )
