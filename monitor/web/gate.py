"""What every request passes before it reaches a route. A route is closed unless listed here."""

import asyncio
from contextlib import suppress
from urllib.parse import urlsplit

import orjson
from fastapi import HTTPException, Request, Response
from fastapi.responses import JSONResponse, RedirectResponse
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from monitor.config.common import split_address
from monitor.config.http import HttpSettings
from monitor.market.errors import shown
from monitor.web.access.callers import TOKEN, Callers, as_address
from monitor.web.throttle import Throttle

API = "/api/v1"
MAX_BODY_BYTES = 65_536
_BODY_SECONDS = 10
_BURST_SECONDS = 20

_PROBES = ("/healthz", "/readyz", "/metrics")
_SIGN_IN = (("GET", "/sign-in"), ("POST", f"{API}/session"))
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Gate:
    def __init__(self, app: ASGIApp, callers: Callers, settings: HttpSettings) -> None:
        self._app, self._callers = app, callers
        rate = settings.requests_per_second
        refusal = f"more than {rate:g} requests a second"
        self._throttle = Throttle(rate, max(1, rate * _BURST_SECONDS), refusal)
        named = (
            settings.address,
            urlsplit(settings.public_url or "//localhost").netloc,
            *settings.hosts,
        )
        self._hosts = {"localhost", *map(_host_name, named)}
        # A page that rebinds its name to our address gets no cookie. It gains only where the
        # address itself confers something: reach to loopback, or the trust of a proxy.
        bound = split_address(settings.address)[0]
        is_local = bound == "localhost" or getattr(as_address(bound), "is_loopback", False)
        self._checks_host = bool(is_local or settings.hosts or settings.user_header)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        # Only a stopping server cancels a request, and uvicorn would log that as a fault.
        with suppress(asyncio.CancelledError, ClientDisconnect):
            app = self._app
            try:
                if scope["path"] not in _PROBES:
                    receive = await self._admit(Request(scope, receive))
            except HTTPException as refusal:
                app = _refusal_for(scope["path"], refusal)
            await app(scope, receive, send_guarded)

    async def _admit(self, request: Request) -> Receive:
        self._check_host(request)
        await self._callers.refresh()
        path, address = request.scope["path"], self._callers.address(request)
        is_open = (request.method, path) in _SIGN_IN or path.startswith("/static/")
        try:
            request.state.caller = caller = self._callers.identify(request)
        except HTTPException:
            request.state.caller = None
            self._throttle.take(("address", address))
            if not is_open:
                raise
        else:
            self._throttle.take(("user", caller.user))
        if request.method in ("GET", "HEAD"):
            return request.receive
        if not request.state.caller or request.state.caller.by != TOKEN:
            _check_origin(request, needs_header=not is_open)
        return _replaying(await _json_body(request), request.receive)

    def _check_host(self, request: Request) -> None:
        name = _host_name(request.headers.get("host", ""))
        if self._checks_host and name not in self._hosts and not as_address(name):
            raise HTTPException(421, f"the host name {shown(name)} is not in http.hosts")


def _host_name(host: str) -> str:
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    return name.lower().rstrip(".")


def _check_origin(request: Request, *, needs_header: bool) -> None:
    """A browser attaches cookies to other sites' requests too, but says where each came from."""
    headers = request.headers
    site, origin = headers.get("sec-fetch-site"), headers.get("origin")
    if site is not None:
        is_ours = site in ("same-origin", "none")
    else:
        is_ours = origin is None or origin.partition("://")[2] == headers.get("host")
    if not is_ours:
        raise HTTPException(403, "a request from another site is refused")
    # Another site cannot add a header without our leave, and we never give it.
    if needs_header and "x-requested-with" not in headers:
        raise HTTPException(403, "without an API token, a change needs X-Requested-With")


async def _json_body(request: Request) -> bytes:
    too_large = HTTPException(413, f"a request's body is at most {MAX_BODY_BYTES:,} bytes")
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise too_large
    body = b""
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            async for chunk in request.stream():
                if len(body := body + chunk) > MAX_BODY_BYTES:
                    raise too_large
    except TimeoutError:
        raise HTTPException(408, f"the body did not arrive in {_BODY_SECONDS} s") from None
    if not body:
        return body
    if request.headers.get("content-type", "").split(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "send the body as Content-Type: application/json")
    try:
        # FastAPI's parser accepts NaN, lone surrogates and huge integers, which the log does not.
        return orjson.dumps(orjson.loads(body.removeprefix(b"\xef\xbb\xbf")))
    except (orjson.JSONDecodeError, orjson.JSONEncodeError) as error:
        raise HTTPException(400, f"the body is not usable JSON: {error}") from None


def _replaying(body: bytes, receive: Receive) -> Receive:
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay


def _refusal_for(path: str, refusal: HTTPException) -> Response:
    if path == "/" and refusal.status_code == 401:
        return RedirectResponse("sign-in", 303)
    return JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
