"""The log in one SQLite file, for running without Kafka. Every topic has one partition."""

import asyncio
import fcntl
import sqlite3
import time
from collections.abc import AsyncIterator, Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from operator import methodcaller
from pathlib import Path
from typing import TextIO, TypeVar

from monitor.config.topics import OWN_TOPICS, Topics
from monitor.log.base import (
    Election,
    Fenced,
    Log,
    LogError,
    LogFull,
    Message,
    OffsetGone,
    Reader,
    Slice,
    Span,
    TopicPartition,
    Writer,
)

FORMAT_VERSION = 1
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS topics (name TEXT PRIMARY KEY, next_offset INTEGER NOT NULL);
CREATE TABLE IF NOT EXISTS writers (name TEXT PRIMARY KEY, epoch INTEGER NOT NULL);
CREATE TABLE IF NOT EXISTS records (
    topic TEXT NOT NULL, offset INTEGER NOT NULL, written_at INTEGER NOT NULL,
    key BLOB, value BLOB NOT NULL, UNIQUE (topic, offset));
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""
# Another process's write raises no signal here, so readers look again this often.
_POLL_SECONDS = 0.1
_FETCH_ROWS, _FETCH_BYTES = 10_000, 1_000_000
_REMOVED_AT_ONCE, _REMOVAL_PAUSE_SECONDS = 2000, 0.02

_T = TypeVar("_T")


class EmbeddedLog(Log):
    def __init__(self, topics: Topics, path: Path, *, create: bool = True) -> None:
        super().__init__(topics)
        self.path = path
        if not create and not path.exists():
            raise LogError(f"there is no log at {path}; give --kafka, or the daemon's --config")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._db = _connect(path)
        except (OSError, sqlite3.Error) as error:
            raise self._explained(error) from None
        # One thread, so that a slow disk never holds up the event loop.
        self._thread = ThreadPoolExecutor(1, "sqlite")
        self.written = asyncio.Event()

    async def run(self, work: Callable[[sqlite3.Connection], _T]) -> _T:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, work, self._db)
        except sqlite3.Error as error:
            raise self._explained(error) from None

    async def create_topics(self, names: Iterable[str]) -> None:
        """A topic here exists from its first record."""

    @asynccontextmanager
    async def reader(self) -> AsyncIterator[Reader]:
        yield _Reader(self)

    @asynccontextmanager
    async def writer(self, name: str | None = None) -> AsyncIterator[Writer]:
        claim = (
            "INSERT INTO writers VALUES (?, 1) ON CONFLICT DO UPDATE SET epoch = epoch + 1 "
            "RETURNING name, epoch"
        )
        held = await self.run(lambda db: db.execute(claim, (name,)).fetchall()[0]) if name else None
        yield _Writer(self, held)

    @asynccontextmanager
    async def election(self, topic: str) -> AsyncIterator[Election]:
        with self.path.with_suffix(f".{topic}.lock").open("w") as lock:
            yield _FileLock(lock)

    async def append(self, message: Message) -> None:
        await _Writer(self, None).commit([message])

    async def remove(self, tp: TopicPartition, span: Span) -> None:
        """Delete records a few at a time, so that the daemon's commits get their turn."""
        statement = "DELETE FROM records WHERE topic = ? AND offset >= ? AND offset < ?"
        for start in range(span.start, span.end, _REMOVED_AT_ONCE):
            some = tp.topic, start, min(start + _REMOVED_AT_ONCE, span.end)
            await self.run(methodcaller("execute", statement, some))
            await asyncio.sleep(_REMOVAL_PAUSE_SECONDS)

    async def aclose(self) -> None:
        await self.run(sqlite3.Connection.close)
        self._thread.shutdown()

    def _explained(self, error: Exception) -> LogError:
        # A full disk is reported as a failed write when it strikes the write-ahead log's index.
        code = getattr(error, "sqlite_errorname", "")
        if code in ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE"):
            return LogFull(f"cannot write {self.path}: the disk is full or failing ({error})")
        return LogError(f"cannot use {self.path}: {error}")


def _connect(path: Path) -> sqlite3.Connection:
    db = sqlite3.connect(path, timeout=10, isolation_level=None, check_same_thread=False)
    version = db.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        db.close()
        raise LogError(f"{path} has format {version}, which needs a newer haltmon")
    db.execute("PRAGMA journal_mode = WAL")
    db.execute("PRAGMA synchronous = FULL")
    if version == 0:
        db.executescript(_SCHEMA)
    return db


def _ends(db: sqlite3.Connection) -> dict[str, int]:
    return dict(db.execute("SELECT name, next_offset FROM topics"))


