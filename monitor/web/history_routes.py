"""The routes that look back: the search, single records and a day's chart."""

import asyncio
import time
from collections.abc import Awaitable
from datetime import date
from typing import Annotated, TypeVar

import orjson
from fastapi import APIRouter, HTTPException, Query, Response

from monitor.daemon.instance import Instance
from monitor.engine.context import Record
from monitor.market.calendar import Calendar
from monitor.market.errors import InvalidInput, shown
from monitor.market.symbols import VX, product_name
from monitor.market.times import parse_date, parse_ts, ts_text
from monitor.web import history, schemas
from monitor.web.schemas import json_response, problems

_T = TypeVar("_T")

_SEARCHED = ",".join(each for each in history.TYPES if each != "sample")
_SAMPLE_FIELDS = ("ts", "symbol", "bid", "ask", "settlement", "thresholds", "index", "levels")
_PATIENCE_SECONDS = 30


def _words(description: str) -> object:
    return Query(description=description, max_length=200)


_Day = Annotated[str, Query(description="A Business Day. The default is the current one")]
_Types = Annotated[str, _words(f"Any of {', '.join(history.TYPES)}, with commas")]


def _types(text: str) -> list[str]:
    types = [each.strip() for each in (text or _SEARCHED).lower().split(",")]
    if unknown := [each for each in types if each not in history.TYPES]:
        known = ", ".join(history.TYPES)
        raise InvalidInput(f"type must be any of {known}, not {shown(unknown[0])}")
    return types


async def _patiently(reading: Awaitable[_T]) -> _T:
    try:
        return await asyncio.wait_for(reading, _PATIENCE_SECONDS)
    except TimeoutError:
        raise HTTPException(503, "the day is still being read; ask again") from None


def _halts(decisions: list[Record]) -> dict[str, list[Record]]:
    lifted = [
        {
            "id": each["evidence"]["halt"],
            "rule": each["rule"],
            "since": each["evidence"]["halted_at"],
            "until": each["ts"],
            "voided": each.get("voided", False),
        }
        for each in decisions
        if each["action"] in ("release", "resume")
    ]
    over = {each["id"] for each in lifted}
    standing = [
        {"id": each["id"], "rule": each["rule"], "since": each["ts"]}
        for each in decisions
        if each["action"] == "halt" and each["id"] not in over
    ]
    return {"halts": lifted, "standing": standing}


def history_routes(instance: Instance, days: history.Days) -> APIRouter:
    router = APIRouter(tags=["history"], responses=problems(422, 503))
    calendar = Calendar(instance.settings.policy.calendar)

    def day_named(day: str) -> date:
        if day:
            return parse_date(day, "day")
        engine = instance.view.engine()
        return engine.state.day.date if engine else calendar.session_at(time.time_ns()).day

    async def oldest_first(day: date, query: history.Query) -> list[Record]:
        found, _ = await _patiently(days.search(day, query, history.KEPT_OF_A_KIND))
        return [orjson.loads(entry.value) for entry in reversed(found)]

    @router.get("/history", response_model=schemas.History)
    async def search_history(
        *,
        day: _Day = "",
        since: Annotated[str, _words("Go back from `day` as far as this Business Day")] = "",
        type: _Types = _SEARCHED,
        kind: Annotated[str, _words("A record's type, kind, action, rule or change")] = "",
        product: Annotated[str, _words("A product's code")] = "",
        text: Annotated[str, _words("Found in the text, reason, note, user or id")] = "",
        open: Annotated[bool, Query(description="Only findings with no disposition")] = False,
        before: Annotated[str, _words("The `next` of the page before")] = "",
        limit: Annotated[int, Query(ge=1, le=1000)] = 200,
    ) -> Response:
        """Search the records of a Business Day, or of several. Page on until `next` is null."""
        engine, last = instance.view.engine(), day_named(day)
        groups = engine.state.findings.open.values() if engine else ()
        open_ids = {each for group in groups for each in group.ids}
        first = parse_date(since, "since") if since else last
        if first > last:
            raise InvalidInput(f"since must not be after the last day searched, {last}")
        if open and not (since or day):
            first = min([last, *(date.fromisoformat(group.since) for group in groups)])
        query = history.Query(
            ["finding"] if open else _types(type),
            kind.strip().lower(),
            product_name(product),
            text.strip().casefold(),
            before,
            ids=open_ids if open else None,
        )
        page = await _patiently(days.page(first, last, query, limit))
        findings = (entry.id for entry in page.entries if entry.kinds[0] == "finding")
        return json_response(
            {
                "day": last,
                "records": [orjson.Fragment(entry.value) for entry in page.entries],
                "next": page.next,
                "omitted": page.omitted,
                "earliest_day": page.earliest_day,
                "open_findings": [each for each in findings if each in open_ids],
            }
        )

    @router.get("/records/{id}", response_model=schemas.Object, responses=problems(404))
    async def record(id: str, day: _Day = "", type: _Types = _SEARCHED) -> Response:
        """One record of a Business Day. A finding and its alert share an id, so give `type`."""
        asked = day_named(day)
        if found := await _patiently(days.record(asked, _types(type), id)):
            return json_response(found)
        raise HTTPException(404, f"no record {shown(id)} was found on Business Day {asked}")

    @router.get("/decisions/{id}", response_model=schemas.Object, responses=problems(404))
    async def decision(
        id: str, ts: Annotated[str, _words("Its time, if before this Business Day")] = ""
    ) -> Response:
        """One decision, with its evidence. A hold's id is that of the decision that placed it."""
        candidates = [day_named("")]
        if ts:
            # Hours that the desk has lengthened keep the day before going.
            scheduled = calendar.session_at(parse_ts(ts)).day
            candidates += [scheduled, calendar.previous_business_day(scheduled)]
        for day in candidates:
            if found := await _patiently(days.record(day, ["decision"], id)):
                return json_response(found)
        raise HTTPException(404, f"no decision {shown(id)} was found")

    @router.get("/chart", response_model=schemas.Chart)
    async def chart(
        day: _Day = "", since: Annotated[str, _words("Only samples from this time on")] = ""
    ) -> Response:
        """The front month and the S&P 500 against their triggers, and when VX was halted."""
        asked, after = day_named(day), ts_text(parse_ts(since, "since")) if since else ""
        samples = await oldest_first(asked, history.Query(["sample"], after=after))
        decisions = await oldest_first(asked, history.Query(["decision"], product=VX))
        shown_samples = [{name: each[name] for name in _SAMPLE_FIELDS} for each in samples]
        return json_response({"day": asked, "samples": shown_samples, **_halts(decisions)})

    return router
