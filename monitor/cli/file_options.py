"""The flags that `replay` and `feed` share: what a file does not say about itself."""

import codecs
import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import tzinfo
from decimal import Decimal
from fnmatch import fnmatch
from pathlib import PurePath
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from monitor.cli.common import fail, warn
from monitor.market.errors import InvalidInput

if TYPE_CHECKING:
    from monitor.engine.policy import Policy
    from monitor.feeds.files import Files
    from monitor.feeds.options import ReadOptions

FilesArgument = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE",
        help="JSON, CSV, DBN, Excel or Parquet. - is standard input. A flag from --tz on can be "
        "given for one file alone, as in --tz spx.csv=America/New_York.",
    ),
]

_T = TypeVar("_T")


_Given = list[str] | None


def _flag(metavar: str, help_text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help_text)


@dataclass(frozen=True)
class FileFlags:
    prior_close: Annotated[
        str | None, _flag("VALUE", "The S&P 500's close before the first day.")
    ] = None
    settlement: Annotated[
        _Given,
        _flag(
            "[SYMBOL=]PRICE", "The settlement before the first day; by default the front month's."
        ),
    ] = None
    alias: Annotated[
        _Given, _flag("THEIRS=OURS", "What a table's symbol stands for, such as VX1!=VX/H0.")
    ] = None
    sort: Annotated[
        bool, typer.Option("--sort", help="Read each file whole, and sort it by time.")
    ] = False
    tz: Annotated[
        _Given, _flag("ZONE", "The zone of times that have none.", "--tz", "--timezone")
    ] = None
    symbol: Annotated[
        _Given,
        _flag("SYMBOL", "The contract, or SPX, for a file that names none.", "--symbol"),
    ] = None
    date: Annotated[_Given, _flag("DATE", "The date, for a file that has none.", "--date")] = None
    columns: Annotated[
        _Given, _flag("NAMES", "Columns in order, such as time,symbol,bid,ask; - skips one.")
    ] = None
    sheet: Annotated[_Given, _flag("NAME", "The sheet of a workbook.")] = None
    date_order: Annotated[_Given, _flag("mdy|dmy|ymd", "How to read 03/09/2020.")] = None
    time_unit: Annotated[_Given, _flag("s|ms|us|ns", "The unit of numeric times.")] = None
    repeated_hour: Annotated[
        _Given,
        _flag("first|second", "Which 01:30 is meant on the night that the clocks go back."),
    ] = None
    decimal: Annotated[_Given, _flag("point|comma", "The decimal mark.")] = None
    price_scale: Annotated[
        _Given, _flag("N", "What to divide prices by, if they lack their decimal point.")
    ] = None
    empty_side: Annotated[_Given, _flag("absent|unchanged", "What an empty bid or ask means.")] = (
        None
    )
    encoding: Annotated[_Given, _flag("NAME", "The code page of a file that is not Unicode.")] = (
        None
    )
    bar_minutes: Annotated[
        _Given, _flag("N", "A bar's length. By default, the step between stamps.")
    ] = None
    bar_stamp: Annotated[_Given, _flag("start|end", "Where in its bar a stamp lies.")] = None

    def given(self) -> list[str]:
        return [f"--{name.replace('_', '-')}" for name, value in vars(self).items() if value]

    def open(self, paths: list[str], policy: "Policy") -> "Files":
        from monitor.feeds.files import Files
        from monitor.feeds.options import ReadOptions

        settlements = [each.rpartition("=") for each in self.settlement or ()]
        common = ReadOptions(
            policy=self._with_aliases(policy),
            prior_close=checked("--prior-close", _price, self.prior_close),
            settlements=tuple(
                (symbol or None, checked("--settlement", _price, price) or 0)
                for symbol, _, price in settlements
            ),
            sort=self.sort,
            # A file may be read twice, and each of its lines may give the same note.
            note=functools.cache(warn),
        )
        shared: dict[str, str] = {}
        own: dict[str, dict[str, str]] = {}
        for name in _FILE_FLAGS:
            for text in getattr(self, name.replace("-", "_")) or ():
                file, named, value = text.rpartition("=")
                if not named:
                    shared[name] = value
                    continue
                for path in _files_named(file, paths, name):
                    own.setdefault(path, {})[name] = value
        by_path = {
            path: replace(_with(common, shared | given), own_flags=frozenset(given))
            for path, given in own.items()
        }
        return Files(paths, _with(common, shared), by_path)

    def _with_aliases(self, policy: "Policy") -> "Policy":
        if not self.alias:
            return policy
        symbols = dict(policy.vendors.symbols)
        for theirs, _, ours in (each.rpartition("=") for each in self.alias):
            if not theirs:
                fail("--alias takes THEIRS=OURS, such as 'VX1!=VX/H0'")
            symbols[theirs] = ours
        try:
            return replace(policy, vendors=replace(policy.vendors, symbols=symbols))
        except InvalidInput as error:
            fail(f"--alias: {str(error).removeprefix('vendors.symbols: ')}")