class _Reader(Reader):
    def __init__(self, log: EmbeddedLog) -> None:
        self._log = log

    async def partitions(self, topics: Iterable[str]) -> list[TopicPartition]:
        return [TopicPartition(topic) for topic in topics]

    async def ends(
        self, partitions: Sequence[TopicPartition], *, uncommitted: bool = False
    ) -> dict[TopicPartition, int]:
        ends = await self._log.run(_ends)
        return {tp: ends.get(tp.topic, 0) for tp in partitions}

    async def offsets_at(
        self, partitions: Sequence[TopicPartition], ts: int | None
    ) -> dict[TopicPartition, int]:
        def find(db: sqlite3.Connection) -> dict[TopicPartition, int]:
            query = "SELECT min(offset) FROM records WHERE topic = ? AND written_at >= ?"
            ends = _ends(db)
            found = {tp: db.execute(query, (tp.topic, ts or 0)).fetchone()[0] for tp in partitions}
            return {
                tp: ends.get(tp.topic, 0) if offset is None else offset
                for tp, offset in found.items()
            }

        return await self._log.run(find)

    async def fetch(
        self, offsets: Mapping[TopicPartition, int], wait: float = 0, *, small: bool = False
    ) -> dict[TopicPartition, Slice]:
        deadline, wanted = time.monotonic() + wait, dict(offsets)
        while True:
            written = self._log.written
            slices = await self._log.run(lambda db: _read(db, wanted, 1 if small else _FETCH_ROWS))
            self._require_first(wanted, slices)
            left = deadline - time.monotonic()
            if slices or left <= 0:
                return slices
            with suppress(TimeoutError):
                async with asyncio.timeout(min(left, _POLL_SECONDS)):
                    await written.wait()

    def _require_first(
        self, offsets: Mapping[TopicPartition, int], slices: Mapping[TopicPartition, Slice]
    ) -> None:
        """Input has no gaps in its offsets, except where it was removed."""
        own = {self._log.topics[name] for name in OWN_TOPICS}
        for tp, found in slices.items():
            if tp.topic not in own and found.offsets[:1] != [offsets[tp]]:
                raise OffsetGone(tp, offsets[tp])


def _read(
    db: sqlite3.Connection, offsets: dict[TopicPartition, int], most: int
) -> dict[TopicPartition, Slice]:
    query = (
        "SELECT offset, value, written_at / 1000000 FROM records "
        "WHERE topic = ? AND offset >= ? AND offset < ? ORDER BY offset"
    )
    ends, slices = _ends(db), {}
    for tp, offset in offsets.items():
        end = ends.get(tp.topic, 0)
        if offset > end:
            raise OffsetGone(tp, offset)
        if offset == end:
            continue
        numbers, values, timestamps, size, next_offset = [], [], [], 0, end
        cursor = db.execute(query, (tp.topic, offset, end))
        for row in cursor:
            numbers.append(row[0])
            values.append(row[1])
            timestamps.append(row[2])
            size += len(row[1])
            if size >= _FETCH_BYTES or len(values) >= most:
                next_offset = row[0] + 1
                break
        cursor.close()
        slices[tp] = Slice(numbers, values, next_offset, end, timestamps)
    return slices


class _Writer(Writer):
    def __init__(self, log: EmbeddedLog, held: tuple[str, int] | None) -> None:
        self._log, self._held = log, held

    async def commit(self, messages: Sequence[Message]) -> None:
        log = self._log
        await log.run(lambda db: self._write(db, messages))
        log.written.set()
        log.written = asyncio.Event()

    def _write(self, db: sqlite3.Connection, messages: Sequence[Message]) -> None:
        db.execute("BEGIN IMMEDIATE")
        with db:
            holds = "SELECT 1 FROM writers WHERE name = ? AND epoch = ?"
            if self._held and not db.execute(holds, self._held).fetchall():
                raise Fenced("another instance has taken over")
            ends, now = _ends(db), time.time_ns()
            for name, value, key in messages:
                topic = self._log.topics[name]
                if OWN_TOPICS.get(name, {}).get("cleanup.policy") == "compact":
                    db.execute("DELETE FROM records WHERE topic = ? AND key = ?", (topic, key))
                offset = ends.get(topic, 0)
                ends[topic] = offset + 1
                row = topic, offset, now, key, value
                db.execute("INSERT INTO records VALUES (?, ?, ?, ?, ?)", row)
            db.executemany("INSERT OR REPLACE INTO topics VALUES (?, ?)", ends.items())


class _FileLock(Election):
    """The system frees the lock when its holder exits, however it exits."""

    def __init__(self, file: TextIO) -> None:
        self._file = file

    async def held(self, known: frozenset[int] | None) -> frozenset[int]:
        if known:
            await asyncio.Future()
        while True:
            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                if known is None:
                    return frozenset()
                await asyncio.sleep(_POLL_SECONDS)
            else:
                return frozenset({0})
