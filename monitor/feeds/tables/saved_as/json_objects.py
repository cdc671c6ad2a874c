"""A vendor's JSON, in which each object is a row and its fields are the columns."""

from collections.abc import Iterator
from contextlib import suppress

import orjson

from monitor.feeds.lines import refused
from monitor.feeds.options import ReadOptions, Row, Rows
from monitor.feeds.tables.columns import PRICES, STAMPS, column_names
from monitor.feeds.tables.saved_as.common import line_of
from monitor.market.errors import InvalidInput
from monitor.market.events import Rejected

_MAX_DEPTH = 3
# Fields around an array of rows that are about the rows, and not about the request.
_INHERITED = ("symbol", "ticker")


def json_headings(first: list[Row], options: ReadOptions) -> list[str]:
    """The fields of the first objects, or nothing if they have no time and price."""
    fields: dict[str, str] = {}
    for _, raw in first:
        with suppress(InvalidInput):
            for row in _rows(raw):
                fields |= row
    names = set(column_names(list(fields), options.policy.vendors.columns))
    is_table = "rtype" in names or (names & STAMPS and names & PRICES)
    return list(fields) if is_table else []


def json_lines(batches: Rows, headings: list[str], name: str) -> Rows:
    yield [(0, line_of(headings))]
    for batch in batches:
        if isinstance(batch, Rejected):
            yield batch
            continue
        lines: list[Row] = []
        for number, raw in batch:
            try:
                rows = list(_rows(raw))
                if any(row.keys().isdisjoint(headings) for row in rows):
                    raise InvalidInput("the object has none of the fields of the first ones")
            except InvalidInput as error:
                yield lines
                yield refused(name, number, error, raw)
                lines = []
            else:
                lines += ((number, line_of(row.get(it, "") for it in headings)) for row in rows)
        yield lines


def _rows(raw: bytes) -> Iterator[dict[str, str]]:
    try:
        value = orjson.loads(raw)
    except orjson.JSONDecodeError as error:
        raise InvalidInput(f"not valid JSON: {error.msg}") from None
    for each in value if isinstance(value, list) else [value]:
        if not isinstance(each, dict):
            raise InvalidInput("a row must be a JSON object")
        arrays = [it for key, it in each.items() if key != "levels" and _is_array_of_objects(it)]
        if len(arrays) == 1 and not STAMPS.intersection(column_names(list(each))):
            beside = ((key.rpartition(".")[2], it) for key, it in _cells(each).items())
            around = {key: it for key, it in beside if key.lower() in _INHERITED}
            yield from (around | _cells(row) for row in arrays[0])
        else:
            yield _cells(each)


def _is_array_of_objects(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(type(it) is dict for it in value)


def _cells(fields: dict[str, object], prefix: str = "", depth: int = 0) -> dict[str, str]:
    """Databento's `hd` and `levels` get the names that they have in its CSV."""
    cells: dict[str, str] = {}
    for key, value in fields.items():
        if isinstance(value, dict) and depth < _MAX_DEPTH:
            cells |= _cells(value, "" if key == "hd" else f"{prefix}{key}.", depth + 1)
        elif key == "levels" and isinstance(value, list) and _is_array_of_objects(value):
            cells |= {f"{it}_00": cell for it, cell in _cells(value[0], "", _MAX_DEPTH).items()}
        elif not isinstance(value, dict | list):
            cells[prefix + key] = "" if value is None else str(value)
    return cells
