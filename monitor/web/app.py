"""Puts the routes together behind the gate."""

from pathlib import Path

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse
from fastapi.security import HTTPBearer
from fastapi.staticfiles import StaticFiles
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from monitor.daemon.instance import Instance
from monitor.log.base import LogError
from monitor.market.errors import InvalidInput
from monitor.web.access.callers import Callers
from monitor.web.access.links import OneTimeLink
from monitor.web.commands import command_routes
from monitor.web.downloads import download_routes
from monitor.web.gate import API
from monitor.web.history import Days
from monitor.web.history_routes import history_routes
from monitor.web.live import Live
from monitor.web.schemas import Health, json_response, problems
from monitor.web.sign_in import sign_in_routes
from monitor.web.views import board_routes

_HERE = Path(__file__).parent


def build_app(
    instance: Instance, callers: Callers, live: Live, link: OneTimeLink | None = None
) -> FastAPI:
    app = FastAPI(
        title="haltmon",
        version="1",
        summary="The Help Desk's view of VX halts, and its commands.",
        openapi_url=f"{API}/openapi.json",
        # These pages load their scripts from other hosts.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    # The gate checks the token. This only puts it in the description.
    described = [Depends(HTTPBearer(auto_error=False, scheme_name="token"))]
    days = Days(instance)
    for routes in (
        board_routes(instance, callers, live),
        history_routes(instance, days),
        download_routes(days),
        command_routes(instance),
    ):
        app.include_router(routes, prefix=API, dependencies=described, responses=problems(401, 429))
    app.include_router(sign_in_routes(callers, instance.settings.http.session_hours, link))
    _add_probes(app, instance)
    _add_console(app)
    for error in (RequestValidationError, InvalidInput, LogError):
        app.add_exception_handler(error, _explain)
    return app


def _add_probes(app: FastAPI, instance: Instance) -> None:
    not_ready = {"model": Health, "description": "Decisions cannot be relied on from here"}

    @app.get("/healthz", tags=["probes"])
    async def healthz() -> dict[str, str]:
        """The process is alive."""
        return {"status": "ok"}

    @app.get("/readyz", tags=["probes"], response_model=Health, responses={503: not_ready})
    async def readyz() -> Response:
        """Some instance is deciding, and this one sees it."""
        health = instance.health()
        return json_response(health, 200 if health["deciding"] else 503)

    @app.get("/metrics", tags=["probes"], response_class=Response)
    async def metrics() -> Response:
        """Prometheus metrics."""
        return Response(generate_latest(instance.registry), media_type=CONTENT_TYPE_LATEST)


def _add_console(app: FastAPI) -> None:
    @app.get("/", include_in_schema=False)
    async def console() -> Response:
        return FileResponse(_HERE / "console" / "index.html")

    # What the sign-in page needs is in static/, which the gate leaves open.
    for folder in ("static", "console"):
        app.mount(f"/{folder}", StaticFiles(directory=_HERE / folder))


async def _explain(request: Request, error: Exception) -> Response:
    """FastAPI's own answer would quote the input, which may be a password."""
    message = str(error)
    if isinstance(error, RequestValidationError):
        message = "; ".join(f"{each['loc'][-1]}: {each['msg']}" for each in error.errors())
    return json_response({"detail": message}, 503 if isinstance(error, LogError) else 422)
