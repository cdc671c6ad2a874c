"""The files that commands write, and what they say when there is no room for them."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from monitor.cli.common import fail

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def require_no_archive(path: Path) -> None:
    """An archive may be the only proof of its day."""
    from monitor.audit.archive.label import is_archive

    if is_archive(path):
        fail(f"cannot write {path}: it is an archive")


@contextmanager
def output_file(path: Path) -> Iterator[TextIO]:
    """`-` is standard output. A file that could not be finished is removed."""
    if path == Path("-"):
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        yield sys.stdout
        return
    require_no_archive(path)
    stream = None
    try:
        with path.open("w", encoding="utf-8", newline="") as stream:
            yield stream
    except OSError as error:
        with suppress(OSError):
            if stream and path.is_file():
                path.resolve().unlink()
        fail(f"cannot write {path}: {error.strerror}")


@contextmanager
def room_needed() -> Iterator[None]:
    """For a command whose standard output may be a file on a full disk."""
    try:
        try:
            yield
        finally:
            with suppress(BrokenPipeError):
                sys.stdout.flush()
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        discard_standard_output()
        fail(f"cannot write the output: {error.strerror}")


def discard_standard_output() -> None:
    """Python would otherwise complain as it flushes on the way out."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
