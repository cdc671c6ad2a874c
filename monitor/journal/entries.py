"""The journal: one entry for each commit, with the steps that led to it."""

import base64
from typing import Any

from monitor.journal.chain import is_intact, parse
from monitor.journal.checkpoint import Checkpoint, DamagedCheckpoint, NewerFormat
from monitor.journal.steps import Batch, Step

FORMAT_VERSION = 1

Entry = dict[str, Any]


def read_entry(value: bytes) -> Entry | None:
    """None for a value that has been changed, or is no entry."""
    entry = parse(value)
    if entry is None or entry.get("type") != "journal" or not is_intact(value):
        return None
    if entry["version"] > FORMAT_VERSION:
        raise NewerFormat(f"the audit trail has format {entry['version']}; upgrade haltmon")
    return entry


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
        if batch and step.keys() == previous.keys() == {"read"}:
            one_partition = len(step["read"].keys() | previous["read"].keys()) == 1
            if one_partition or batch.first_ts > self._last_ts:
                previous["read"] |= step["read"]
                self._last_ts = max(self._last_ts, batch.last_ts)
                return
        self.taken.append(step)
        self._last_ts = batch.last_ts if batch else 0
