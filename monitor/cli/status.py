"""`haltmon status`, `haltmon alerts` and `haltmon ack`."""

import json
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from monitor.cli.client import Client, TokenOption, UrlOption, tell
from monitor.cli.common import UNAVAILABLE, JsonOption, fail
from monitor.cli.terminal import printable

_View = dict[str, Any]


def status(
    as_json: JsonOption = False, url: UrlOption = None, token_file: TokenOption = None
) -> None:
    """Show halts, armed rules and the distance to each trigger."""
    answer = Client(url, token_file).get("/status")
    health, board = answer["health"], answer["board"]
    if as_json:
        print(json.dumps(answer))
    else:
        lines = _board_lines(board) if board else ["No event has been read yet."]
        for line in [*filter(None, [health["label"]]), *lines]:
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
    for alert in queue:
        for line in [json.dumps(alert)] if as_json else _alert_lines(alert):
            print(printable(line))
    if not queue and not as_json:
        print("No open alerts.")
    _require_deciding(client.get("/status")["health"])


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


def _require_deciding(health: _View) -> None:
    if not health["deciding"]:
        fail(f"NOT DECIDING, so this may be out of date: {health['problem']}", UNAVAILABLE)


def _time(ts: str, form: str = "%a %H:%M:%S") -> str:
    from monitor.market.times import in_chicago, parse_ts

    return f"{in_chicago(parse_ts(ts)):{form}} CT"


def _board_lines(board: _View) -> Iterator[str]:
    session = board["session"]
    period = "closed" if session["period"] == "closed" else f"{session['period']} hours"
    change = f" until {_time(session['next_change'])}" if session["next_change"] else ""
    yield f"{_time(board['now'], '%a %Y-%m-%d %H:%M:%S')}, {period}{change}"
    yield f"Business Day {board['business_day']}, rule set {board['rule_set']['name']}"
    yield ""
    yield from _product_lines(board["products"])
    for proposal in board["proposals"]:
        yield f"PROPOSED {proposal['reason']}; halts at {_time(proposal['deadline'])}"
    yield ""
    for rule in board["rules"]:
        word = "armed" if rule["armed"] else "BLIND" if rule["blind"] else "off"
        yield f"{rule['rule']:<13} {word:<6} {rule['why_not'] or rule['citation']}"
    yield ""
    yield from _market_lines(board)
    for feed in board["feeds"]:
        word = "STALE" if feed["stale"] else "expected" if feed["expected"] else "idle"
        last = _time(feed["last_event"]) if feed["last_event"] else "never"
        yield f"{feed['name'] + ' feed':<13} {word}, last heard {last}"
    yield ""
    yield f"Alerts: {board['open_alerts']} open, {board['unacknowledged_alerts']} unacknowledged"


def _product_lines(products: list[_View]) -> Iterator[str]:
    """Products in the same state share a line, except that VX has its own."""
    alike: dict[tuple[object, ...], list[_View]] = {}
    for each in products:
        holds = tuple((hold["rule"], hold["until"]) for hold in each["holds"])
        key = each["product"] != "VX", each["state"], each["fast_market"], holds
        alike.setdefault(key, []).append(each)
    for group in sorted(alike.values(), key=lambda group: group[0]["product"] != "VX"):
        first, names = group[0], " ".join(each["product"] for each in group)
        yield f"{first['state'].upper():<8} {names}{' (fast market)' * first['fast_market']}"
        for hold in first["holds"]:
            end = f"until {_time(hold['until'])}" if hold["until"] else "with no set end"
            end = "awaiting a senior's resume" if hold["awaiting_desk"] else end
            yield f"         {hold['rule']} {end}: {hold['reason']}"


def _market_lines(board: _View) -> Iterator[str]:
    def triggers(*pairs: tuple[str | None, str | None]) -> str:
        return "".join(
            f"; {away} to {price}" if away else f"; trigger {price}"
            for price, away in pairs
            if price
        )

    for each in (board["front_month"], board["emini"]):
        ends = triggers((each["lower"], each["to_lower"]), (each["upper"], each["to_upper"]))
        settled = f"; settled {each['settlement']}" if each.get("settlement") else ""
        yield f"{each['symbol']:<13} {each['bid'] or '-'} / {each['ask'] or '-'}{settled}{ends}"
    index = board["index"]
    levels = triggers(*zip(index["levels"], index["to_levels"], strict=True))
    yield f"{'S&P 500':<13} {index['value'] or '-'}{levels}"


def _alert_lines(alert: _View) -> Iterator[str]:
    seen = alert["acknowledged"]
    facts = [
        "active" if alert["active"] else None,
        f"acknowledged by {seen['user']} at {_time(seen['ts'])}" if seen else "UNACKNOWLEDGED",
        f"{alert['count']:,} times" if alert["count"] > 1 else None,
        f"shelved until {_time(alert['shelved_until'])}" if alert["shelved_until"] else None,
    ]
    head = f"{alert['id']}  {_time(alert['ts'])}  {alert['severity']} {alert['kind']}"
    yield f"{head} ({', '.join(filter(None, facts))})"
    yield f"    {alert['text']}"
    for remark in filter(None, [*alert["notes"], alert["disposition"]]):
        yield f"    {remark['user']}: {remark['text']}"
