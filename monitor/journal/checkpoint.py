"""A checkpoint as stored: the engine's state, with the input positions that it stands for.

haltmon-checkpoint <version> <owner> <CRC-32 of what follows>\\n
<JSON header>\\n
<the state as JSON, compressed with zstd>
"""

import zlib
from dataclasses import dataclass, field, fields
from typing import Any

import orjson

from monitor.engine.core import Engine
from monitor.engine.state import State
from monitor.feeds.zstd import ZstdCompressor, ZstdDecompressor, ZstdError
from monitor.journal.codec import dump_state, load_policy, load_state
from monitor.journal.migrations import header_from_1, state_from_1
from monitor.log.base import Lineage, LogError

FORMAT_VERSION = 2
MAGIC = b"haltmon-checkpoint"
# Whose checkpoint the decisions come from. Each worker has another.
OWNER = "daemon"
# Far above any true state. An archive from elsewhere may hold a snapshot that is not one.
MAX_STATE_BYTES = 256_000_000
# Kept, because setting one up takes longer than using it, and every halt waits for this.
_COMPRESSOR = ZstdCompressor(level=1)

# An offset, and how many events of that record's array are already applied.
Position = tuple[int, int]


class DamagedCheckpoint(Exception):
    pass


class NewerFormat(LogError):
    """Written by a later release. Carrying on from it could lose what it holds."""


@dataclass
class Checkpoint:
    owner: str
    policy: dict[str, Any]
    commit: int = 0
    positions: dict[str, Position] = field(default_factory=dict)
    # The feed that each input topic is read as.
    feeds: dict[str, str] = field(default_factory=dict)
    # Which log each partition was, so that one that is cut back and filled again is noticed.
    lineages: dict[str, Lineage] = field(default_factory=dict)
    # The feeds that cannot be read, and why.
    outages: dict[str, str] = field(default_factory=dict)
    # The same for `activity`, as the background worker last sent it.
    worker_outage: str | None = None
    # Each chain's first offset, end and head when its topic was last looked at.
    spans: dict[str, tuple[int, int, str]] = field(default_factory=dict)
    # The hash of the last record in each chain.
    heads: dict[str, str] = field(default_factory=dict)
    instance: str = ""
    clock: str = "wall"
    written_at: int = 0
    caught_up: bool = False
    # All that the input topics held at this time on the wall clock has been applied.
    read_up_to: int = 0
    # A worker's positions are stored apart, in this many pages.
    pages: int = 0
    pages_crc: int = 0
    # Why decisions may be late although nothing has failed.
    failed_check: str | None = None
    packed_state: bytes = b""

    @property
    def unreadable_feeds(self) -> dict[str, str]:
        return self.outages | ({"activity": self.worker_outage} if self.worker_outage else {})

    def keep(self, state: State) -> None:
        self.packed_state = _COMPRESSOR.compress(dump_state(state), _COMPRESSOR.FLUSH_FRAME)

    def engine(self) -> Engine:
        try:
            policy = load_policy(self.policy)
            if not self.packed_state:
                return Engine(policy)
            return Engine(policy, load_state(_unpacked(self.packed_state)))
        except (ValueError, ZstdError) as error:
            raise DamagedCheckpoint(f"its state cannot be read: {str(error)[:200]}") from None

    def encode(self) -> bytes:
        header = {name: value for name, value in vars(self).items() if name != "packed_state"}
        body = b"%b\n%b" % (orjson.dumps(header), self.packed_state)
        owner = self.owner.encode()
        return b"%b %d %b %08x\n%b" % (MAGIC, FORMAT_VERSION, owner, zlib.crc32(body), body)

    @classmethod
    def decode(cls, value: bytes) -> "Checkpoint":
        label, _, body = value.partition(b"\n")
        words = label.split(b" ")
        if len(words) < 4 or words[0] != MAGIC or not words[1].isdigit():
            raise DamagedCheckpoint("it does not start as a checkpoint does")
        if int(words[1]) > FORMAT_VERSION:
            raise NewerFormat(f"the checkpoint has format {int(words[1])}; upgrade haltmon")
        if words[3] != b"%08x" % zlib.crc32(body):
            raise DamagedCheckpoint("it fails its checksum")
        text, _, packed_state = body.partition(b"\n")
        header, known = orjson.loads(text), {each.name for each in fields(cls)}
        if int(words[1]) == 1:
            header_from_1(header)
            packed_state = packed_state and _migrated(packed_state, header)
        checkpoint = cls(**{name: header[name] for name in known & header.keys()})
        checkpoint.positions = {tp: (at[0], at[1]) for tp, at in checkpoint.positions.items()}
        checkpoint.packed_state = packed_state
        return checkpoint


def _unpacked(packed_state: bytes) -> bytes:
    unpacker = ZstdDecompressor()
    state = unpacker.decompress(packed_state, MAX_STATE_BYTES)
    if not unpacker.eof:
        raise ValueError(f"it is cut off, or unpacks past the limit of {MAX_STATE_BYTES:,} bytes")
    return state


def _migrated(packed_state: bytes, header: dict[str, Any]) -> bytes:
    try:
        state = orjson.loads(_unpacked(packed_state))
        state_from_1(state, header)
    except (KeyError, TypeError, ValueError, ZstdError) as error:
        raise DamagedCheckpoint(f"its state cannot be read: {str(error)[:200]}") from None
    return _COMPRESSOR.compress(orjson.dumps(state), _COMPRESSOR.FLUSH_FRAME)
