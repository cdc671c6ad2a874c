"""Runs a past Business Day again from its input, and compares it with what was published.

What this release recorded must come out exactly. Another release may have worded and alerted
differently, so of its records the chains are checked, and the decisions are compared in outline.
"""

from collections.abc import AsyncIterator
from datetime import date

import orjson

from monitor.audit.differences import Comparison
from monitor.audit.history import commit_start, day_records, journal_from, newest_commit
from monitor.audit.verdict import Verdict
from monitor.engine.context import Record
from monitor.journal.chain import OUTPUT_CHAINS, PUBLISHING_FIELDS, chain_of, is_intact, parse
from monitor.journal.checkpoint import DamagedCheckpoint
from monitor.journal.entries import Entry
from monitor.journal.rerun import RELEASE, Rerun
from monitor.log.base import Log, OffsetGone, Reader
from monitor.log.scan import rows, wait_until_stable

_SHOWN_CHARS = 300
# After a broker has cut a topic back, the same offsets hold other records.
_LOSSES = ("input_lost", "output_lost")


class Discrepancy(Exception):
    """The first thing found that the record and the second run do not agree on."""


async def verify_day(log: Log, day: date, newest: int | None = None) -> Verdict:
    """`newest` is the last commit made, for a log that has no checkpoint to say so."""
    verdict = Verdict(day)
    async with log.reader() as reader:
        try:
            await _Verifier(log, reader, day, verdict).verify(newest)
        except (Discrepancy, DamagedCheckpoint) as error:
            verdict.problem = str(error)
        except OffsetGone as gone:
            verdict.problem = f"the input is no longer there to run again: {gone}"
        if verdict.problem:
            async for alert in day_records(log, reader, "alerts", day):
                if alert.get("kind") in _LOSSES:
                    verdict.problem += f". The day's {alert['kind']} alert may explain this"
                    break
    return verdict


