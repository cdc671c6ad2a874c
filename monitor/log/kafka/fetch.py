"""The committed records in one partition of a fetch response.

aiokafka's consumer builds an eleven-field object for each record, which costs more than the
engine spends on a quote. It also hides when a partition was last heard from, and skips a record
that is too large. So responses are unpacked here, with aiokafka's own batch reader.
"""

from bisect import bisect_left
from collections.abc import Iterable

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
    """The records from `offset` on, in a partition that ends at `end`.

    `aborted` lists each aborted transaction's producer and first offset. Its batches are passed
    over from there to that producer's abort marker.
    """
    to_come = sorted(aborted, key=lambda each: each[1], reverse=True)
    aborting: set[int] = set()
    offsets: list[int] = []
    values: list[bytes] = []
    timestamps: list[int] = []
    batches, next_offset = MemoryRecords(data), offset
    while batches.has_next():
        batch = batches.next_batch()
        if not batch.validate_crc():
            raise CorruptRecordException(f"the batch at offset {next_offset} fails its checksum")
        while to_come and to_come[-1][1] <= batch.base_offset:
            aborting.add(to_come.pop()[0])
        if batch.is_control_batch:
            if any(ControlRecord.parse(marker.key) == ABORT_MARKER for marker in batch):
                aborting.discard(batch.producer_id)
        elif not (batch.is_transactional and batch.producer_id in aborting):
            for record in batch:
                offsets.append(record.offset)
                values.append(record.value or b"")
                timestamps.append(record.timestamp or -1)
        next_offset = batch.next_offset
    fetched = Slice(offsets, values, max(offset, next_offset), end, timestamps)
    # A fetch starts at a batch's start, which may be before the offset asked for.
    before = bisect_left(offsets, offset)
    return fetched.part(before, len(offsets)) if before else fetched
