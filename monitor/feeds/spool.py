"""A list too long for memory, kept in a temporary file."""

import pickle
import tempfile
from collections.abc import Iterator
from typing import Generic, TypeVar

_T = TypeVar("_T")
_IN_MEMORY_BYTES = 1 << 16


class Spool(Generic[_T]):
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._pages = 0

    def add(self, page: list[_T]) -> None:
        pickle.dump(page, self._file)
        self._pages += 1

    def pages(self) -> Iterator[list[_T]]:
        self._file.seek(0)
        for _ in range(self._pages):
            yield pickle.load(self._file)

    def clear(self) -> None:
        self._file.seek(0)
        self._pages = 0

    def close(self) -> None:
        self._file.close()
