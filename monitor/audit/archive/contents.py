"""Finds which records of the log a Business Day's proof needs."""

from dataclasses import dataclass
from datetime import date

import orjson

from monitor.audit.archive.layout import CONFIGURATION, OPENING_STATE
from monitor.audit.history import commit_start, day_start, journal_from, newest_commit
from monitor.journal.chain import OUTPUT_CHAINS
from monitor.journal.checkpoint import Position
from monitor.journal.codec import dump_state
from monitor.journal.entries import Entry, snapshot_of
from monitor.log.base import Log, Reader, Span, TopicPartition
from monitor.log.scan import wait_until_stable


@dataclass
class Contents:
    # The day's first journal entry. Its snapshot is the opening state.
    first: Entry
    newest_commit: int
    # The journal and the outputs, by our name for each topic.
    chains: dict[str, Span]
    inputs: dict[TopicPartition, Span]


async def contents_of(log: Log, reader: Reader, day: date) -> Contents | None:
    """None if the journal does not reach the day. Raises `DamagedCheckpoint`."""
    journal = log.partition_of("audit")
    # As in verifying: all that is published by now is in the journal that is read below.
    published = await reader.ends([log.partition_of(chain) for chain in OUTPUT_CHAINS])
    newest = await newest_commit(log, reader)
    await wait_until_stable(reader, journal)
    first = last = None
    read = _InputRead()
    async for entry in journal_from(log, reader, day):
        if entry:
            first, last = first or entry, entry
            read.follow(entry, is_first=entry is first)
            if entry["business_day"] > day.isoformat():
                published = {}
                break
    if first is None or last is None:
        return None
    start = await day_start(reader, journal, day)
    chains = {"audit": Span(start, await commit_start(reader, journal, last["commit"] + 1))}
    for chain in OUTPUT_CHAINS:
        tp = log.partition_of(chain)
        await wait_until_stable(reader, tp)
        end = max(await commit_start(reader, tp, last["commit"] + 1), published.get(tp, 0))
        chains[chain] = Span(await commit_start(reader, tp, first["commit"]), end)
    return Contents(first, newest, chains, read.spans)


class _InputRead:
    def __init__(self) -> None:
        self._positions: dict[str, Position] = {}
        self.spans: dict[TopicPartition, Span] = {}

    def follow(self, entry: Entry, is_first: bool) -> None:
        if is_first:
            self._positions = dict(snapshot_of(entry).positions)
        for step in entry["steps"]:
            for name, at in step.get("seek", {}).items():
                if at:
                    self._positions[name] = at[0], at[1]
            for name, at in step.get("read", {}).items():
                # A record of several events may have been read in part.
                tp, start, end = (
                    TopicPartition.parse(name),
                    self._positions[name][0],
                    at[0] + bool(at[1]),
                )
                before = self.spans.get(tp, Span(start, end))
                self.spans[tp] = Span(min(before.start, start), max(before.end, end))
                self._positions[name] = at[0], at[1]


def readable_copies(first: Entry) -> dict[str, bytes]:
    """What the day's first snapshot holds, as members that a person can read."""
    snapshot = snapshot_of(first)
    state = orjson.loads(dump_state(snapshot.engine().state))
    copies = {
        CONFIGURATION: {"clock": snapshot.clock, **snapshot.policy},
        OPENING_STATE: {"positions": snapshot.positions, "state": state},
    }
    return {name: orjson.dumps(copy, option=orjson.OPT_INDENT_2) for name, copy in copies.items()}
