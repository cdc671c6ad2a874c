"""A day's records as JSON Lines, or as CSV that a spreadsheet will not run."""

import csv
import re
from collections.abc import Iterable
from typing import Any, TextIO

import orjson

from monitor.engine.context import Record
from monitor.market.times import in_chicago, parse_ts

# The fields that have a column of their own. The rest go to `details`.
_FIELDS = (
    *("business_day", "type", "seq", "id", "kind", "severity", "action", "change", "product"),
    *("rule", "until", "user", "role", "applied", "text", "reason", "note", "message", "citation"),
    *("rule_set", "published_at", "late", "commit", "prev_hash", "hash"),
)
_HASHES = ("id", "prev_hash", "hash")
_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
# A spreadsheet would turn a hexadecimal id such as 0012e45 into a number.
_NUMBER_LIKE = re.compile(r"\d+(e\d+)?")


def write_json_lines(records: Iterable[Record], output: TextIO) -> None:
    """Each line is the stored record, byte for byte, so its hash can be checked."""
    for record in records:
        output.write(orjson.dumps(record).decode() + "\n")


def write_csv(records: Iterable[Record], output: TextIO) -> None:
    # Excel takes a file without this mark for the local code page.
    output.write("\ufeff")
    writer = csv.writer(output, quoting=csv.QUOTE_ALL)
    writer.writerow(("ts", "chicago_time", *_FIELDS, "details"))
    for record in records:
        rest = {name: value for name, value in record.items() if name not in ("ts", *_FIELDS)}
        chicago = f"{in_chicago(parse_ts(record['ts'])):%Y-%m-%d %H:%M:%S %Z}"
        cells = (_cell(name, record.get(name)) for name in _FIELDS)
        writer.writerow((record["ts"], chicago, *cells, _cell("details", rest or None)))


def _cell(name: str, value: Any) -> str:
    if value is None:
        return ""
    text = value if isinstance(value, str) else orjson.dumps(value).decode()
    is_mangled = _FORMULA.match(text) or (name in _HASHES and _NUMBER_LIKE.fullmatch(text))
    return f"'{text}" if is_mangled else text
