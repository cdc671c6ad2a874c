"""A Parquet file. A row's number stands for its line."""

from typing import Any

from monitor.feeds.decoder import MAX_RECORD_BYTES
from monitor.feeds.input_file import Chunks
from monitor.feeds.options import FileProblem, Rows
from monitor.feeds.tables.saved_as.common import BATCH_ROWS, check_size, library, line_of, stored
from monitor.feeds.tables.table import MAX_COLUMNS

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ROWS = 20_000_000
# A value is stored once however many rows repeat it, so the stated sizes do not bound a batch.
_MAX_BATCH_BYTES = 50 * MAX_RECORD_BYTES


def parquet_lines(chunks: Chunks, name: str) -> Rows:
    arrow, parquet = (library(each, "parquet", name) for each in ("pyarrow", "pyarrow.parquet"))
    with stored(chunks, name, MAX_UNPACKED_BYTES) as copy:
        try:
            metadata = parquet.read_metadata(copy)
            groups = map(metadata.row_group, range(metadata.num_row_groups))
            check_size(sum(group.total_byte_size for group in groups), MAX_UNPACKED_BYTES, name)
            check_size(metadata.num_rows, MAX_ROWS, name, "rows")
            check_size(metadata.num_columns, MAX_COLUMNS, name, "columns")
            schema = metadata.schema.to_arrow_schema()
            headings = [it.name for it in schema if not arrow.types.is_nested(it.type)]
            file = parquet.ParquetFile(copy, metadata=metadata, read_dictionary=headings)
            yield [(0, line_of(headings))]
            number = 1
            for batch in file.iter_batches(BATCH_ROWS, columns=headings, use_threads=False):
                budget = _MAX_BATCH_BYTES // len(headings)
                columns = [_texts(arrow, column, budget, name) for column in batch.columns]
                yield list(enumerate(map(line_of, zip(*columns, strict=True)), number))
                number += batch.num_rows
        except (arrow.ArrowException, OSError, ValueError) as error:
            raise FileProblem(f"{name} is a damaged Parquet file: {error}") from None


def _texts(arrow: Any, column: Any, max_bytes: int, name: str) -> list[str]:
    """Arrow writes a time with its offset and every decimal, and a float at its shortest."""
    if arrow.types.is_dictionary(column.type):
        places = column.indices.to_pylist()
        used = list(set(places) - {None})
        values = _texts(arrow, column.dictionary.take(arrow.array(used, "int64")), max_bytes, name)
        by_place = dict(zip(used, values, strict=True))
        texts = [by_place.get(place, "") for place in places]
    elif arrow.types.is_binary(column.type) or arrow.types.is_fixed_size_binary(column.type):
        texts = [(each or b"").decode(errors="replace") for each in column.to_pylist()]
    else:
        texts = [each or "" for each in column.cast(arrow.string()).to_pylist()]
    check_size(sum(map(len, texts)), max_bytes, name, f"bytes for {BATCH_ROWS:,} cells")
    return texts
