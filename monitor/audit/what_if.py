"""Runs a recorded Business Day under another configuration."""

from collections.abc import AsyncIterator, Callable
from datetime import date
from typing import Any

from monitor.audit.differences import Comparison
from monitor.audit.history import journal_from, read_day
from monitor.engine.context import Record
from monitor.journal.checkpoint import DamagedCheckpoint
from monitor.journal.entries import Entry, snapshot_of
from monitor.journal.rerun import Rerun
from monitor.journal.steps import Step
from monitor.log.base import Log

Configuration = dict[str, Any]


class WhatIf:
    """The day starts from its recorded opening state, and takes its input as it fell.

    `change` is given each configuration that was in force, and returns the one to use.
    """

    def __init__(
        self, log: Log, day: date, change: Callable[[Configuration], Configuration]
    ) -> None:
        self._log, self._day, self._change = log, day, change
        self.comparison = Comparison(day.isoformat())

    async def records(self) -> AsyncIterator[list[Record]]:
        """The day's records. Raises `DamagedCheckpoint` and `OffsetGone`."""
        day, rerun = self._day.isoformat(), None
        self.comparison.add(await read_day(self._log, self._day, ["decisions"]), ())
        async with self._log.reader() as reader:
            async for entry in journal_from(self._log, reader, self._day):
                if entry is None:
                    raise DamagedCheckpoint("a journal entry has been changed")
                opens = rerun is None or entry.get("release", rerun.release) != rerun.release
                changed = self._changed(entry, opens)
                rerun = rerun or Rerun(reader, changed)
                # Set here, so that an upgrade brings its defaults but not the recorded state.
                rerun.release = entry.get("release", rerun.release)
                made = [
                    each for each in await rerun.repeat(changed) if each.get("business_day") == day
                ]
                self.comparison.add((), made)
                yield made
                if entry["business_day"] > day:
                    return

    def _changed(self, entry: Entry, opens: bool) -> Entry:
        opening: list[Step] = [{"policy": snapshot_of(entry).policy}] if opens else []
        steps = [
            {"policy": self._change(step["policy"])} if "policy" in step else step
            for step in (*opening, *entry["steps"])
        ]
        return entry | {"steps": steps}
