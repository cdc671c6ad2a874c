"""Tells a file's format from its content."""

import re
from itertools import chain
from typing import Any

from monitor.feeds.input_file import CHUNK_BYTES, Chunks, InputFile, peek
from monitor.feeds.json_document import top_level_objects
from monitor.feeds.lines import as_utf8, numbered_lines
from monitor.feeds.options import Content, ReadOptions, Rows

_JSON_LINE = re.compile(rb'^[ \t\[]*\{\s*["\']', re.MULTILINE)
_JSON_START = re.compile(rb"\s*(\{|\[\s*[\[\]{])")
# A first line that leaves its array or object open.
_DOCUMENT = re.compile(rb"\s*(\[[ \t]*\n|\{[ \t]*\n\s*\"|\[[ \t]*\{(.*,)?[ \t]*\n)")
_PARQUET, _WORKBOOKS = b"PAR1", (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def content_of(file: InputFile, options: ReadOptions, dbn_datasets: dict[str, Any]) -> Content:
    """`dbn_datasets` is where the Databento files of one replay keep what they share."""
    head, chunks = peek(file.chunks(), lambda head: len(head) >= 4)
    if head.startswith(b"DBN") and head[3:4] < b"\t":
        from monitor.feeds.dbn.content import dbn_content

        return dbn_content(file, chunks, dbn_datasets, options)
    rows, is_table = _rows(file, chunks, options)
    if not is_table:
        return Content(rows, "JSON events in haltmon's own format")
    from monitor.feeds.tables.content import table_content

    def read_again() -> Rows:
        return _rows(file, file.chunks(), options)[0]

    return table_content(file, rows, read_again, options, dbn_datasets)


def _rows(file: InputFile, chunks: Chunks, options: ReadOptions) -> tuple[Rows, bool]:
    """Events in the published format, or else a table's lines, whatever it was saved as."""
    head, chunks = peek(chunks, lambda head: len(head) >= 4)
    if head.startswith(_PARQUET):
        from monitor.feeds.tables.saved_as.parquet import parquet_lines

        return parquet_lines(chunks, file.name), True
    if head.startswith(_WORKBOOKS):
        from monitor.feeds.tables.saved_as.workbook import workbook_lines

        return workbook_lines(chunks, file.name, options), True
    head, chunks = _first_line(as_utf8(chunks, options.encoding))
    one_long_array = head.lstrip().startswith(b"[") and b"\n" not in head.lstrip()[:CHUNK_BYTES]
    if _DOCUMENT.match(head) or (one_long_array and len(head) >= CHUNK_BYTES):
        return _json_rows(top_level_objects(chunks, file.name, options), file.name, options)
    lines = numbered_lines(chunks, file.name, options)
    if not head.strip() or _JSON_START.match(head) or _JSON_LINE.search(head):
        return _json_rows(lines, file.name, options)
    return lines, True


def _json_rows(rows: Rows, name: str, options: ReadOptions) -> tuple[Rows, bool]:
    """JSON in which nothing has the field `ts` may be a vendor's."""
    first = next(filter(None, rows), [])
    rows = chain([first], rows)
    if isinstance(first, list) and not any(b'"ts"' in raw for _, raw in first):
        from monitor.feeds.tables.saved_as.json_objects import json_headings, json_lines

        if headings := json_headings(first, options):
            return json_lines(rows, headings, name), True
        if any(b"{" in raw for _, raw in first) and not any(b'"type"' in raw for _, raw in first):
            options.note(
                f"{name} has no objects with a time and a price that haltmon knows. Save it as "
                "CSV, or with one object for each row, as pandas does with orient='records'"
            )
    return rows, False


def _first_line(chunks: Chunks) -> tuple[bytes, Chunks]:
    def enough(head: bytes) -> bool:
        text = head.lstrip()
        return len(head) > 2 * CHUNK_BYTES or (b"\n" in text and text.strip() != b"{")

    return peek(chunks, enough)
