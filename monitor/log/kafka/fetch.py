"""The committed records in one partition of a fetch response.

aiokafka's consumer builds an eleven-field object for each record, which costs more than the
engine spends on a quote. It also hides when a partition was last heard from, and skips a record
that is too large. So responses are unpacked here, with aiokafka's own batch reader.
"""

from collections.abc import Iterable

from aiokafka.errors import CorruptRecordException
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord
from aiokafka.record.memory_records import MemoryRecords


def committed_rows(
    data: bytes, aborted: Iterable[tuple[int, int]], offset: int
) -> tuple[list[tuple[int, bytes]], int]:
    """The rows from `offset` on, and the offset to fetch next.

    `aborted` lists each aborted transaction's producer and first offset. Its batches are passed
    over from there to that producer's abort marker.
    """
    to_come = sorted(aborted, key=lambda each: each[1], reverse=True)
    aborting: set[int] = set()
    rows: list[tuple[int, bytes]] = []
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
            found = [(record.offset, record.value or b"") for record in batch]
            # A fetch starts at a batch's start, which may be before the offset asked for.
            rows += found if batch.base_offset >= offset else [r for r in found if r[0] >= offset]
        offset = max(offset, batch.next_offset)
    return rows, offset
