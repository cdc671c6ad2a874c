"""The routes that only look: status, alerts, the live stream, history and the chart."""

import asyncio
import time
from datetime import date
from typing import Annotated

import orjson
from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse

from monitor.daemon.instance import Instance
from monitor.market.calendar import Calendar
from monitor.market.errors import InvalidInput, shown
from monitor.market.symbols import VX, product_name
from monitor.market.times import parse_date, parse_ts, ts_text
from monitor.web import history, schemas
from monitor.web.access.callers import Callers, caller_of
from monitor.web.live import MAX_STREAMS, MAX_STREAMS_EACH, Live, alerts_of, status_of
from monitor.web.schemas import json_response, problems

_SEARCHED = ",".join(each for each in history.TYPES if each != "sample")
_SAMPLE_FIELDS = ("ts", "symbol", "bid", "ask", "settlement", "thresholds", "index", "levels")
_PATIENCE_SECONDS = 30

_Day = Annotated[str, Query(description="A Business Day. The default is the current one")]


def _words(description: str) -> object:
    return Query(description=description, max_length=200)


def board_routes(instance: Instance, callers: Callers, live: Live) -> APIRouter:
    router = APIRouter(tags=["board"])

    @router.get("/status", response_model=schemas.Status)
    async def status() -> Response:
        """Products, rules, distances and feeds. It is current only if `health.deciding`."""
        return json_response(status_of(instance))

    @router.get("/alerts", response_model=schemas.Alerts, responses=problems(422, 503))
    async def alerts(
        closed: Annotated[bool, Query(description="Add those closed most recently")] = False,
    ) -> Response:
        """The alert queue."""
        if instance.view.checkpoint is None:
            raise HTTPException(503, f"the queue is not known: {instance.problem()}")
        return json_response({"alerts": [a for a in alerts_of(instance) if closed or a["open"]]})

    @router.get("/alerts/{id}", response_model=schemas.Alert, responses=problems(404, 422))
    async def alert(id: str) -> Response:
        """One alert in the queue. An escalation's or a reminder's id leads to its alert."""
        for each in alerts_of(instance):
            if each["id"] == id.partition(".")[0]:
                return json_response(each)
        raise HTTPException(404, f"no alert {shown(id)} is in the queue; search the history")

    @router.get(
        "/stream",
        response_class=StreamingResponse,
        responses={200: {"content": {"text/event-stream": {}}}},
    )
    async def stream(request: Request) -> Response:
        """Server-sent events: `status`, `alerts`, `role_changed` and `signed_out`."""
        caller = caller_of(request)
        if not live.has_room(caller.user):
            limits = f"at most {MAX_STREAMS} streams may be open, {MAX_STREAMS_EACH} for one user"
            raise HTTPException(429, limits, {"Retry-After": "5"})

        def role_now() -> str | None:
            try:
                return callers.identify(request).role
            except HTTPException:
                return None

        # The header tells nginx to pass each event on at once.
        events, headers = live.events(caller.user, role_now), {"X-Accel-Buffering": "no"}
        return StreamingResponse(events, headers=headers, media_type="text/event-stream")

    return router


def history_routes(instance: Instance) -> APIRouter:
    router = APIRouter(tags=["history"], responses=problems(422, 503))
    days, calendar = history.Days(instance), Calendar(instance.settings.policy.calendar)

    def day_named(day: str) -> date:
        if day:
            return parse_date(day, "day")
        engine = instance.view.engine()
        return engine.state.day.date if engine else calendar.session_at(time.time_ns()).day

    async def search(day: date, query: history.Query, most: int) -> tuple[list[history.Entry], int]:
        try:
            return await asyncio.wait_for(days.search(day, query, most), _PATIENCE_SECONDS)
        except TimeoutError:
            raise HTTPException(503, "the day is still being read; ask again") from None

    @router.get("/history", response_model=schemas.History)
    async def search_history(
        day: _Day = "",
        type: Annotated[str, _words(f"Any of {', '.join(history.TYPES)}, with commas")] = _SEARCHED,
        kind: Annotated[str, _words("A record's type, kind, action, rule or change")] = "",
        product: Annotated[str, _words("A product's code")] = "",
        text: Annotated[str, _words("Found in the text, reason, note, user or id")] = "",
        before: Annotated[str, _words("The `next` of the page before")] = "",
        limit: Annotated[int, Query(ge=1, le=1000)] = 200,
    ) -> Response:
        """Search one Business Day's records."""
        types = [each.strip() for each in (type or _SEARCHED).lower().split(",")]
        if unknown := [each for each in types if each not in history.TYPES]:
            known = ", ".join(history.TYPES)
            raise InvalidInput(f"type must be any of {known}, not {shown(unknown[0])}")
        query = history.Query(
            types, kind.strip().lower(), product_name(product), text.strip().casefold(), before
        )
        asked = day_named(day)
        found, omitted = await search(asked, query, limit + 1)
        return json_response(
            {
                "day": asked.isoformat(),
                "records": [orjson.Fragment(entry.value) for entry in found[:limit]],
                "next": found[limit - 1].place if len(found) > limit else None,
                "omitted": omitted,
            }
        )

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
            found, _ = await search(day, history.Query(["decision"], text=id), 10)
            for entry in found:
                if orjson.loads(entry.value)["id"] == id:
                    return json_response(orjson.Fragment(entry.value))
        raise HTTPException(404, f"no decision {shown(id)} was found")

    @router.get("/chart", response_model=schemas.Chart)
    async def chart(
        day: _Day = "", since: Annotated[str, _words("Only samples from this time on")] = ""
    ) -> Response:
        """The front month and the S&P 500 against their triggers, and when VX was halted."""
        asked, most = day_named(day), history.KEPT_OF_A_KIND
        after = ts_text(parse_ts(since, "since")) if since else ""
        samples, _ = await search(asked, history.Query(["sample"], after=after), most)
        decisions, _ = await search(asked, history.Query(["decision"], product=VX), most)
        sampled = (orjson.loads(entry.value) for entry in reversed(samples))
        decided = (orjson.loads(entry.value) for entry in reversed(decisions))
        return json_response(
            {
                "day": asked.isoformat(),
                "samples": [{name: each[name] for name in _SAMPLE_FIELDS} for each in sampled],
                "halts": [
                    {
                        "id": each["evidence"]["halt"],
                        "rule": each["rule"],
                        "since": each["evidence"]["halted_at"],
                        "until": each["ts"],
                    }
                    for each in decided
                    if each["action"] in ("release", "resume")
                ],
            }
        )

    return router
