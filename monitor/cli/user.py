"""`haltmon user`: edits the users file, which a running daemon reads again by itself."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.common import ConfigOption, JsonOption, fail, settings_from
from monitor.cli.terminal import printable
from monitor.config import ConfigError
from monitor.market.errors import InvalidInput

if TYPE_CHECKING:
    from monitor.web.access.shared_file import SharedFile
    from monitor.web.access.users import User, Users

app = typer.Typer(help="Manage who may sign in, and their API tokens.", no_args_is_help=True)

_ROLES = "viewer, staff, senior or director."
_Name = Annotated[str, typer.Argument(metavar="NAME", help="The name to sign in with.")]
_Label = Annotated[str, typer.Option(metavar="TEXT", help="Tells a user's tokens apart.")]
_NoPassword = Annotated[
    bool, typer.Option("--no-password", help="For one who has only tokens, or comes by a proxy.")
]
_MAX_DAYS = 3650
_Days = Annotated[
    float | None, typer.Option(metavar="N", help="It expires after so many days. Else never.")
]


@contextmanager
def _users_file(config: Path | None) -> Iterator["SharedFile[Users]"]:
    from monitor.web.access.users import users_file

    try:
        yield users_file(settings_from(config))
    except (ConfigError, InvalidInput) as error:
        fail(error)


def _new_password_hash() -> str:
    """Never from an argument, which other users of the machine can see."""
    from monitor.web.access.passwords import hash_password

    if sys.stdin.isatty():
        typed = typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
        return hash_password(typed)
    if not (line := sys.stdin.readline().rstrip("\r\n")):
        raise InvalidInput("give the password on standard input, or use --no-password")
    return hash_password(line)


@app.command()
def add(
    name: _Name,
    role: Annotated[str, typer.Option("--role", metavar="ROLE", help=_ROLES)],
    no_password: _NoPassword = False,
    config: ConfigOption = None,
) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    from monitor.web.access.users import checked_role

    with _users_file(config) as file:
        name, role = file.read().unused(name), checked_role(role)
        password_hash = None if no_password else _new_password_hash()
        with file.changing() as users:
            users.add(name, role, password_hash)
    print(printable(f"Added {name} as {role} to {file.path.absolute()}"))


def _token_text(user: "User", label: str) -> str:
    if label not in user.token_expiry:
        return f"token {label}"
    verb = "expired" if user.has_expired(label) else "expires"
    return f"token {label} ({verb} {user.token_expiry[label]:%Y-%m-%d %H:%M %Z})"


@app.command("list")
def list_users(as_json: JsonOption = False, config: ConfigOption = None) -> None:
    """List the users, with their roles and the labels of their tokens."""
    with _users_file(config) as file:
        users = file.read().users
    for name, user in sorted(users.items()):
        has_password, tokens = user.password_hash is not None, sorted(user.tokens)
        fields = {"user": name, "role": user.role, "password": has_password, "tokens": tokens}
        if user.token_expiry:
            fields["token_expiry"] = user.model_dump(mode="json")["token_expiry"]
        ways = ["password"] * has_password + [_token_text(user, label) for label in tokens]
        line = f"{name:<24} {user.role:<9} {', '.join(ways)}".rstrip()
        print(json.dumps(fields) if as_json else printable(line))
    if not users and not as_json:
        print(printable(f"There are no users in {file.path.absolute()}"))


@app.command()
def password(name: _Name, no_password: _NoPassword = False, config: ConfigOption = None) -> None:
    """Change a user's password, which ends their sessions."""
    with _users_file(config) as file:
        file.read().named(name)
        password_hash = None if no_password else _new_password_hash()
        with file.changing() as users:
            users.named(name).set_password(password_hash)
    print(printable(f"{'Removed' if no_password else 'Changed'} the password of {name}"))


@app.command("role")
def change_role(
    name: _Name,
    role: Annotated[str, typer.Argument(metavar="ROLE", help=_ROLES)],
    config: ConfigOption = None,
) -> None:
    """Change a user's role, for their sessions and tokens too."""
    from monitor.web.access.users import checked_role

    with _users_file(config) as file, file.changing() as users:
        users.named(name).role = role = checked_role(role)
    print(printable(f"{name} is now {role}"))


@app.command()
def remove(name: _Name, config: ConfigOption = None) -> None:
    """Remove a user, with their sessions and tokens."""
    with _users_file(config) as file, file.changing() as users:
        users.remove(name)
    print(printable(f"Removed {name}"))


@app.command()
def token(
    name: _Name, label: _Label = "default", days: _Days = None, config: ConfigOption = None
) -> None:
    """Make an API token and print it. It cannot be shown again."""
    if days is not None and not 0 < days <= _MAX_DAYS:
        fail(f"--days must be above 0 and at most {_MAX_DAYS:,}")
    with _users_file(config) as file, file.changing() as users:
        made = users.named(name).add_token(label)
        if days:
            users.expire_token(name, label, datetime.now(UTC) + timedelta(days=days))
    print(made)


@app.command()
def revoke(name: _Name, label: _Label = "default", config: ConfigOption = None) -> None:
    """Revoke an API token."""
    with _users_file(config) as file, file.changing() as users:
        users.named(name).revoke_token(label)
    print(printable(f"Revoked the token {label} of {name}"))
