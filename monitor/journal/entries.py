"""The journal: one entry for each commit, with the steps that led to it.

An entry that is too large for a record is written as several `journal_part` records, in the same
transaction. Their `data`, joined and decoded from base64, is the entry with its hash.
"""

import base64
from collections.abc import AsyncIterable, AsyncIterator
from typing import Any

import orjson

from monitor.journal.chain import is_intact, parse
from monitor.journal.checkpoint import Checkpoint, DamagedCheckpoint, NewerFormat
from monitor.journal.limits import MAX_RECORD_BYTES, pieces
from monitor.journal.steps import Batch, Step
from monitor.log.base import Reader, TopicPartition
from monitor.log.scan import last

FORMAT_VERSION = 2

Entry = dict[str, Any]

_PART_START = b'{"type":"journal_part",'


def read_entry(value: bytes) -> Entry | None:
    """None for a value that has been changed, or is no entry."""
    entry = parse(value)
    if entry is None or entry.get("type") != "journal" or not is_intact(value):
        return None
    if entry["version"] > FORMAT_VERSION:
        raise NewerFormat(f"the audit trail has format {entry['version']}; upgrade haltmon")
    return entry


def entry_records(entry: Entry, sealed: bytes) -> list[bytes]:
    """Each part names its commit and Business Day, because the journal is searched by those."""
    if len(sealed) <= MAX_RECORD_BYTES:
        return [sealed]
    data = list(pieces(base64.b64encode(sealed)))
    label = {"type": "journal_part", "version": FORMAT_VERSION, "parts": len(data)}
    label |= {name: entry[name] for name in ("commit", "business_day")}
    return [orjson.dumps(label | {"part": n, "data": each.decode()}) for n, each in enumerate(data)]


def _part(value: bytes) -> Entry | None:
    part = parse(value) if value.startswith(_PART_START) else None
    if part is None or any(type(part.get(name)) is not int for name in ("part", "parts")):
        return None
    return part


class EntryParts:
    """Gathers entries from the journal's values, as they were written."""

    def __init__(self) -> None:
        self._parts: list[Entry] = []

    def add(self, value: bytes) -> bytes | None:
        """The sealed entry that this value is or ends.

        Parts that are changed, missing or out of turn give a value that `read_entry` refuses.
        """
        part, parts, self._parts = _part(value), self._parts, []
        if part is None:
            return b"" if parts else value
        if part["part"] != len(parts):
            return b""
        parts.append(part)
        if len(parts) < part["parts"]:
            self._parts = parts
            return None
        return _joined(parts)


def _joined(parts: list[Entry]) -> bytes:
    try:
        sealed = base64.b64decode("".join(part["data"] for part in parts), validate=True)
    except (KeyError, TypeError, ValueError):
        return b""
    # The entry's hash does not cover the parts' own fields.
    entry = parse(sealed) or {}
    label = {name: entry.get(name) for name in ("version", "commit", "business_day")}
    label["parts"] = len(parts)
    return sealed if all(label.items() <= part.items() for part in parts) else b""


async def whole_entries(values: AsyncIterable[bytes]) -> AsyncIterator[bytes]:
    parts = EntryParts()
    async for value in values:
        if (sealed := parts.add(value)) is not None:
            yield sealed


async def last_entry(reader: Reader, tp: TopicPartition) -> Entry | None:
    """The newest entry that is intact."""
    parts: list[Entry] = []

    def read_back(value: bytes) -> Entry | None:
        if (part := _part(value)) is None:
            return read_entry(value)
        if part["part"] == part["parts"] - 1:
            parts.clear()
        parts.insert(0, part)
        return read_entry(_joined(parts)) if part["part"] == 0 else None

    return await last(reader, tp, read_back)


def snapshot_text(checkpoint: bytes) -> str:
    return base64.b64encode(checkpoint).decode()


def snapshot_of(entry: Entry) -> Checkpoint:
    """The checkpoint from just before the entry's steps. Each Business Day's first has one."""
    if "snapshot" not in entry:
        raise DamagedCheckpoint(f"the journal entries before commit {entry['commit']} are missing")
    return Checkpoint.decode(base64.b64decode(entry["snapshot"]))


class Steps:
    """The steps since the last commit. Reads are joined where that cannot change their order."""

    def __init__(self) -> None:
        self.taken: list[Step] = []
        self._last_ts = 0

    def add(self, step: Step, batch: Batch | None) -> None:
        previous = self.taken[-1] if self.taken else {}
        if batch and "read" in previous:
            one_partition = len(step["read"].keys() | previous["read"].keys()) == 1
            if one_partition or batch.first_ts > self._last_ts:
                previous["read"] |= step["read"]
                for name, runs in step.get("arrived", {}).items():
                    previous.setdefault("arrived", {}).setdefault(name, []).extend(runs)
                self._last_ts = max(self._last_ts, batch.last_ts)
                return
        self.taken.append(step)
        self._last_ts = batch.last_ts if batch else 0
