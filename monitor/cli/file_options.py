"""The flags that `replay` and `feed` share: what a file does not say about itself."""

import codecs
import functools
import inspect
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import typer

from monitor.cli.common import fail, warn
from monitor.market.errors import InvalidInput

if TYPE_CHECKING:
    from monitor.engine.policy import Policy
    from monitor.feeds.files import Files

FilesArgument = Annotated[
    list[str],
    typer.Argument(metavar="FILE", help="JSON Lines, CSV or DBN. - is standard input."),
]

_T = TypeVar("_T")


def _flag(metavar: str, help_text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help_text, case_sensitive=False)


@dataclass(frozen=True)
class FileFlags:
    tz: Annotated[
        str | None, _flag("ZONE", "The zone of CSV times that have none.", "--tz", "--timezone")
    ] = None
    prior_close: Annotated[
        str | None, _flag("VALUE", "The S&P 500's close before the first day.")
    ] = None
    settlement: Annotated[
        list[str] | None,
        _flag(
            "[SYMBOL=]PRICE", "The settlement before the first day; by default the front month's."
        ),
    ] = None
    symbol: Annotated[
        str | None, _flag("SYMBOL", "The contract, for a file that names none.", "--symbol")
    ] = None
    date: Annotated[str | None, _flag("DATE", "The date, for a file that has none.", "--date")] = (
        None
    )
    columns: Annotated[
        str | None,
        _flag("NAMES", "CSV columns in order, such as time,symbol,bid,ask; - skips one."),
    ] = None
    date_order: Annotated[
        Literal["mdy", "dmy", "ymd"] | None, _flag("mdy|dmy|ymd", "How to read 03/09/2020.")
    ] = None
    time_unit: Annotated[
        Literal["s", "ms", "us", "ns"] | None, _flag("s|ms|us|ns", "The unit of numeric CSV times.")
    ] = None
    repeated_hour: Annotated[
        Literal["first", "second"] | None,
        _flag("first|second", "Which 01:30 is meant on the night that the clocks go back."),
    ] = None
    decimal: Annotated[
        Literal["point", "comma"] | None, _flag("point|comma", "The decimal mark in CSV.")
    ] = None
    encoding: Annotated[
        str | None, _flag("NAME", "The code page of a file that is not Unicode.")
    ] = None
    bar_minutes: Annotated[
        float | None, _flag("N", "A bar's length. By default, the step between stamps.")
    ] = None
    bar_stamp: Annotated[
        Literal["start", "end"],
        _flag("start|end", "Where in its bar a stamp lies."),
    ] = "start"
    sort: Annotated[
        bool, typer.Option("--sort", help="Read each file whole, and sort it by time.")
    ] = False

    def open(self, paths: list[str], policy: "Policy") -> "Files":
        from monitor.feeds.files import Files
        from monitor.feeds.options import ReadOptions
        from monitor.market.stamps import StampStyle, parse_zone
        from monitor.market.times import MINUTE, parse_date

        if self.bar_minutes is not None and not (
            math.isfinite(self.bar_minutes) and 0.001 <= self.bar_minutes <= 1440
        ):
            fail("--bar-minutes must be from 0.001 to 1440")
        zone = checked("--tz", parse_zone, self.tz)
        settlements = [each.rpartition("=") for each in self.settlement or ()]
        options = ReadOptions(
            policy=policy,
            stamps=StampStyle(zone, self.time_unit, self.date_order, self.repeated_hour),
            encoding=checked("--encoding", _text_encoding, self.encoding),
            decimal={"point": ".", "comma": ",", None: None}[self.decimal],
            columns=tuple(self.columns.split(",")) if self.columns else (),
            symbol=self.symbol,
            date=checked("--date", parse_date, self.date),
            bar_ns=round(self.bar_minutes * MINUTE) if self.bar_minutes else None,
            bars_stamped_at_end=self.bar_stamp == "end",
            prior_close=checked("--prior-close", _price, self.prior_close),
            settlements=tuple(
                (symbol or None, checked("--settlement", _price, price) or 0)
                for symbol, _, price in settlements
            ),
            sort=self.sort,
            # A file may be read twice, and each of its lines may give the same note.
            note=functools.cache(warn),
        )
        return Files(paths, options)


def checked(flag: str, parse: Callable[[str], _T], text: str | None) -> _T | None:
    try:
        return None if text is None else parse(text)
    except InvalidInput as error:
        fail(f"{flag}: {error}")


def _price(text: str) -> int:
    from monitor.market.fields import Fields

    return Fields({"the price": text}, 0).price("the price")


def _text_encoding(name: str) -> str:
    try:
        b"a".decode(name, errors="replace")
        codecs.getincrementaldecoder(name)
    except (LookupError, ValueError):
        raise InvalidInput(f"{name!r} is no encoding; one is cp1252") from None
    return name


def with_file_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer each field of `FileFlags` in place of the command's `flags` parameter."""
    shared = inspect.signature(FileFlags).parameters
    own = [each for each in inspect.signature(command).parameters.values() if each.name != "flags"]

    @functools.wraps(command)
    def gathered(**arguments: Any) -> None:
        flags = FileFlags(**{name: arguments.pop(name) for name in shared})
        with _file_problems():
            command(flags=flags, **arguments)

    parameters = [*own, *shared.values()]
    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {each.name: each.annotation for each in parameters}
    return gathered


@contextmanager
def _file_problems() -> Iterator[None]:
    from monitor.feeds.options import FileProblem

    try:
        yield
    except FileProblem as error:
        fail(error)
