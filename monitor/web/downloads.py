"""A Business Day's report and CSV as files, the same as `haltmon report` and `audit export`."""

import asyncio
import io
from collections.abc import Callable
from contextlib import aclosing
from datetime import date

from fastapi import APIRouter, HTTPException, Response

from monitor.audit.export import write_csv
from monitor.audit.report import render_report
from monitor.engine.context import Record
from monitor.journal.chain import OUTPUT_CHAINS
from monitor.market.times import parse_date
from monitor.web.history import Days
from monitor.web.schemas import problems

# The file is made in the daemon's memory.
MAX_RECORDS = 100_000
_MAX_WAITING = 5


def _report(records: list[Record], day: date) -> str:
    return render_report(records, f"VX halts: Business Day {day}")


def _csv(records: list[Record], day: date) -> str:
    output = io.StringIO(newline="")
    write_csv(records, output)
    return output.getvalue()


async def _read(days: Days, day: date) -> list[Record]:
    records = []
    async with aclosing(days.whole(day, OUTPUT_CHAINS)) as whole:
        async for record in whole:
            records.append(record)
            if len(records) > MAX_RECORDS:
                too_many = f"Business Day {day} has more than {MAX_RECORDS:,} records"
                raise HTTPException(422, f"{too_many}; use haltmon report or haltmon audit export")
    if not records:
        raise HTTPException(404, f"nothing is recorded for Business Day {day}")
    return sorted(records, key=lambda record: str(record.get("ts")))


def download_routes(days: Days) -> APIRouter:
    router = APIRouter(tags=["history"], responses=problems(404, 422, 503))
    places, one_at_a_time = asyncio.Semaphore(_MAX_WAITING), asyncio.Lock()

    async def file(named: str, kind: str, write: Callable[[list[Record], date], str]) -> Response:
        day = parse_date(named, "day")
        if places.locked():
            raise HTTPException(429, "too many downloads at once", {"Retry-After": "5"})
        async with places, one_at_a_time:
            text = await asyncio.to_thread(write, await _read(days, day), day)
        headers = {"Content-Disposition": f'attachment; filename="haltmon-{day}.{kind}"'}
        return Response(text, headers=headers, media_type=f"text/{kind}")

    @router.get("/days/{day}/report", response_class=Response)
    async def report(day: str) -> Response:
        """The day's incident report, as one HTML file."""
        return await file(day, "html", _report)

    @router.get("/days/{day}/csv", response_class=Response)
    async def csv(day: str) -> Response:
        """The day's records, for a spreadsheet."""
        return await file(day, "csv", _csv)

    return router
