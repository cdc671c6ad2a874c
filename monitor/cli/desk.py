"""`haltmon desk`. Its actions are parsed only when it runs, so other commands start no slower."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from monitor.cli.client import TOKEN_HELP, URL_HELP, Client, tell
from monitor.cli.common import INCOMPLETE
from monitor.cli.terminal import printable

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
    if not given.pop("dry_run", False):
        raise typer.Exit(tell(client.command(given, command_id), as_json))
    answer = client.dry_run(given)
    for line in [json.dumps(answer)] if as_json else _dry_run_lines(answer):
        print(printable(line))
    raise typer.Exit(0 if answer["would_apply"] else INCOMPLETE)


def _dry_run_lines(answer: dict[str, Any]) -> Iterator[str]:
    verdict = "applied" if answer["would_apply"] else "refused"
    yield f"Dry run: nothing was done. It would be {verdict}: {answer['message']}"
    if answer["needs_role"]:
        yield f"From a {answer['needs_role']}, it would do this:"
    for change in answer["changes"]:
        yield f"  {change['name']}: {change['old']} becomes {change['new']}"
    for effect in answer["effects"]:
        yield f"  {effect}"
    if answer["holds"] and answer["would_apply"]:
        yield f"To be refused if the holds change first, add --holds {','.join(answer['holds'])}"


def boolean(text: str) -> bool:
    return bool(("false", "true").index(text.lower()))


def comma_list(text: str) -> str | list[str]:
    items = [each.strip() for each in text.split(",")]
    # An unset shell variable would otherwise take the guard out of --holds.
    if not all(items):
        raise ValueError(text)
    return text if text == "none" else items


def json_array(text: str) -> object:
    import orjson

    return orjson.loads(text)


# argparse quotes a reader's name when it refuses a value.
_READERS: dict[str, Callable[[str], Any]] = {
    "flag": boolean,
    "list": comma_list,
    "json": json_array,
}


def _parser() -> "ArgumentParser":
    from argparse import SUPPRESS, ArgumentParser

    from monitor.engine.desk.actions import ACTIONS

    strict: dict[str, Any] = {"argument_default": SUPPRESS, "allow_abbrev": False}
    shared = ArgumentParser(add_help=False, **strict)
    group = shared.add_argument_group("options of every action")
    group.add_argument("--url", help=URL_HELP)
    group.add_argument("--token-file", type=Path, metavar="FILE", help=TOKEN_HELP)
    group.add_argument("--id", help="A command sent again with its id is not applied again.")
    group.add_argument("--dry-run", action="store_true", help="Show what it would do; do nothing.")
    group.add_argument("--json", action="store_true", help="Write JSON, for programs.")
    parser = ArgumentParser("haltmon desk", description=desk.__doc__, parents=[shared], **strict)
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)
    for each in ACTIONS:
        about, name = f"{each.title} ({each.role} or above).", each.action.replace("_", "-")
        action = actions.add_parser(name, help=about, description=about, parents=[shared], **strict)
        action.set_defaults(action=each.action)
        for argument in each.arguments:
            # A flag given alone, such as --force, is true.
            alone: dict[str, Any] = {"nargs": "?", "const": True} if argument.type == "flag" else {}
            action.add_argument(
                f"--{argument.name.replace('_', '-')}",
                type=_READERS.get(argument.type, str),
                choices=argument.choices or None,
                required=argument.required,
                help=f"{argument.hint}.",
                **alone,
            )
    return parser
