"""A replay's decisions and alerts as lines of a table for people."""

from collections.abc import Iterator
from itertools import groupby

from monitor.engine.context import Record
from monitor.market.times import in_chicago, parse_ts

HEADINGS = ("Chicago time", "What", "Rule", "Why")
# These repeat a decision, another alert, or what standard error has already said.
_LEFT_OUT = frozenset({"halt", "resume", "release", "escalation", "reminder", "rejected_input"})


def _time(text: str) -> str:
    return f"{in_chicago(parse_ts(text)):%Y-%m-%d %H:%M:%S}"


def _occasion(record: Record) -> object:
    if record["type"] != "decision":
        return id(record)
    return record["ts"], record["action"], record["rule"], record["reason"]


def timeline_rows(records: list[Record]) -> Iterator[tuple[str, str, str, str]]:
    """One rule's decisions for several products make one row."""
    shown = (
        each
        for each in records
        if each["type"] == "decision" or (each["type"] == "alert" and each["kind"] not in _LEFT_OUT)
    )
    for _, group in groupby(shown, _occasion):
        first, *others = group
        if first["type"] == "alert":
            rule = str(first["evidence"].get("rule") or "")
            yield _time(first["ts"]), first["kind"], rule, first["text"]
            continue
        products = first["product"]
        if len(others) > 2:
            products += f" and {len(others)} other products"
        elif others:
            products += "".join(f", {each['product']}" for each in others)
        until = f" until {_time(first['until'])}" if first["until"] else ""
        until = until.replace(_time(first["ts"])[:11], "")
        why = f"{products}{until}: {first['reason']} ({first['citation']})"
        yield _time(first["ts"]), first["action"].upper(), first["rule"], why
