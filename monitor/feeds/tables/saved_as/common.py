"""What the readers of workbooks, Parquet and JSON objects share."""

import importlib
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from monitor.feeds.input_file import Chunks, Damaged
from monitor.feeds.options import FileProblem

BATCH_ROWS = 1000
_PLAIN = str.maketrans({"\t": " ", "\n": " ", "\r": " ", '"': "'"})


def line_of(cells: Iterable[str]) -> bytes:
    return "\t".join(cell.translate(_PLAIN) for cell in cells).encode(errors="replace")


def library(module: str, extra: str, name: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise FileProblem(
            f"{name} needs the {extra} extra: pip install 'haltmon[{extra}]'. Or save it as CSV"
        ) from None


@contextmanager
def stored(chunks: Chunks, name: str, max_bytes: int) -> Iterator[IO[bytes]]:
    """A copy that can be read from its end, where these formats keep their table of contents."""
    with tempfile.TemporaryFile() as copy:
        try:
            for chunk in chunks:
                copy.write(chunk)
                check_size(copy.tell(), max_bytes, name)
        except (Damaged, OSError) as error:
            raise FileProblem(f"{name}: {error}") from None
        copy.seek(0)
        yield copy


def check_size(size: int, limit: int, name: str, unit: str = "bytes") -> None:
    if size > limit:
        raise FileProblem(
            f"{name} unpacks to more than the limit of {limit:,} {unit}: "
            "split it, or save it as CSV"
        )
