"""`haltmon desk`. Its actions are parsed only when it runs, so other commands start no slower."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from monitor.cli.client import TOKEN_HELP, URL_HELP, Client, tell

if TYPE_CHECKING:
    from argparse import ArgumentParser

PASS_THROUGH = {"allow_extra_args": True, "ignore_unknown_options": True}


def desk(context: typer.Context) -> None:
    """Give a Help Desk command: halt, resume, set-settlement and more."""
    from monitor.engine.desk.actions import LEAST_ROLE

    words = list(context.args)
    # An action may also be spelt as it is in the API.
    if words and words[0] in LEAST_ROLE:
        words[0] = words[0].replace("_", "-")
    given = vars(_parser().parse_args(words or ["--help"]))
    client = Client(given.pop("url", None), given.pop("token_file", None))
    as_json, command_id = given.pop("json", False), given.pop("id", None)
    raise typer.Exit(tell(client.command(given, command_id), as_json))


def boolean(text: str) -> bool:
    return bool(("false", "true").index(text.lower()))


def spans(text: str) -> str | list[str]:
    return text if text == "none" else [each.strip() for each in text.split(",")]


def json_array(text: str) -> object:
    import orjson

    return orjson.loads(text)


# argparse quotes a reader's name when it refuses a value.
_READERS: dict[str, Callable[[str], Any]] = {"flag": boolean, "list": spans, "json": json_array}


def _parser() -> "ArgumentParser":
    from argparse import SUPPRESS, ArgumentParser

    from monitor.engine.desk.actions import ACTIONS

    strict: dict[str, Any] = {"argument_default": SUPPRESS, "allow_abbrev": False}
    shared = ArgumentParser(add_help=False, **strict)
    group = shared.add_argument_group("options of every action")
    group.add_argument("--url", help=URL_HELP)
    group.add_argument("--token-file", type=Path, metavar="FILE", help=TOKEN_HELP)
    group.add_argument("--id", help="A command sent again with its id is not applied again.")
    group.add_argument("--json", action="store_true", help="Write JSON, for programs.")
    parser = ArgumentParser("haltmon desk", description=desk.__doc__, parents=[shared], **strict)
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)
    for each in ACTIONS:
        about, name = f"{each.title} ({each.role} or above).", each.action.replace("_", "-")
        action = actions.add_parser(name, help=about, description=about, parents=[shared], **strict)
        action.set_defaults(action=each.action)
        for argument in each.arguments:
            action.add_argument(
                f"--{argument.name}",
                type=_READERS.get(argument.type, str),
                choices=argument.choices or None,
                required=argument.required,
                help=f"{argument.hint}.",
            )
    return parser
