"""Options, exit statuses and error reporting that the commands share."""

import os
import sys
from collections.abc import Coroutine
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn, TypeVar

import typer

from monitor.cli.terminal import printable
from monitor.config import ConfigError, setting_variables
from monitor.market.errors import InvalidInput
from monitor.market.times import parse_date

if TYPE_CHECKING:
    from monitor.config.settings import Settings
    from monitor.engine.policy import Policy

# 1 also stands for a check that failed or a command that was refused.
INCOMPLETE, BAD_USAGE, UNAVAILABLE = 1, 2, 3

ConfigOption = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", envvar="HALTMON_CONFIG", help="TOML settings."),
]
KafkaOption = Annotated[
    str | None,
    typer.Option(metavar="HOST:PORT", help="Kafka to use. Without it, the embedded log."),
]
PrefixOption = Annotated[
    str | None, typer.Option(metavar="TEXT", help="Topic prefix. The default is haltmon.")
]
RulesOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="cfe-2015 (the default), cfe-2022 or cfe-2026.")
]
HttpOption = Annotated[
    str | None,
    typer.Option(metavar="HOST:PORT", help="Where to serve. The default is 127.0.0.1:8417."),
]
MqttOption = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="MQTT broker to deliver to.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Write JSON, for programs.")]

_T = TypeVar("_T")


def warn(message: object) -> None:
    print(f"haltmon: {printable(message)}", file=sys.stderr)


def fail(message: object, status: int = BAD_USAGE) -> NoReturn:
    warn(message)
    raise typer.Exit(status)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def date_from(text: str) -> date:
    try:
        return parse_date(text, "DATE")
    except InvalidInput as error:
        fail(error)


def settings_from(config: Path | None, **flags: Any) -> "Settings":
    from monitor.config.load import load_settings, unknown_variables

    for name in unknown_variables(os.environ):
        warn(f"{name} is no setting and is ignored; a table's keys are joined by two underscores")
    try:
        return load_settings(config, flags, os.environ)
    except ConfigError as error:
        fail(f"configuration: {error}")


def policy_from(config: Path | None, **flags: Any) -> "Policy":
    """With nothing to validate, this spares a short command the loading of pydantic."""
    if config or setting_variables(os.environ) or any(flags.values()):
        return settings_from(config, **flags).policy
    from monitor.engine.policy import Policy

    return Policy()


def run_async(work: Coroutine[Any, Any, _T]) -> _T:
    import uvloop

    from monitor.log.base import LogError

    try:
        return uvloop.run(work)
    except ConfigError as error:
        fail(error)
    except LogError as error:
        fail(error, UNAVAILABLE)
