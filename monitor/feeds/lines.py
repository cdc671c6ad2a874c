"""Any text file as numbered lines of UTF-8."""

import codecs
from collections.abc import Iterator
from itertools import compress

from monitor.feeds.decoder import MAX_RECORD_BYTES, rejected
from monitor.feeds.encoding import WINDOWS, evident_encoding, is_utf8
from monitor.feeds.input_file import Chunks, Damaged, peek
from monitor.feeds.options import ReadOptions, Rows
from monitor.market.events import Rejected
from monitor.market.origin import FILE

# DOS ends a file with Ctrl-Z.
_END_OF_FILE = b"\x1a"


def refused(name: str, line: int, reason: object, raw: bytes = b"") -> Rejected:
    return rejected(str(reason), raw, (name, FILE, line, 0))


def as_utf8(chunks: Chunks, encoding: str | None) -> Chunks:
    """Line ends become LF. A file that does not show its encoding is left for `repaired`."""
    head, chunks = peek(chunks, lambda head: len(head) >= 4)
    if encoding := evident_encoding(head) or encoding:
        chunks = _transcoded(chunks, encoding)
    after_return = False
    for chunk in chunks:
        if after_return:
            chunk = chunk.removeprefix(b"\n")
        after_return = chunk.endswith(b"\r")
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if chunk:
            yield chunk


def _transcoded(chunks: Chunks, encoding: str) -> Chunks:
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    for chunk in chunks:
        yield decoder.decode(chunk).encode(errors="replace")
    yield decoder.decode(b"", final=True).encode(errors="replace")


def repaired(line: bytes, name: str, options: ReadOptions) -> bytes:
    """Code pages agree on digits, dates and symbols, so a wrong one can only misspell names."""
    if is_utf8(line):
        # Files joined end to end keep their byte-order marks.
        return line.removeprefix(codecs.BOM_UTF8)
    options.note(f"{name} is not UTF-8 and is read as Windows-1252; --encoding names another")
    return line.decode(WINDOWS, errors="replace").encode()


def numbered_lines(chunks: Chunks, name: str, options: ReadOptions) -> Rows:
    """The lines that are not blank, a batch for each chunk."""
    number, rest, too_long = 1, b"", False
    try:
        for chunk in _ended(chunks):
            if too_long:
                _, ended, chunk = chunk.partition(b"\n")
                if not ended:
                    continue
                number, too_long = number + 1, False
            text = rest + chunk
            lines = text.split(b"\n")
            rest = lines.pop()
            if not text.isascii():
                lines = [repaired(line, name, options) for line in lines]
            if _END_OF_FILE in text:
                lines = [line.rstrip(_END_OF_FILE) for line in lines]
            if rows := list(compress(enumerate(lines, number), map(bytes.strip, lines))):
                yield rows
            number += len(lines)
            if len(rest) > MAX_RECORD_BYTES:
                reason = f"the line is longer than the limit of {MAX_RECORD_BYTES:,} bytes"
                yield refused(name, number, reason, rest)
                rest, too_long = b"", True
    except Damaged as error:
        yield refused(name, number, error, rest)


def _ended(chunks: Chunks) -> Iterator[bytes]:
    yield from chunks
    yield b"\n"
