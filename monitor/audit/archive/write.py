"""Writes a Business Day's archive.

The file is written under a hidden name, and verified, before it is sealed and given its name.
So a failure at any point leaves nothing that passes for an archive.
"""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import BinaryIO
from zipfile import ZIP_DEFLATED, ZipFile

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from monitor.audit.archive import layout
from monitor.audit.archive.contents import Contents, contents_of, readable_copies
from monitor.audit.archive.label import LABEL
from monitor.audit.archive.layout import BadArchive, Manifest, Partition
from monitor.audit.archive.log import ArchiveLog, malformed_is_bad, open_archive
from monitor.audit.archive.seal import SEAL_BYTES, seal
from monitor.audit.archive.verify import verify_content
from monitor.audit.history import first_day_from, journal_from
from monitor.audit.verdict import Signature, Verdict
from monitor.config import ConfigError
from monitor.journal.checkpoint import DamagedCheckpoint
from monitor.journal.rerun import RELEASE
from monitor.log.base import Log, LogError, Reader, Span, TopicPartition
from monitor.market.times import ts_text

_COMPRESSION_LEVEL = 4
_PATIENCE_SECONDS = 35
_LABEL_TEXT = """\
The record of Business Day {day}, written by haltmon {release}.
Check it with: haltmon audit verify --archive FILE

manifest.json lists the partitions. Each line of a .tsv member is one record: its offset, its
timestamp in milliseconds and its value, with tabs between. A value that begins with "base64:"
is encoded. The ZIP comment holds the SHA-256 of every byte before it, and any signature.
"""


class CannotWrite(Exception):
    pass


def unverified_path(path: Path) -> Path:
    """Where a day that does not verify is kept. It is evidence all the same."""
    return path.with_name(f"{path.name}.unverified")


async def write_archive(
    log: Log, day: date, path: Path, key: Ed25519PrivateKey | None = None
) -> tuple[Verdict, Path | None]:
    """Return the archive's verdict, and the file written, if any. Raises `CannotWrite`."""
    async with log.reader() as reader:
        try:
            is_recorded = await first_day_from(log, reader, day) == day
            contents = await contents_of(log, reader, day) if is_recorded else None
        except DamagedCheckpoint as damage:
            return Verdict(day, problem=str(damage)), None
        if contents is None:
            return Verdict(day, problem=f"nothing is recorded for Business Day {day}"), None
        with _partial_file(path) as (file, partial):
            if loss := await _loss_in_replacing(path, day, contents, is_signed=key is not None):
                raise CannotWrite(f"cannot write {path}: {loss}. Move it, or give another name")
            with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=_COMPRESSION_LEVEL) as archive:
                await _fill(archive, log, reader, day, contents)
            try:
                with malformed_is_bad():
                    verdict = await verify_content(ArchiveLog(file))
            except BadArchive as error:
                verdict = Verdict(day, problem=str(error))
            # A signature vouches for the day, so one that does not verify gets none.
            key, path = (None, unverified_path(path)) if verdict.problem else (key, path)
            seal(file, key)
            _publish(file, partial, path)
    signer = key.public_key().public_bytes_raw().hex() if key else None
    verdict.signature = Signature(signer, is_checked=False)
    return verdict, path


async def _loss_in_replacing(
    path: Path, day: date, contents: Contents, is_signed: bool
) -> str | None:
    """Only an earlier archive of the same record is replaced: any other may be the only proof."""
    if _holds_nothing(path):
        return None
    try:
        with open_archive(path) as earlier:
            async with earlier.reader() as reader:
                first = await anext(journal_from(earlier, reader, day), None)
    except (BadArchive, ConfigError, LogError):
        return "it exists, and cannot be read as an archive"
    if earlier.manifest.business_day != day:
        return f"it is the archive of Business Day {earlier.manifest.business_day}"
    if first != contents.first:
        return "it is that day's archive from another log"
    return "it is signed, and no key is given" if earlier.signer and not is_signed else None


def _holds_nothing(path: Path) -> bool:
    return not path.exists() or not path.stat().st_size


