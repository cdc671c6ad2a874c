"""The committed records in one partition of a fetch response.

aiokafka's consumer builds an eleven-field object for each record, which costs more than the
engine spends on a quote. It also hides when a partition was last heard from, and skips a record
that is too large. So responses are unpacked here, with aiokafka's own batch reader.
"""

from collections.abc import Iterable
from typing import Any

import lz4.frame
from aiokafka.errors import CorruptRecordException
from aiokafka.record._crecords import default_records
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord
from aiokafka.record.memory_records import MemoryRecords

from monitor.log.base import Slice

# A live producer's batches are small, and aiokafka's own lz4 takes four times as long over one.
vars(default_records)["lz4_decode"] = lz4.frame.decompress


def committed_slice(
    data: bytes, aborted: Iterable[tuple[int, int]], offset: int, end: int
) -> Slice:
    """The rows from `offset` on, in a partition that ends at `end`.

    `aborted` lists each aborted transaction's producer and first offset. Its batches are passed
    over from there to that producer's abort marker.
    """
    to_come = sorted(aborted, key=lambda each: each[1], reverse=True)
    aborting: set[int] = set()
    records: list[Any] = []
    batches = MemoryRecords(data)
    while batches.has_next():
        batch = batches.next_batch()
        if not batch.validate_crc():
            raise CorruptRecordException(f"the batch at offset {offset} fails its checksum")
        while to_come and to_come[-1][1] <= batch.base_offset:
            aborting.add(to_come.pop()[0])
        if batch.is_control_batch:
            if any(ControlRecord.parse(marker.key) == ABORT_MARKER for marker in batch):
                aborting.discard(batch.producer_id)
        elif not (batch.is_transactional and batch.producer_id in aborting):
            # A fetch starts at a batch's start, which may be before the offset asked for.
            is_whole = batch.base_offset >= offset
            records += batch if is_whole else [each for each in batch if each.offset >= offset]
        offset = max(offset, batch.next_offset)
    rows = [(record.offset, record.value or b"") for record in records]
    return Slice(rows, offset, end, [record.timestamp or -1 for record in records])
