"""JSON that is not one record a line: indented, or one long array."""

import re

from monitor.feeds.decoder import MAX_RECORD_BYTES
from monitor.feeds.input_file import Chunks, Damaged
from monitor.feeds.lines import refused, repaired
from monitor.feeds.options import ReadOptions, Row, Rows

_STRING = rb'"(?:[^"\\\n]|\\.)*+"'
_BETWEEN = re.compile(rb"[\s\[\],\x1a]*")
# Up to the next brace that is outside a string.
_BRACE = re.compile(rb'(?:[^{}"]++|' + _STRING + rb")*+([{}])")


def top_level_objects(chunks: Chunks, name: str, options: ReadOptions) -> Rows:
    """Each outermost object, numbered by the line on which it begins."""
    line, text = 1, b""
    try:
        for chunk in chunks:
            text += chunk
            rows: list[Row] = []
            done = 0
            while True:
                start = _BETWEEN.match(text, done).end()  # type: ignore[union-attr]
                line += text.count(b"\n", done, start)
                done = start
                if text[start : start + 1] not in (b"{", b""):
                    yield rows
                    raise Damaged("an object should begin here; the rest of the file is not read")
                if (end := _end_of_object(text, start)) is None:
                    break
                rows.append((line, repaired(text[start:end], name, options)))
                line, done = line + text.count(b"\n", start, end), end
            text = text[done:]
            yield rows
            if len(text) > MAX_RECORD_BYTES:
                raise Damaged(
                    f"this object does not end within {MAX_RECORD_BYTES:,} bytes; "
                    "the rest of the file is not read"
                )
        if text:
            raise Damaged("this object never ends; the rest of the file is not read")
    except Damaged as error:
        yield refused(name, line, error, text)


def _end_of_object(text: bytes, position: int) -> int | None:
    depth = 0
    while match := _BRACE.match(text, position):
        depth += 1 if match[1] == b"{" else -1
        position = match.end()
        if depth == 0:
            return position
    return None