_FILE_FLAGS = (
    *("tz", "symbol", "date", "columns", "sheet", "date-order", "time-unit", "repeated-hour"),
    *("decimal", "price-scale", "empty-side", "encoding", "bar-minutes", "bar-stamp"),
)


def _files_named(name: str, paths: list[str], flag: str) -> list[str]:
    """By its path, by its name without the folder, or by a pattern such as `*.txt`."""
    name = "-" if name == "stdin" else name
    exact = [path for path in paths if PurePath(path) == PurePath(name)]
    found = exact or [
        path
        for path in paths
        if name == PurePath(path).name or fnmatch(path, name) or fnmatch(PurePath(path).name, name)
    ]
    if not found:
        fail(f"--{flag}: {name} is not one of the files")
    return found


def _with(options: "ReadOptions", given: dict[str, str]) -> "ReadOptions":
    from monitor.market.stamps import StampStyle
    from monitor.market.times import MINUTE, parse_date

    def value(flag: str, parse: Callable[[str], _T]) -> _T | None:
        return checked(f"--{flag}", parse, given.get(flag))

    def choice(flag: str, *choices: str) -> str | None:
        if (text := value(flag, str.lower)) not in (None, *choices):
            fail(f"--{flag} must be one of {', '.join(choices)}, not {text!r}")
        return text

    minutes = value("bar-minutes", lambda text: _number(text, "0.001", "1440"))
    bar_stamp = choice("bar-stamp", "start", "end")
    return replace(
        options,
        stamps=StampStyle(
            value("tz", _zone),
            choice("time-unit", "s", "ms", "us", "ns"),
            choice("date-order", "mdy", "dmy", "ymd"),
            choice("repeated-hour", "first", "second"),
        ),
        encoding=value("encoding", _text_encoding),
        decimal={"point": ".", "comma": ",", None: None}[choice("decimal", "point", "comma")],
        columns=tuple(given["columns"].split(",")) if given.get("columns") else (),
        symbol=given.get("symbol"),
        sheet=given.get("sheet"),
        date=value("date", parse_date),
        price_scale=value("price-scale", lambda text: _number(text, "0.000001", "1000000000000")),
        empty_side=choice("empty-side", "absent", "unchanged"),
        bar_ns=round(minutes * MINUTE) if minutes else None,
        bars_stamped_at_end=None if bar_stamp is None else bar_stamp == "end",
    )


def _zone(name: str) -> tzinfo:
    from monitor.market.stamps import SeasonalZone, parse_zone

    try:
        return parse_zone(name)
    except SeasonalZone as error:
        raise InvalidInput(
            f"{error}. If the file ignores summer time, give --tz={error.offset}"
        ) from None


def _number(text: str, least: str, most: str) -> Decimal:
    with suppress(ArithmeticError):
        if Decimal(least) <= (number := Decimal(text)) <= Decimal(most):
            return number
    raise InvalidInput(f"it must be a number from {least} to {most}")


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
