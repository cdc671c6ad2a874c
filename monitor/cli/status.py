"""`haltmon status`, `haltmon alerts` and `haltmon ack`."""

import json
from typing import Annotated

import typer

from monitor.cli.client import Client, TokenOption, UrlOption, tell
from monitor.cli.common import UNAVAILABLE, JsonOption, fail
from monitor.cli.status_text import View, alert_lines, board_lines, health_lines
from monitor.cli.terminal import printable


def status(
    as_json: JsonOption = False, url: UrlOption = None, token_file: TokenOption = None
) -> None:
    """Show halts, rules, the distance to each trigger, and all that is in force."""
    answer = Client(url, token_file).get("/status")
    health, board = answer["health"], answer["board"]
    if as_json:
        print(json.dumps(answer))
    else:
        lines = board_lines(board) if board else ["No event has been read yet."]
        for line in [*health_lines(health), *lines]:
            print(printable(line))
    _require_deciding(health)


def alerts(
    closed: Annotated[bool, typer.Option("--closed", help="Add those closed lately.")] = False,
    as_json: JsonOption = False,
    url: UrlOption = None,
    token_file: TokenOption = None,
) -> None:
    """List the open alerts, the most important first."""
    client = Client(url, token_file)
    queue = client.get("/alerts", closed=closed)["alerts"]
    answer = client.get("/status")
    for alert in queue:
        for line in [json.dumps(alert)] if as_json else alert_lines(alert, answer["board"]["now"]):
            print(printable(line))
    if not queue and not as_json:
        print("No open alerts.")
    _require_deciding(answer["health"])


def ack(
    ids: Annotated[list[str], typer.Argument(metavar="ALERT", help="Ids from haltmon alerts.")],
    text: Annotated[str | None, typer.Option(metavar="TEXT", help="A remark to record.")] = None,
    as_json: JsonOption = False,
    url: UrlOption = None,
    token_file: TokenOption = None,
) -> None:
    """Acknowledge alerts."""
    client, worst = Client(url, token_file), 0
    for alert in ids:
        remark = {"text": text} if text else {}
        outcome = client.command({"action": "ack", "alert": alert, **remark})
        worst = max(worst, tell(outcome, as_json))
    raise typer.Exit(worst)


def _require_deciding(health: View) -> None:
    if not health["deciding"]:
        fail(f"NOT DECIDING, so this may be out of date: {health['problem']}", UNAVAILABLE)
