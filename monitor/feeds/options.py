"""What the user says about files, and how reading one can fail."""

import datetime
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import orjson

from monitor.engine.policy import Policy
from monitor.market.events import Rejected
from monitor.market.prices import Price
from monitor.market.stamps import StampStyle

# An event in the published format.
Published = dict[str, Any]
# A line's number, and one event or an array of events in the published format.
Row = tuple[int, bytes]
Rows = Iterator[list[Row] | Rejected]


def row_of(line: int, events: list[Published]) -> Row:
    return line, orjson.dumps(events[0] if len(events) == 1 else events)


class FileProblem(Exception):
    """A file is unreadable or ambiguous. The message names the flag that settles it."""


class Content(NamedTuple):
    """`daily` is reference data by date. `arrival_order` is false where order has no meaning."""

    rows: Rows
    daily: bool = False
    arrival_order: bool = True


@dataclass(frozen=True)
class ReadOptions:
    """`note` is told what the user should know and is no error."""

    policy: Policy = field(default_factory=Policy)
    stamps: StampStyle = field(default_factory=StampStyle)
    encoding: str | None = None
    decimal: str | None = None
    columns: tuple[str, ...] = ()
    symbol: str | None = None
    date: datetime.date | None = None
    bar_ns: int | None = None
    bars_stamped_at_end: bool = False
    prior_close: Price | None = None
    # By symbol as typed. None is the front month.
    settlements: tuple[tuple[str | None, Price], ...] = ()
    sort: bool = False
    note: Callable[[str], None] = lambda _: None
