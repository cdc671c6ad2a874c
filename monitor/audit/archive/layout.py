"""What an archive holds, and under which names. It is a ZIP file."""

import base64
from collections.abc import Sequence
from datetime import date

from pydantic import BaseModel, NonNegativeInt

from monitor.log.base import Slice

FORMAT_VERSION = 1
MANIFEST, CONFIGURATION, OPENING_STATE = "manifest.json", "configuration.json", "opening-state.json"
# A member of records is closed once it reaches this size, so any one can be read whole.
MEMBER_BYTES = 1_000_000
MAX_MEMBER_BYTES, MAX_UNPACKED_BYTES = 64_000_000, 100_000_000_000

_ENCODED = b"base64:"


class BadArchive(Exception):
    """The file is no archive, or is not as it was written."""


class Partition(BaseModel):
    """The committed records of a partition from `start` up to, not including, `end`."""

    topic: str
    partition: NonNegativeInt
    folder: str
    start: NonNegativeInt
    end: NonNegativeInt


class Manifest(BaseModel):
    version: int = FORMAT_VERSION
    business_day: date
    release: str
    created_at: str
    # The last commit that had been made by then.
    newest_commit: int
    # From our name for a topic to its name on the broker.
    topics: dict[str, str]
    partitions: list[Partition]


def file_name(prefix: str, day: date) -> str:
    return f"{prefix}-{day}.zip"


def member_name(folder: str, first_offset: int) -> str:
    return f"{folder}/{first_offset:020d}.tsv"


def lines_of(rows: Sequence[tuple[int, bytes]], timestamps: Sequence[int]) -> list[bytes]:
    """A line for each record: its offset, its timestamp and its value, with tabs between."""
    return [
        b"%d\t%d\t%b\n" % (offset, timestamp, value)
        if b"\n" not in value and not value.startswith(_ENCODED)
        else b"%d\t%d\t%b%b\n" % (offset, timestamp, _ENCODED, base64.b64encode(value))
        for (offset, value), timestamp in zip(rows, timestamps, strict=False)
    ]


def slice_of(member: bytes, start: int, next_offset: int, end: int) -> Slice:
    """A member's records from `start` on. Raises `ValueError`."""
    offsets, values, timestamps = [], [], []
    has_encoded = b"\t" + _ENCODED in member
    for line in member.split(b"\n")[:-1]:
        number, timestamp, value = line.split(b"\t", 2)
        if (offset := int(number)) >= start:
            if has_encoded and value.startswith(_ENCODED):
                value = base64.b64decode(value[len(_ENCODED) :])
            offsets.append(offset)
            values.append(value)
            timestamps.append(int(timestamp))
    return Slice(offsets, values, next_offset, end, timestamps)
