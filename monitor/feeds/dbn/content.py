"""A DBN file or stream as rows in the published format. A record's number stands for its line."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import databento_dbn as dbn

from monitor.feeds.dbn.instruments import Instruments
from monitor.feeds.dbn.records import Records, Unnamed
from monitor.feeds.input_file import Chunks, Damaged, InputFile, peek
from monitor.feeds.lines import refused
from monitor.feeds.options import Content, FileProblem, ReadOptions, Row, Rows, row_of
from monitor.market.errors import InvalidInput

MAX_METADATA_BYTES = 32_000_000
_PREAMBLE_BYTES = 8
_READ_BEFOREHAND = (dbn.Schema.DEFINITION, dbn.Schema.STATUS)
_WITHOUT_A_BOOK = ("ohlcv", "mbo", "imbalance")


def dbn_content(
    file: InputFile, chunks: Chunks, datasets: dict[str, Any], options: ReadOptions
) -> Content:
    batches = _decoded(chunks)
    try:
        metadata, *first = next(batches)
    except Damaged as error:
        raise FileProblem(f"{file.name}: {error}") from None
    if str(metadata.schema).startswith(_WITHOUT_A_BOOK):
        raise FileProblem(
            f"{file.name} has the schema {metadata.schema}, which gives no top of book: "
            "ask Databento for mbp-1 or bbo-1s"
        )
    instruments = datasets.setdefault(metadata.dataset, Instruments())
    instruments.learn_metadata(metadata)
    if file.rereadable and metadata.schema in _READ_BEFOREHAND:
        # The other files need these, whichever is read first. Faults are named on the second pass.
        with suppress(Damaged, ValueError, dbn.DBNError):
            for record in chain.from_iterable(_decoded(file.chunks())):
                if not isinstance(record, dbn.Metadata):
                    instruments.learn(record)
    records = Records(metadata.dataset, instruments, options)
    return Content(
        _rows(chain([first], batches), records, instruments, file),
        f"Databento DBN: {metadata.dataset}, {metadata.schema or 'mixed schemas'}",
        to_sort=file.rereadable and metadata.schema == dbn.Schema.DEFINITION,
    )


def _decoded(chunks: Chunks) -> Iterator[list[Any]]:
    """The metadata comes first."""
    head, chunks = peek(chunks, lambda head: len(head) >= _PREAMBLE_BYTES)
    length = _PREAMBLE_BYTES + int.from_bytes(head[4:_PREAMBLE_BYTES], "little")
    if length > MAX_METADATA_BYTES:
        raise Damaged(f"the DBN's metadata is larger than {MAX_METADATA_BYTES:,} bytes")
    head, chunks = peek(chunks, lambda head: len(head) >= length)
    decoder, begun = dbn.DBNDecoder(), False
    for chunk in chunks:
        unread = decoder.buffer()
        try:
            records = decoder.write_and_decode(chunk)
        except (dbn.DBNError, ValueError) as error:
            records = _before_damage(head[:length], unread + chunk if begun else chunk[length:])
            if records := records[begun:]:
                yield records
            raise Damaged(f"the DBN is damaged, and the rest is not read: {error}") from None
        if records:
            begun = True
            yield records
    if decoder.buffer() or not begun:
        raise Damaged("the DBN is cut short")


def _before_damage(metadata: bytes, data: bytes) -> list[Any]:
    """An error loses all that was decoded with it, so go over that again a word at a time."""
    decoder, records = dbn.DBNDecoder(), []
    with suppress(dbn.DBNError, ValueError):
        for piece in (metadata, *(data[start : start + 4] for start in range(0, len(data), 4))):
            records += decoder.write_and_decode(piece)
    return records


def _rows(
    batches: Iterator[list[Any]], records: Records, instruments: Instruments, file: InputFile
) -> Rows:
    number, unnamed = 0, set()
    try:
        for batch in batches:
            rows: list[Row] = []
            for record in batch:
                number += 1
                try:
                    events = records.events(record)
                except (ValueError, OverflowError, dbn.DBNError) as error:
                    if isinstance(error, Unnamed):
                        if not instruments.symbols:
                            raise FileProblem(f"{file.name}:{number}: {error}") from None
                        if record.instrument_id in unnamed:
                            continue
                        unnamed.add(record.instrument_id)
                    reason = error if isinstance(error, InvalidInput) else f"bad record: {error}"
                    yield rows
                    yield refused(file.name, number, reason, bytes(record).hex().encode())
                    rows = []
                    continue
                if events:
                    rows.append(row_of(number, events))
            yield rows
    except Damaged as error:
        yield refused(file.name, number + 1, error)
