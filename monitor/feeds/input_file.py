"""The bytes of a file or of standard input, unpacked, as they arrive."""

import bz2
import lzma
import os
import stat
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

from monitor.feeds.options import FileProblem

STANDARD_INPUT = "-"
# Small enough that a chunk's events stay in the processor's cache.
CHUNK_BYTES = 1 << 16
_MAGIC_BYTES = 6

Chunks = Iterator[bytes]


class Damaged(Exception):
    """The rest of the file cannot be read. What came before it stands."""


class InputFile:
    """A regular file can be read any number of times, also at once. A pipe is read once."""

    def __init__(self, path: str) -> None:
        self.name = "stdin" if path == STANDARD_INPUT else _valid_text(path)
        self.path = path
        try:
            status = os.fstat(0) if path == STANDARD_INPUT else os.stat(path)  # noqa: PTH116
            self.rereadable = stat.S_ISREG(status.st_mode)
            redirected = path == STANDARD_INPUT and self.rereadable
            self._start = os.lseek(0, 0, os.SEEK_CUR) if redirected else 0
        except OSError as error:
            raise FileProblem(f"{self.name}: {error.strerror}") from None
        if stat.S_ISDIR(status.st_mode):
            raise FileProblem(f"{self.name} is a folder: name the files in it")
        self.size = status.st_size - self._start if self.rereadable else None
        self.position = 0

    def chunks(self) -> Chunks:
        head, chunks = peek(self._stored(), lambda head: len(head) >= _MAGIC_BYTES)
        for magic, unpacker in _UNPACKERS.items():
            if head.startswith(magic):
                return _unpacked(chunks, unpacker)
        return chunks

    def _stored(self) -> Chunks:
        position = 0
        try:
            handle = os.dup(0) if self.path == STANDARD_INPUT else os.open(self.path, os.O_RDONLY)
            try:
                while chunk := (
                    os.pread(handle, CHUNK_BYTES, self._start + position)
                    if self.rereadable
                    else os.read(handle, CHUNK_BYTES)
                ):
                    self.position = position = position + len(chunk)
                    yield chunk
            finally:
                os.close(handle)
        except OSError as error:
            raise FileProblem(f"{self.name}: {error.strerror}") from None


def peek(chunks: Chunks, enough: Callable[[bytes], object]) -> tuple[bytes, Chunks]:
    """The start, and the whole again. It waits for no more of a live stream than is `enough`."""
    head = b""
    try:
        while not enough(head) and (chunk := next(chunks, b"")):
            head += chunk
    except Damaged as error:
        chunks = _failing(error)
    return head, chain([head] if head else [], chunks)


def _failing(error: Damaged) -> Chunks:
    yield from ()
    raise error


def _valid_text(path: str) -> str:
    """A file's name goes into JSON, and need not be UTF-8."""
    return os.fsencode(path).decode(errors="backslashreplace")


class _Gzip:
    """zlib with the interface of the other decompressors."""

    def __init__(self) -> None:
        self._zlib = zlib.decompressobj(zlib.MAX_WBITS | 16)
        self.needs_input, self.eof, self.unused_data = True, False, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        plain = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.needs_input = len(plain) < max_length
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        return plain


def _zstd() -> Any:
    from monitor.feeds.zstd import ZstdDecompressor

    return ZstdDecompressor()


_UNPACKERS: dict[bytes, Callable[[], Any]] = {
    b"\x1f\x8b": _Gzip,
    b"\x28\xb5\x2f\xfd": _zstd,
    # A skippable frame, with which parallel zstd begins.
    b"\x50\x2a\x4d\x18": _zstd,
    b"BZh": bz2.BZ2Decompressor,
    b"\xfd7zXZ\x00": lzma.LZMADecompressor,
}


def _unpacked(chunks: Chunks, new_unpacker: Callable[[], Any]) -> Chunks:
    """A file may hold several frames, and a small one may unpack to any size."""
    unpacker = None
    for packed in chunks:
        while packed or (unpacker and not unpacker.needs_input):
            unpacker = unpacker or new_unpacker()
            try:
                plain, packed = unpacker.decompress(packed, CHUNK_BYTES), b""
            except Exception as error:  # Each library has its own class for this.
                raise Damaged(f"the compressed data is damaged: {error}") from None
            if plain:
                yield plain
            if unpacker.eof:
                packed, unpacker = unpacker.unused_data.lstrip(b"\0"), None
    if unpacker:
        raise Damaged("the compressed data is cut short")
