"""Decides what a table is, from all of its evidence, before any line is used.

The questions are asked in this order, each in its own module:

    naming    Which column is which?           the flag, the header, or the values
    kinds     Quotes, ticks, bars or daily?    the columns, and how the lines differ
    subject   Of which contract or index?      symbols, flags, the file's name, titles, the prices
    dating    What do its stamps mean?         weekdays, and the stock market's hours

Where the evidence conflicts or is too thin they raise `FileProblem`, with flags that settle it.
"""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from monitor.feeds.options import ReadOptions
from monitor.feeds.tables.columns import plain_heading
from monitor.feeds.tables.daily import Daily
from monitor.feeds.tables.intraday import Bars, Events, Quotes
from monitor.feeds.tables.layout import Layout, Reading
from monitor.feeds.tables.recognition import dating, kinds, naming, subject
from monitor.feeds.tables.recognition.sample import Sample
from monitor.feeds.tables.table import SAMPLE_LINES, Table
from monitor.market.times import MINUTE

_DATABENTO = frozenset({"rtype", "instrument_id", "ts_event"})


def recognise(
    table: Table,
    whole_file: Callable[[], Iterable[list[str]]],
    options: ReadOptions,
    dbn_datasets: dict[str, Any],
) -> tuple[Layout, str]:
    """The reader of its lines, and in words what it was taken to be."""
    rows = [line.cells for line in table.sample]
    given = naming.given_columns(table, rows, options)
    headings = list(map(plain_heading, table.headings))
    if not given and _DATABENTO.issubset(headings):
        return _databento(Sample(table, rows, headings, whole_file, options), dbn_datasets)
    columns, guessed = (given, False) if given else naming.own_columns(table, rows, options)
    sample = Sample(table, rows, naming.with_symbols(columns, rows, options), whole_file, options)
    if rows and (sample.is_too_early(sample.lines[0]) or sample.is_too_early(sample.lines[-1])):
        sample = _recent(sample, whole_file)

    if not given:
        naming.drop_other_figures(sample)
    reading = Reading(sample.columns)
    kind = kinds.kind_of(sample, reading)
    if kind is Quotes and subject.is_index_with_sides(sample):
        sample.drop("bid", "ask")
        kind = kinds.kind_of(sample, reading)
    about = subject.identify(sample, kind, reading)
    layout = kind(reading, sample.read, options)
    remarks = dating.settle(sample, layout)
    text = f"{_kind_text(layout, sample)}{about}{remarks}. Columns: {_columns_text(layout, sample)}"
    if guessed:
        text += f". They have no names, so if that is wrong change {sample.columns_flag()}"
    return layout, text


def _recent(sample: Sample, whole_file: Callable[[], Iterable[list[str]]]) -> Sample:
    """Of a long history, only the lines that will be used are evidence."""
    table, columns, options = sample.table, sample.columns, sample.options
    if sample.is_too_early(sample.lines[0]) and (last := list(deque(whole_file(), SAMPLE_LINES))):
        sample = Sample(table, last, columns, whole_file, options)
    pairs = zip(sample.rows, sample.lines, strict=True)
    used = [row for row, cells in pairs if not sample.is_too_early(cells)]
    return Sample(table, used, columns, whole_file, options) if used else sample


def _databento(sample: Sample, datasets: dict[str, Any]) -> tuple[Layout, str]:
    from monitor.feeds.tables.databento import Databento

    layout = Databento(Reading(sample.columns), sample.utc_reader(), sample.options, datasets)
    return layout, f"Databento records. Columns: {_columns_text(layout, sample)}"


def _kind_text(layout: Layout, sample: Sample) -> str:
    reading = layout.reading
    symbols = [reading.symbol] if reading.symbol and not sample.symbols else sample.symbols
    known = [it for it in symbols if sample.is_index(it) or sample.contract(it)]
    of_index = list(map(sample.is_index, known)) or [False]
    if isinstance(layout, Events):
        return f"{reading.event_type} events" if reading.event_type else "events"
    if isinstance(layout, Quotes):
        return "quotes"
    if isinstance(layout, Bars):
        return f"{reading.bar_ns / MINUTE:g}-minute bars" if reading.bar_ns else "bars"
    if isinstance(layout, Daily):
        names = {"daily closes" if it else "daily settlements" for it in of_index}
    else:
        names = {"values" if it else "trades" for it in of_index}
    return " and ".join(sorted(names))


def _columns_text(layout: Layout, sample: Sample) -> str:
    """Each as `ours=theirs`, where the two differ."""
    columns = layout.reading.columns
    used = set(layout.uses or columns).intersection(columns) - {""}
    # Of several prices, the layouts take the first of these.
    order = ["value", "price", "close"]
    if isinstance(layout, Daily | Bars):
        order = ["settle", "close", "value", "price"]
    if not isinstance(layout, Events):
        used.difference_update([name for name in order if name in used][1:])
    ours = {"price": "close"} if isinstance(layout, Bars) else {}
    pairs = (
        (ours.get(name, name), sample.heading(place))
        for place, name in enumerate(columns)
        if name in used
    )
    return ", ".join(name if name == it else f"{name}={it}" for name, it in pairs)[:600]
