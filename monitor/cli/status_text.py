"""The API's board and alerts as lines for people."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

View = dict[str, Any]
_Time = Callable[[str], str]
_DATED = "%a %Y-%m-%d %H:%M:%S CT"


def _time(ts: str, now: str | None = None) -> str:
    """With its date, unless that is the date of `now`."""
    from monitor.market.times import in_chicago, parse_ts

    moment = in_chicago(parse_ts(ts))
    is_today = now and moment.date() == in_chicago(parse_ts(now)).date()
    return moment.strftime("%a %H:%M:%S CT" if is_today else _DATED)


def health_lines(health: View) -> Iterator[str]:
    if health["label"]:
        yield health["label"]
    if health["throttled"]:
        yield "THROTTLED Kafka is holding haltmon to its quota, so decisions may be late"
    for feed, reason in health["unreadable_feeds"].items():
        yield f"UNREADABLE The {feed} feed: {reason}"


def board_lines(board: View) -> Iterator[str]:
    session, time = board["session"], partial(_time, now=board["now"])
    period = "closed" if session["period"] == "closed" else f"{session['period']} hours"
    change = f" until {time(session['next_change'])}" if session["next_change"] else ""
    yield f"{_time(board['now'])}, {period}{change}"
    yield f"Business Day {board['business_day']}, rule set {board['rule_set']['name']}"
    for part in (_product_lines, _rule_lines, _market_lines, _doubt_lines, _desk_lines):
        if lines := list(part(board, time)):
            yield from ("", *lines)
    yield ""
    yield f"Alerts: {board['open_alerts']} open, {board['unacknowledged_alerts']} unacknowledged"
    kinds = [f"{each['open']:,} {each['kind']}" for each in board["findings"]["kinds"]]
    yield f"Findings with no disposition: {', '.join(kinds) or 'none'}"


def _product_lines(board: View, time: _Time) -> Iterator[str]:
    """Products in the same state share a line, except that VX has its own."""
    alike: dict[tuple[object, ...], list[View]] = {}
    for each in board["products"]:
        holds = tuple((hold["rule"], hold["until"]) for hold in each["holds"])
        key = each["product"] != "VX", each["state"], each["fast_market"], holds, *each["blind"]
        alike.setdefault(key, []).append(each)
    for group in sorted(alike.values(), key=lambda group: group[0]["product"] != "VX"):
        first, names = group[0], " ".join(each["product"] for each in group)
        blind = f" (BLIND: {', '.join(first['blind'])})" if first["blind"] else ""
        yield f"{first['state'].upper():<8} {names}{' (fast market)' * first['fast_market']}{blind}"
        for hold in first["holds"]:
            end = f"until {time(hold['until'])}" if hold["until"] else "with no set end"
            end = "awaiting a senior's resume" if hold["awaiting_desk"] else end
            yield f"         {hold['rule']} {end}: {hold['reason']}"
    for proposal in board["proposals"]:
        yield f"PROPOSED {proposal['reason']}; halts at {time(proposal['deadline'])}"


def _rule_lines(board: View, time: _Time) -> Iterator[str]:
    for rule in board["rules"]:
        word = "armed" if rule["armed"] else "BLIND" if rule["blind"] else "off"
        yield f"{rule['rule']:<13} {word:<6} {rule['why_not'] or rule['citation']}"


def _market_lines(board: View, time: _Time) -> Iterator[str]:
    def triggers(*pairs: tuple[str | None, str | None]) -> str:
        return "".join(
            f"; {away} to {price}" if away else f"; trigger {price}"
            for price, away in pairs
            if price
        )

    # The board says "normal" of an E-mini of which it knows nothing.
    is_blind = any(each["blind"] for each in board["rules"] if each["rule"] == "emini_limit")
    normal = "NOT KNOWN" if is_blind else "normal"
    for each in (board["front_month"], board["emini"]):
        ends = triggers((each["lower"], each["to_lower"]), (each["upper"], each["to_upper"]))
        about = f"; settled {each['settlement']}" if each.get("settlement") else ""
        if state := each.get("state"):
            about = f"; state {state.upper() if state != 'normal' else normal}"
        yield f"{each['symbol']:<13} {_quote(each)}{about}{ends}"
    index = board["index"]
    levels = triggers(*zip(index["levels"], index["to_levels"], strict=True))
    yield f"{'S&P 500':<13} {index['value'] or '-'}{levels}"
    for feed in board["feeds"]:
        word = "STALE" if feed["stale"] else "expected" if feed["expected"] else "idle"
        last = time(feed["last_event"]) if feed["last_event"] else "never"
        yield f"{feed['name'] + ' feed':<13} {word}, last heard {last}"


def _quote(quote: View) -> str:
    return f"{quote['bid'] or '-'} / {quote['ask'] or '-'}"


def _doubt_lines(board: View, time: _Time) -> Iterator[str]:
    for each in board["suspect"]:
        value = each.get("value") or _quote(each)
        yield f"SUSPECT  {each['name']} {value} at {time(each['ts'])} is out of scale, and unused"
    for spell in board["blind_spells"]:
        span = f"to {time(spell['until'])}" if spell["until"] else "and still"
        yield f"Blind    {spell['rule']} from {time(spell['since'])} {span}: {spell['why']}"
    for void in board["voids"]:
        yield f"Voided   {void['rule']} by {void['user']} at {time(void['ts'])}: {void['reason']}"


def _desk_lines(board: View, time: _Time) -> Iterator[str]:
    for day in board["desk_changes"]:
        for name, values in day.items():
            if name != "business_day" and values:
                words = (
                    f"{each['kind']} {time(each['start'])} to {time(each['end'])}"
                    if name == "hours"
                    else str(each)
                    for each in values
                )
                what = name.replace("_", " ")
                yield f"Set      {what} for {day['business_day']}: {', '.join(words)}"
    if amounts := [
        each["amount"] + (f" up to {each['up_to']}" if each["up_to"] else "")
        for each in board["desk_reasonability"]
    ]:
        yield f"Set      price reasonability: {', then '.join(amounts)}"
    for each in board["desk_prices"]:
        yield f"Entered  {each['name']} {each['price']} for {each['date']}, at {time(each['ts'])}"
    for note in board["handover"]["pinned"]:
        yield f"Pinned   {note['id']} by {note['user']} at {time(note['ts'])}: {note['text']}"


def alert_lines(alert: View, now: str) -> Iterator[str]:
    seen, time = alert["acknowledged"], partial(_time, now=now)
    over = alert["cleared_at"] and f"over since {time(alert['cleared_at'])}"
    facts = [
        "active" if alert["active"] else over,
        f"acknowledged by {seen['user']} at {time(seen['ts'])}" if seen else "UNACKNOWLEDGED",
        f"{alert['count']:,} times" if alert["count"] > 1 else None,
        "flapping" if alert["flapping"] else None,
        f"shelved until {time(alert['shelved_until'])}" if alert["shelved_until"] else None,
    ]
    head = f"{alert['id']}  {time(alert['ts'])}  {alert['severity']} {alert['kind']}"
    yield f"{head} ({', '.join(filter(None, facts))})"
    yield f"    {alert['text']}"
    if alert["next_step"] and (alert["active"] or not (seen or over)):
        yield f"    Next: {alert['next_step']}"
    elif over and not seen:
        yield "    Next: It is over. Read it, and acknowledge."
    for remark in filter(None, [*alert["notes"], alert["disposition"]]):
        yield f"    {remark['user']}: {remark['text']}"
