"""Archives every Business Day that has ended, oldest first, and removes old market data."""

import time
from collections.abc import AsyncIterator
from datetime import date, timedelta
from pathlib import Path

from monitor.audit.archive import keys
from monitor.audit.archive.contents import contents_of
from monitor.audit.archive.cursor import ArchiveCursor, load_cursor
from monitor.audit.archive.expiry import first_expiry
from monitor.audit.archive.layout import file_name
from monitor.audit.archive.log import open_archive
from monitor.audit.archive.outcomes import DayFailed, Finished, Outcome, Progress
from monitor.audit.archive.verify import verify_archive
from monitor.audit.archive.write import CannotWrite, kept_part, write_archive
from monitor.audit.history import first_day_from, journal_from
from monitor.config import ConfigError
from monitor.config.settings import Settings
from monitor.journal.checkpoint import OWNER, Checkpoint, DamagedCheckpoint
from monitor.journal.checkpoint_parts import last_checkpoint
from monitor.journal.entries import Entry, snapshot_of
from monitor.log.base import Log, LogError, Reader, Span
from monitor.log.embedded import EmbeddedLog
from monitor.market.times import DAY, HOUR, ts_text

_MARKET_FEEDS = ("vx", "emini", "index")
_ONE_DAY = timedelta(days=1)


async def catch_up(settings: Settings, log: Log, folder: Path) -> AsyncIterator[Outcome]:
    """The last outcome is `Finished`. Raises `LogError` and `DamagedCheckpoint`."""
    async with log.reader() as reader:
        latest = await last_checkpoint(reader, log.partition_of("checkpoint"), OWNER)
        if latest is None:
            raise DamagedCheckpoint("the daemon has no checkpoint")
        work = _CatchUp(settings, log, reader, folder, latest)
        async for outcome in work.run():
            yield outcome


class _CatchUp:
    def __init__(
        self, settings: Settings, log: Log, reader: Reader, folder: Path, latest: Checkpoint
    ) -> None:
        self._settings, self._log, self._reader = settings, log, reader
        self._folder, self._latest = folder, latest
        context = latest.engine().context
        self._today, self._today_ends = context.state.day.date, context.day_ends
        self._cursor = ArchiveCursor(since=self._today)

    async def run(self) -> AsyncIterator[Outcome]:
        if stored := await load_cursor(self._log, self._reader):
            self._cursor = stored
        else:
            await self._cursor.save(self._log)
        cursor, error = self._cursor, None
        try:
            # Now, so that a wrong key or folder shows on the first day and not at its end.
            key_file = self._settings.archive.key_file
            self._key = keys.private_key(key_file) if key_file else None
            self._folder.mkdir(parents=True, exist_ok=True)
            while (day := await self._day_after(cursor.archived_through)) < self._today:
                yield await self._archive(day)
                cursor.archived_through = day
                await cursor.save(self._log)
            async for outcome in self._remove_old_market_data():
                yield outcome
        except (CannotWrite, ConfigError, LogError) as cause:
            error = str(cause)
        except OSError as cause:
            error = f"cannot use {cause.filename or self._folder}: {cause.strerror}"
        yield Finished(cursor.archived_through, cursor.failed_at, error, await self._risk())

    async def _day_after(self, day: date) -> date:
        return await first_day_from(self._log, self._reader, day + _ONE_DAY) or self._today

    async def _opening_entry(self, day: date) -> Entry:
        """The first journal entry of `day` or later. It is also the last of the day before."""
        return await anext(journal_from(self._log, self._reader, day), None) or {"commit": 0}

    def _path(self, day: date) -> Path:
        return self._folder / file_name(self._settings.prefix, day)

    async def _archive(self, day: date) -> Progress | DayFailed:
        if day < self._cursor.since and not await self._has_input(day):
            return Progress(f"Business Day {day} lost its input before archiving was turned on")
        if problem := await self._ensure_archived(day):
            self._cursor.failed_at = time.time()
            return DayFailed(f"Business Day {day} does not verify, and has no archive: {problem}")
        return Progress(f"Business Day {day} is archived and verified in {self._path(day)}")

    async def _has_input(self, day: date) -> bool:
        try:
            contents = await contents_of(self._log, self._reader, day)
        except DamagedCheckpoint:
            return True
        for tp, span in contents.inputs.items() if contents else ():
            if await kept_part(self._log, self._reader, tp, span) != span:
                return False
        return True

    async def _ensure_archived(self, day: date) -> str | None:
        """Return why the day does not verify, if it does not."""
        path = self._path(day)
        if path.exists():
            # An earlier leader may have written it, and stopped before it could say so.
            found = await verify_archive(path)
            closing = await self._opening_entry(day + _ONE_DAY)
            if found.problem or found.day != day or found.head != closing.get("hash"):
                path.rename(path.with_name(f"{path.name}.replaced-{int(time.time())}"))
            else:
                # One that was made by hand may be unsigned, which only its input can put right.
                lacks_signature = self._key and not (found.signature and found.signature.key)
                if not (lacks_signature and await self._has_input(day)):
                    return None
        verdict, _ = await write_archive(self._log, day, path, self._key)
        return verdict.problem

    async def _remove_old_market_data(self) -> AsyncIterator[Progress]:
        log, cursor = self._log, self._cursor
        keep = self._settings.archive.keep_market_data_days
        if keep is None or not isinstance(log, EmbeddedLog):
            return
        while (self._today - (day := await self._day_after(cursor.removed_through))).days > keep:
            closing = await self._opening_entry(day + _ONE_DAY)
            # Verified again now, because this is about to be the only copy.
            if problem := await self._ensure_archived(day):
                # The day's last commit is the next one's first, so that day's input stays too.
                cursor.removed_through = date.fromisoformat(closing.get("business_day", str(day)))
                yield Progress(f"The market data of Business Day {day} is kept: {problem}")
            else:
                await self._remove(log, day, snapshot_of(closing))
                cursor.removed_through = day
                yield Progress(f"The market data of Business Day {day} is removed from the log")
            await cursor.save(log)

    async def _remove(self, log: EmbeddedLog, day: date, following: Checkpoint) -> None:
        """Remove what the day's archive holds, short of where the following day starts."""
        with open_archive(self._path(day)) as archive:
            held = archive.held
        for tp, each in held.items():
            if following.feeds.get(tp.topic) in _MARKET_FEEDS and str(tp) in following.positions:
                end = min(each.end, following.positions[str(tp)][0])
                await log.remove(tp, Span(each.start, end))

    async def _risk(self) -> str | None:
        if not self._settings.kafka.address:
            return None
        day = await self._day_after(self._cursor.archived_through)
        opening = snapshot_of(await self._opening_entry(day))
        expiry = await first_expiry(self._settings.kafka, self._reader, opening, self._latest)
        # A day that has ended is overdue, and someone needs time to find out why.
        now = time.time_ns()
        needed_until = now + DAY if day < self._today else max(now, self._today_ends) + HOUR
        if expiry is None or expiry[0] > needed_until:
            return None
        return (
            f"Business Day {day} is not archived yet, and Kafka may delete its input "
            f"on {expiry[1]} from {ts_text(expiry[0])[:16]}Z"
        )
