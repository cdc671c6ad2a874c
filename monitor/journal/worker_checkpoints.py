"""A worker's checkpoints. Its positions are too many to write each second, so only changes are.

    key <owner>/positions/<number>
    haltmon-checkpoint-positions <version> <owner> <number>\\n<JSON, compressed with zstd>

Each of these pages holds entries of the state's `holdings` and `breaches`, with null for one that
has gone. The checkpoint says how many pages to apply, in order, and gives their checksum. When
the pages hold much that is outdated, all are written afresh from number 0.
"""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import orjson
from pydantic import TypeAdapter

from monitor.engine.core import Engine
from monitor.engine.state import State
from monitor.engine.surveillance_state import Holding
from monitor.feeds.zstd import ZstdCompressor, decompress
from monitor.journal.checkpoint import FORMAT_VERSION, MAGIC, Checkpoint, DamagedCheckpoint
from monitor.journal.checkpoint_parts import checkpoint_messages, label_of, last_checkpoint
from monitor.journal.limits import MAX_RECORD_BYTES
from monitor.journal.steps import Run
from monitor.log.base import Log, Message, Reader, TopicPartition
from monitor.log.scan import last, wait_until_stable

TOPIC = "worker_checkpoint"
_PAGE = MAGIC + b"-positions"
_TABLES: dict[str, TypeAdapter[dict[str, Any]]] = {
    "holdings": TypeAdapter(dict[str, Holding | None]),
    "breaches": TypeAdapter(dict[str, list[str] | None]),
}
_ENTRIES_A_PAGE, _MAX_PAGES = 1000, 2000


class WorkerCheckpoints:
    def __init__(self, owner: str) -> None:
        self._owner = owner
        self._compressor = ZstdCompressor(level=1)
        # What the pages add up to, and how many entries they hold to say so.
        self._stored: dict[str, dict[str, Any]] = {name: {} for name in _TABLES}
        self._entries = 0

    async def load(self, log: Log, reader: Reader) -> Run | None:
        """Call this after fencing the owner's last writer. Raises `DamagedCheckpoint`."""
        tp = log.partition_of(TOPIC)
        await wait_until_stable(reader, tp)
        checkpoint = await last_checkpoint(reader, tp, self._owner)
        if checkpoint is None:
            return None
        run = Run(checkpoint)
        state = run.engine.state
        for page in await self._read_pages(reader, tp, checkpoint):
            name, _, text = decompress(page.partition(b"\n")[2]).partition(b"\n")
            changes = _TABLES[name.decode()].validate_json(text)
            _apply(changes, self._stored[name.decode()])
            _apply(changes, getattr(state.surveillance, name.decode()))
            self._entries += len(changes)
        run.engine = Engine(run.engine.context.policy, state)
        return run

    def messages(self, checkpoint: Checkpoint, state: State) -> list[Message]:
        tables = {name: getattr(state.surveillance, name) for name in _TABLES}
        held = sum(map(len, tables.values()))
        if self._entries > 2 * held + _ENTRIES_A_PAGE or checkpoint.pages > _MAX_PAGES:
            self._stored, self._entries = {name: {} for name in _TABLES}, 0
            checkpoint.pages = checkpoint.pages_crc = 0
        messages = []
        for name, table in tables.items():
            changes = iter(_changes(self._stored[name], table))
            while some := dict(islice(changes, _ENTRIES_A_PAGE)):
                _apply(some, self._stored[name])
                self._entries += len(some)
                messages += [self._page(checkpoint, each) for each in self._packed(name, some)]
        rest = replace(state.surveillance, holdings={}, breaches={})
        checkpoint.keep(replace(state, surveillance=rest))
        return messages + checkpoint_messages(TOPIC, self._owner, checkpoint.encode())

    def _packed(self, name: str, changes: dict[str, Any]) -> Iterator[bytes]:
        text = b"%b\n%b" % (name.encode(), orjson.dumps(changes))
        if len(text) < MAX_RECORD_BYTES * 0.9 or len(changes) == 1:
            yield self._compressor.compress(text, ZstdCompressor.FLUSH_FRAME)
            return
        entries, half = list(changes.items()), len(changes) // 2
        yield from self._packed(name, dict(entries[:half]))
        yield from self._packed(name, dict(entries[half:]))

    def _page(self, checkpoint: Checkpoint, packed: bytes) -> Message:
        owner, number = self._owner.encode(), checkpoint.pages
        value = b"%b %d %b %d\n%b" % (_PAGE, FORMAT_VERSION, owner, number, packed)
        checkpoint.pages, checkpoint.pages_crc = number + 1, zlib.crc32(value, checkpoint.pages_crc)
        return Message(TOPIC, value, b"%b/positions/%d" % (owner, number))

    async def _read_pages(
        self, reader: Reader, tp: TopicPartition, checkpoint: Checkpoint
    ) -> list[bytes]:
        missing = {b"%d" % number for number in range(checkpoint.pages)}
        pages, crc = [b""] * checkpoint.pages, 0

        def read_back(value: bytes) -> bool | None:
            words = label_of(value)
            if words[0::2] == [_PAGE, self._owner.encode()] and words[-1] in missing:
                missing.remove(words[-1])
                pages[int(words[-1])] = value
            return None if missing else True

        if missing:
            await last(reader, tp, read_back)
        for page in pages:
            crc = zlib.crc32(page, crc)
        if missing or crc != checkpoint.pages_crc:
            raise DamagedCheckpoint("some of its positions are missing or changed")
        return pages


def _changes(stored: dict[str, Any], table: dict[str, Any]) -> list[tuple[str, Any]]:
    if stored == table:
        return []
    gone = [(key, None) for key in stored if key not in table]
    return gone + [(key, value) for key, value in table.items() if stored.get(key) is not value]


def _apply(changes: dict[str, Any], table: dict[str, Any]) -> None:
    for key, value in changes.items():
        if value is None:
            table.pop(key, None)
        else:
            table[key] = value