async def _fill(archive: ZipFile, log: Log, reader: Reader, day: date, contents: Contents) -> None:
    archive.comment = b" " * SEAL_BYTES
    archive.writestr(LABEL, _LABEL_TEXT.format(day=day, release=RELEASE))
    for name, copy in readable_copies(contents.first).items():
        archive.writestr(name, copy)
    # The input comes first, because it is what the broker deletes.
    wanted = [
        (f"input/{tp.topic}/{tp.partition}", tp, span) for tp, span in contents.inputs.items()
    ]
    for chain, span in contents.chains.items():
        folder = "journal" if chain == "audit" else f"output/{chain}"
        wanted.append((folder, log.partition_of(chain), span))
    manifest = Manifest(
        business_day=day,
        release=RELEASE,
        created_at=ts_text(time.time_ns()),
        newest_commit=contents.newest_commit,
        topics={chain: log.topics[chain] for chain in contents.chains},
        partitions=[await _copy(archive, log, reader, *each) for each in wanted],
    )
    archive.writestr(layout.MANIFEST, manifest.model_dump_json(indent=2))


async def _copy(
    archive: ZipFile, log: Log, reader: Reader, folder: str, tp: TopicPartition, wanted: Span
) -> Partition:
    """Copy as much of `wanted` as the log still has. Verifying tells whether that is enough."""
    kept = await kept_part(log, reader, tp, wanted)
    first = offset = kept.start
    lines: list[bytes] = []
    size, deadline = 0, time.monotonic() + _PATIENCE_SECONDS
    while offset < kept.end:
        fetched = (await reader.fetch({tp: offset}, 0.2)).get(tp)
        if not fetched or fetched.next_offset <= offset:
            if time.monotonic() > deadline:
                raise LogError(f"{tp} ends at offset {offset}, before {kept.end}")
            continue
        offset, deadline = fetched.next_offset, time.monotonic() + _PATIENCE_SECONDS
        rows = fetched.rows if offset <= kept.end else [r for r in fetched.rows if r[0] < kept.end]
        for row, line in zip(rows, layout.lines_of(rows, fetched.timestamps), strict=True):
            if size >= layout.MEMBER_BYTES:
                archive.writestr(layout.member_name(folder, first), b"".join(lines))
                first, lines, size = row[0], [], 0
            lines.append(line)
            size += len(line)
    if lines:
        archive.writestr(layout.member_name(folder, first), b"".join(lines))
    return Partition(
        topic=tp.topic, partition=tp.partition, folder=folder, start=kept.start, end=kept.end
    )


async def kept_part(log: Log, reader: Reader, tp: TopicPartition, wanted: Span) -> Span:
    """The part of `wanted` that the log still holds."""
    if not await log.existing([tp.topic]) or tp not in await reader.partitions([tp.topic]):
        return Span(wanted.end, wanted.end)
    kept = await reader.span(tp)
    start = min(max(wanted.start, kept.start), wanted.end)
    return Span(start, max(start, min(wanted.end, kept.end)))


@contextmanager
def _partial_file(path: Path) -> Iterator[tuple[BinaryIO, Path]]:
    """Its name is always the same, so that the next attempt clears up after one that was killed."""
    partial = path.parent / f".{path.name}.partial"
    try:
        if path.exists() and not path.is_file():
            raise CannotWrite(f"cannot write {path}: it is not an ordinary file")
        handle = os.open(partial, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        with os.fdopen(handle, "r+b") as file:
            # Whoever had the lock may have given the file its name in the meantime.
            if not (_lock(file) and _is_named(file, partial)):
                raise CannotWrite(f"cannot write {path}: another process is writing it")
            try:
                file.truncate()
                yield file, partial
            finally:
                if _is_named(file, partial):
                    partial.unlink()
    except OSError as error:
        raise CannotWrite(f"cannot write {path}: {error.strerror}") from None


def _lock(file: BinaryIO) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _is_named(file: BinaryIO, path: Path) -> bool:
    return path.exists() and os.path.samestat(os.fstat(file.fileno()), path.stat())


def _publish(file: BinaryIO, partial: Path, path: Path) -> None:
    file.flush()
    os.fsync(file.fileno())
    partial.replace(path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
