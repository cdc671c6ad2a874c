"""What the user says about files, and how reading one can fail."""

import datetime
import shlex
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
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


class ColumnsUnknown(FileProblem):
    """A table cannot be read until its columns are named."""


class Content(NamedTuple):
    """`taken_as` says what the file was taken to be, and which of its columns are used.

    `daily` is reference data by date. `arrival_order` is false where order has no meaning, and
    `to_sort` is true where it is known not to be the order of the stamps.
    """

    rows: Rows
    taken_as: str
    daily: bool = False
    arrival_order: bool = True
    to_sort: bool = False


@dataclass(frozen=True)
class ReadOptions:
    """`note` is called with what the user should know and is no error."""

    policy: Policy = field(default_factory=Policy)
    stamps: StampStyle = field(default_factory=StampStyle)
    encoding: str | None = None
    decimal: str | None = None
    columns: tuple[str, ...] = ()
    symbol: str | None = None
    date: datetime.date | None = None
    bar_ns: int | None = None
    bars_stamped_at_end: bool | None = None
    price_scale: Decimal | None = None
    empty_side: str | None = None
    sheet: str | None = None
    prior_close: Price | None = None
    # By symbol as typed. None is the front month.
    settlements: tuple[tuple[str | None, Price], ...] = ()
    sort: bool = False
    note: Callable[[str], None] = lambda _: None
    # The file that these are for, whether others are read with it, and the flags that name it.
    file: str = ""
    among_others: bool = False
    own_flags: frozenset[str] = frozenset()

    def flag(self, name: str, value: object, *, alone: bool = False) -> str:
        """The flag as it must be typed to reach this file and no other."""
        text = f"{self.file}={value}" if alone or self.among_others else str(value)
        return f"--{name}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}"