class _Verifier:
    def __init__(self, log: Log, reader: Reader, day: date, verdict: Verdict) -> None:
        self._log, self._reader, self._verdict = log, reader, verdict
        self._date, self._day = day, day.isoformat()
        self._stored: dict[str, AsyncIterator[tuple[int, bytes]]] = {}
        self._heads: dict[str, str] = {}
        self._comparison = Comparison(self._day)

    async def verify(self, newest: int | None) -> None:
        log, reader, verdict = self._log, self._reader, self._verdict
        # The daemon may be writing. All that is published by now is in the journal read below.
        published = await reader.ends([log.partition_of(chain) for chain in OUTPUT_CHAINS])
        newest = await newest_commit(log, reader) if newest is None else newest
        await wait_until_stable(reader, log.partition_of("audit"))
        rerun, commit, saw_day = None, 0, False
        async for entry in journal_from(log, reader, self._date):
            if entry is None:
                after = f"after commit {commit}" if commit else "at the start of the day"
                raise Discrepancy(f"the journal entry {after} has been changed")
            rerun = rerun or await self._start(entry)
            await self._confirm(entry, rerun)
            commit = entry["commit"]
            saw_day |= entry["business_day"] == self._day
            if entry["business_day"] > self._day:
                verdict.is_complete = True
                break
        if not saw_day and not verdict.confirmed:
            raise Discrepancy(f"nothing is recorded for Business Day {self._day}")
        if not verdict.is_complete and commit < newest:
            raise Discrepancy(f"the journal ends at commit {commit}, but {newest} was made")
        for chain, stored in self._stored.items():
            if (row := await anext(stored, None)) and row[0] < published[log.partition_of(chain)]:
                record = self._linked(chain, row)
                if not verdict.is_complete or record["commit"] <= commit:
                    raise Discrepancy(f"no commit accounts for {_name(record)} on {chain}")
        verdict.differences = self._comparison.differences()

    async def _start(self, entry: Entry) -> Rerun:
        rerun, reader = Rerun(self._reader, entry), self._reader
        self._heads = dict(rerun.run.checkpoint.heads)
        for chain in OUTPUT_CHAINS:
            tp = self._log.partition_of(chain)
            await wait_until_stable(reader, tp)
            start = await commit_start(reader, tp, entry["commit"])
            self._stored[chain] = rows(reader, tp, start, (await reader.ends([tp]))[tp])
        return rerun

    async def _confirm(self, entry: Entry, rerun: Rerun) -> None:
        verdict, commit = self._verdict, entry["commit"]
        if entry["prev_hash"] != self._heads.get("audit"):
            raise Discrepancy(f"the journal has a gap or a changed entry before commit {commit}")
        self._heads["audit"] = verdict.head = entry["hash"]
        release = entry.get("release", rerun.release)
        verdict.releases.add(release)
        if release == RELEASE:
            await self._confirm_exactly(entry, rerun)
        else:
            published = await self._outputs(entry)
            self._comparison.add(published, await rerun.repeat(entry, published))
        verdict.commits += 1

    async def _confirm_exactly(self, entry: Entry, rerun: Rerun) -> None:
        for record in await rerun.repeat(entry):
            if chain := chain_of(record):
                await self._compare(chain, orjson.loads(orjson.dumps(record)))
        if extra := await self._outputs(entry):
            raise Discrepancy(f"{_name(extra[0])} was published, but the input does not give it")

    async def _outputs(self, entry: Entry) -> list[Record]:
        """The entry's records that are not yet read. Each chain must reach the entry's head."""
        records, commit = [], entry["commit"]
        for chain, head in entry["heads"].items():
            while self._heads.get(chain) != head:
                row = await anext(self._stored[chain], None)
                if row is None or (record := self._linked(chain, row))["commit"] != commit:
                    raise Discrepancy(
                        f"{chain} is not as the journal recorded it at commit {commit}"
                    )
                records.append(record)
                self._count(record)
        return records

    async def _compare(self, chain: str, expected: Record) -> None:
        row = await anext(self._stored[chain], None)
        if row is None:
            raise Discrepancy(f"the input gives {_name(expected)}, which is missing from {chain}")
        stored = self._linked(chain, row, expected)
        if difference := _difference(stored, expected):
            raise Discrepancy(f"{_name(stored)} differs: {difference}")
        self._count(stored)

    def _count(self, record: Record) -> None:
        if record.get("business_day") == self._day:
            self._verdict.confirmed[record["type"]] += 1

    def _linked(self, chain: str, row: tuple[int, bytes], due: Record | None = None) -> Record:
        """A stored record, if it is unchanged and follows the one before."""
        offset, value = row
        record, place = parse(value), f"offset {offset} of {chain}"
        due_here = f", where {_name(due)} is due" if due else ""
        if record is None or not is_intact(value) or not isinstance(record.get("commit"), int):
            raise Discrepancy(f"the record at {place} has been changed or added{due_here}")
        if record.get("prev_hash") != self._heads.get(chain):
            raise Discrepancy(f"a record is missing or replaced before {place}{due_here}")
        self._heads[chain] = record["hash"]
        return record


def _name(record: Record) -> str:
    if record.get("type") == "decision":
        what = " ".join(str(record.get(name)) for name in ("action", "product", "rule"))
        return f"decision {record.get('seq')} ({what} at {record.get('ts')})"
    kind = f"{record['kind']} " if "kind" in record else ""
    return f"{record.get('type')} {record.get('id')} ({kind}at {record.get('ts')})"


def _difference(stored: Record, expected: Record) -> str | None:
    """The differing field that says most. An id differs whenever anything else does."""
    names = [name for name in expected | stored if name not in PUBLISHING_FIELDS]
    differing = [name for name in names if stored.get(name) != expected.get(name)]
    if not differing:
        return None
    name = next((name for name in differing if name != "id"), "id")
    was, now = (str(each.get(name))[:_SHOWN_CHARS] for each in (stored, expected))
    return f"its {name} was published as {was!r}, and the input gives {now!r}"
