"""Rebuilds a lost checkpoint, by taking the steps of its Business Day again."""

from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date

from monitor.audit.history import commit_start, journal_from
from monitor.engine.context import Record
from monitor.engine.records import is_decision
from monitor.engine.state import State
from monitor.journal.chain import parse
from monitor.journal.checkpoint import DamagedCheckpoint
from monitor.journal.entries import Entry
from monitor.journal.rerun import RELEASE, Rerun
from monitor.journal.steps import Run
from monitor.log.base import Log, Reader
from monitor.log.scan import last, rows

# How a decision changes the number of holds that stand.
_HOLDS = {"halt": 1, "release": -1, "resume": -1}


async def rebuild(log: Log, reader: Reader, latest: Entry) -> Run:
    """The run as it stood after `latest`. Raises `DamagedCheckpoint` and `OffsetGone`."""
    day = date.fromisoformat(latest["business_day"])
    start: Entry | None = None
    async for entry in journal_from(log, reader, day):
        if entry and "snapshot" in entry:
            start = entry
    if start is None:
        raise DamagedCheckpoint(f"the first journal entry of {day} is missing")
    rerun = Rerun(reader, start)
    standing = _standing(rerun.run.engine.state)
    published = {} if start["release"] == RELEASE else await _published(log, reader, start)
    async for entry in journal_from(log, reader, day):
        if entry and entry["commit"] >= start["commit"]:
            if entry["prev_hash"] != rerun.run.checkpoint.heads.get("audit"):
                gap = f"the audit trail has a gap before commit {entry['commit']}"
                raise DamagedCheckpoint(gap)
            await rerun.repeat(entry, published.get(entry["commit"], ()))
    state = rerun.run.engine.state
    seq = (await last(reader, log.partition_of("decisions"), parse) or {}).get("seq", 0)
    if not rerun.is_exact:
        for each in (each for records in published.values() for each in records):
            if is_decision(each):
                standing[each["product"], each["rule"]] += _HOLDS.get(each["action"], 0)
        # Today's rules may have decided otherwise on the way, if they end with the same halts.
        if standing != _standing(state):
            raise DamagedCheckpoint(
                f"today's rules do not give the halts that haltmon {rerun.release} left standing. "
                "That release can rebuild it"
            )
        state.seq = seq
        # Renaming alerts went behind the engine's back, so a new one takes the state over.
        rerun.run.checkpoint.keep(state)
        return Run(replace(rerun.run.checkpoint, policy=rerun.recorded_policy))
    if seq != state.seq:
        raise DamagedCheckpoint("running the day again does not give its decisions")
    return rerun.run


def _standing(state: State) -> Counter[tuple[str, str]]:
    return Counter((hold.product, hold.rule) for hold in state.holds)


async def _published(log: Log, reader: Reader, start: Entry) -> dict[int, list[Record]]:
    """The decisions and alerts of each commit from `start` on."""
    by_commit = defaultdict(list)
    for tp in map(log.partition_of, ("decisions", "alerts")):
        first = await commit_start(reader, tp, start["commit"])
        async for row in rows(reader, tp, first, (await reader.ends([tp]))[tp]):
            if (record := parse(row[1])) and "commit" in record:
                by_commit[record["commit"]].append(record)
    return by_commit
