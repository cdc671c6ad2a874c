"""Tells a file's format from its content."""

import re
from typing import Any

from monitor.feeds.input_file import CHUNK_BYTES, Chunks, InputFile, peek
from monitor.feeds.json_document import top_level_objects
from monitor.feeds.lines import as_utf8, numbered_lines
from monitor.feeds.options import Content, ReadOptions, Rows

_JSON_LINE = re.compile(rb'^[ \t\[]*\{\s*["\']', re.MULTILINE)
_JSON_START = re.compile(rb"\s*(\{|\[\s*[\[\]{])")
# A first line that leaves its array or object open.
_DOCUMENT = re.compile(rb"\s*(\[[ \t]*\n|\{[ \t]*\n\s*\"|\[[ \t]*\{(.*,)?[ \t]*\n)")


def content_of(file: InputFile, options: ReadOptions, dbn_datasets: dict[str, Any]) -> Content:
    """`dbn_datasets` is where the DBN files of one replay keep what they share."""
    head, chunks = peek(file.chunks(), lambda head: len(head) >= 4)
    if head.startswith(b"DBN") and head[3:4] < b"\t":
        from monitor.feeds.dbn.content import dbn_content

        return dbn_content(file, chunks, dbn_datasets, options)
    head, chunks = _first_line(as_utf8(chunks, options.encoding))
    one_long_array = head.lstrip().startswith(b"[") and b"\n" not in head.lstrip()[:CHUNK_BYTES]
    if _DOCUMENT.match(head) or (one_long_array and len(head) >= CHUNK_BYTES):
        return Content(top_level_objects(chunks, file.name, options))
    lines = numbered_lines(chunks, file.name, options)
    if not head.strip() or _JSON_START.match(head) or _JSON_LINE.search(head):
        return Content(lines)
    from monitor.feeds.tables.content import table_content

    def read_again() -> Rows:
        return numbered_lines(as_utf8(file.chunks(), options.encoding), file.name, options)

    return table_content(file, lines, read_again, options)


def _first_line(chunks: Chunks) -> tuple[bytes, Chunks]:
    def enough(head: bytes) -> bool:
        text = head.lstrip()
        return len(head) > 2 * CHUNK_BYTES or (b"\n" in text and text.strip() != b"{")

    return peek(chunks, enough)
