"""An archive as a log that can only be read, so that all that reads a log reads an archive.

Members are read into memory one at a time. Nothing is ever unpacked to disk.
"""

import re
import zlib
from bisect import bisect_right
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path
from typing import BinaryIO, NoReturn
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import orjson
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from monitor.audit.archive import layout
from monitor.audit.archive.layout import BadArchive, Manifest, Partition
from monitor.audit.archive.seal import check_seal
from monitor.config import ConfigError
from monitor.log.base import Log, LogError, Message, OffsetGone, Reader, Slice, TopicPartition

_ENCRYPTED = 0x1
_RECORDS = re.compile(r"(.+)/([0-9]{20})\.tsv")
# The hashes have no key, so a file may hold anything under hashes that are right.
_MALFORMED = (
    *(ValueError, LookupError, TypeError, AttributeError, ArithmeticError),
    *(BadZipFile, zlib.error, EOFError, NotImplementedError, RecursionError),
)


@contextmanager
def open_archive(path: Path, trusted: Ed25519PublicKey | None = None) -> Iterator["ArchiveLog"]:
    """Check the file's seal, and open it. Raises `BadArchive`, also for what is read from it."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from None
    with file, malformed_is_bad():
        try:
            signer = check_seal(file, trusted)
        except OSError as error:
            raise ConfigError(f"cannot read {path}: {error.strerror or error}") from None
        yield ArchiveLog(file, signer)


@contextmanager
def malformed_is_bad() -> Iterator[None]:
    try:
        yield
    except _MALFORMED as error:
        cause = f"{type(error).__name__}: {str(error)[:200]}"
        raise BadArchive(f"its content is not as haltmon writes it ({cause})") from None


class ArchiveLog(Log):
    def __init__(self, file: BinaryIO, signer: str | None = None) -> None:
        self.signer = signer
        try:
            self._zip = ZipFile(file)
        except OSError as error:
            raise BadArchive(f"it cannot be read: {error}") from None
        self._check_members()
        stored = orjson.loads(self.member(layout.MANIFEST))
        if stored["version"] > layout.FORMAT_VERSION:
            raise BadArchive(f"it has format {stored['version']}, which needs a newer haltmon")
        self.manifest = Manifest.model_validate(stored)
        super().__init__(self.manifest.topics)
        self.held = {
            TopicPartition(each.topic, each.partition): each for each in self.manifest.partitions
        }
        self._first_offsets: defaultdict[str, list[int]] = defaultdict(list)
        for name in sorted(self._zip.namelist()):
            if found := _RECORDS.fullmatch(name):
                self._first_offsets[found[1]].append(int(found[2]))

    def _check_members(self) -> None:
        members = self._zip.infolist()
        if any(
            each.compress_type != ZIP_DEFLATED or each.flag_bits & _ENCRYPTED for each in members
        ):
            raise BadArchive("a member is packed in a way that haltmon does not use")
        if len({each.filename for each in members}) < len(members):
            raise BadArchive("two members have one name")
        if any(
            each.filename.startswith("/") or ".." in each.filename.split("/") for each in members
        ):
            raise BadArchive("a member's name leads outside the archive")
        if any(each.file_size > layout.MAX_MEMBER_BYTES for each in members):
            raise BadArchive(
                f"a member unpacks past the limit of {layout.MAX_MEMBER_BYTES:,} bytes"
            )
        if sum(each.file_size for each in members) > layout.MAX_UNPACKED_BYTES:
            raise BadArchive(f"it unpacks past the limit of {layout.MAX_UNPACKED_BYTES:,} bytes")

    def member(self, name: str) -> bytes:
        try:
            # With a size, because a member may unpack to more than it says.
            with self._zip.open(name) as member:
                return member.read(self._zip.getinfo(name).file_size + 1)
        except OSError as error:
            raise BadArchive(f"{name} cannot be read: {error}") from None

    def records(self, held: Partition, offset: int) -> Slice:
        """Those from `offset` to the end of the member that holds it."""
        firsts = self._first_offsets[held.folder]
        after = bisect_right(firsts, offset)
        member = self.member(layout.member_name(held.folder, firsts[after - 1])) if after else b""
        next_offset = firsts[after] if after < len(firsts) else held.end
        return layout.slice_of(member, offset, next_offset, held.end)

    @asynccontextmanager
    async def reader(self) -> AsyncIterator[Reader]:
        yield _Reader(self)

    async def create_topics(self, names: Iterable[str]) -> None:
        _read_only()

    def writer(self, name: str | None = None) -> NoReturn:
        _read_only()

    def election(self, topic: str) -> NoReturn:
        _read_only()

    async def append(self, message: Message) -> None:
        _read_only()

    async def aclose(self) -> None:
        self._zip.close()


def _read_only() -> NoReturn:
    raise LogError("an archive can only be read")


class _Reader(Reader):
    def __init__(self, log: ArchiveLog) -> None:
        self._log, self._held = log, log.held

    async def partitions(self, topics: Iterable[str]) -> list[TopicPartition]:
        wanted = set(topics)
        return [tp for tp in self._held if tp.topic in wanted]

    async def ends(
        self, partitions: Sequence[TopicPartition], *, uncommitted: bool = False
    ) -> dict[TopicPartition, int]:
        return {tp: self._held[tp].end if tp in self._held else 0 for tp in partitions}

    async def offsets_at(
        self, partitions: Sequence[TopicPartition], ts: int | None
    ) -> dict[TopicPartition, int]:
        if ts is not None:
            raise LogError("an archive cannot be searched by time")
        return {tp: self._held[tp].start if tp in self._held else 0 for tp in partitions}

    async def fetch(
        self, offsets: Mapping[TopicPartition, int], wait: float = 0, *, small: bool = False
    ) -> dict[TopicPartition, Slice]:
        slices = {}
        for tp, offset in offsets.items():
            held = self._held.get(tp)
            if held is None or not held.start <= offset < held.end:
                raise OffsetGone(tp, offset)
            slices[tp] = self._log.records(held, offset)
        return slices
