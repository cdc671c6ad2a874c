"""The routes that show the present: status, alerts and the live stream."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse

from monitor.daemon.instance import Instance
from monitor.market.errors import shown
from monitor.web import schemas
from monitor.web.access.callers import Callers, caller_of
from monitor.web.live import MAX_STREAMS, MAX_STREAMS_EACH, Live, alerts_of, status_of
from monitor.web.schemas import json_response, problems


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
