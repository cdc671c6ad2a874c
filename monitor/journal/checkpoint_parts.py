"""A checkpoint on its topic: one record, or parts and then a record that counts them.

    key <owner>/<number>   haltmon-checkpoint-part <version> <owner> <CRC-32> <number>\\n<piece>
    key <owner>            haltmon-checkpoint <version> <owner> <CRC-32> <how many parts>\\n

The checksum is of the whole, and so tells one checkpoint's parts from another's. Each part has a
key of its own, because compaction keeps one record for each key.
"""

import zlib

from monitor.journal.checkpoint import FORMAT_VERSION, MAGIC, Checkpoint, DamagedCheckpoint
from monitor.journal.limits import MAX_RECORD_BYTES, pieces
from monitor.log.base import Message, Reader, TopicPartition
from monitor.log.scan import last

_PART = MAGIC + b"-part"
_LONGEST_LABEL = 200


def checkpoint_messages(topic: str, owner: str, encoded: bytes) -> list[Message]:
    key = owner.encode()
    if len(encoded) <= MAX_RECORD_BYTES:
        return [Message(topic, encoded, key)]
    label = b"%d %b %08x" % (FORMAT_VERSION, key, zlib.crc32(encoded))
    parts = [
        Message(topic, b"%b %b %d\n%b" % (_PART, label, number, piece), b"%b/%d" % (key, number))
        for number, piece in enumerate(pieces(encoded))
    ]
    return [*parts, Message(topic, b"%b %b %d\n" % (MAGIC, label, len(parts)), key)]


def label_of(value: bytes) -> list[bytes]:
    """The words of a record's first line."""
    return value[:_LONGEST_LABEL].partition(b"\n")[0].split(b" ")


class CheckpointParts:
    """Gathers one owner's checkpoints from a topic's values, as they were written."""

    def __init__(self, owner: str) -> None:
        self._owner = owner.encode()
        self._pieces: dict[tuple[bytes, bytes], bytes] = {}

    def add(self, value: bytes) -> bytes | None:
        """What to decode, if this value ends a checkpoint. Damage is left for `decode` to find."""
        if not self.is_last(value):
            return None
        whole, self._pieces = self.joined(value) or value, {}
        return whole

    def is_last(self, value: bytes) -> bool:
        """Keeps a part. Workers share a topic, and a value that names no owner may be anyone's."""
        words = label_of(value)
        if len(words) < 4 or not words[0].startswith(MAGIC):
            return True
        if words[2] == self._owner and words[0] == _PART:
            self._pieces.setdefault((words[3], words[-1]), value.partition(b"\n")[2])
        return words[2] == self._owner and words[0] == MAGIC

    def joined(self, last_value: bytes) -> bytes | None:
        """The checkpoint that this value ends, or None while a part is missing."""
        words = label_of(last_value)
        if len(words) != 5 or words[1] != b"%d" % FORMAT_VERSION or not words[4].isdigit():
            return last_value
        if int(words[4]) > len(self._pieces):
            return None
        found = [self._pieces.get((words[3], b"%d" % n)) for n in range(int(words[4]))]
        return None if None in found else b"".join(piece or b"" for piece in found)


async def last_encoded(reader: Reader, tp: TopicPartition, owner: str) -> bytes | None:
    """The owner's newest checkpoint, not yet decoded. Raises `DamagedCheckpoint`."""
    parts, ends = CheckpointParts(owner), list[bytes]()

    def read_back(value: bytes) -> bytes | None:
        if parts.is_last(value):
            ends.append(value)
        if len(ends) > 1:
            raise DamagedCheckpoint("a part of it is missing")
        return parts.joined(ends[0]) if ends else None

    whole = await last(reader, tp, read_back)
    if whole is None and ends:
        raise DamagedCheckpoint("a part of it is missing")
    return whole


async def last_checkpoint(reader: Reader, tp: TopicPartition, owner: str) -> Checkpoint | None:
    """The owner's newest checkpoint. Raises `DamagedCheckpoint`."""
    encoded = await last_encoded(reader, tp, owner)
    return None if encoded is None else Checkpoint.decode(encoded)
