"""The sign-in page, and the routes that start and end a session."""

import asyncio
import logging
import time
from collections.abc import Hashable
from html import escape
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from monitor.web.access import passwords
from monitor.web.access.callers import Callers, caller_of, unauthorised
from monitor.web.access.links import OneTimeLink
from monitor.web.access.sessions import BROWSER, SESSION, issue
from monitor.web.access.users import folded
from monitor.web.gate import API
from monitor.web.schemas import Credentials, Session, problems
from monitor.web.throttle import Throttle

_logger = logging.getLogger(__name__)

_PAGE = Path(__file__).with_name("sign-in.html")
_BROWSER_SECONDS = 365 * 86_400
_MAX_WAITING = 20
_TOO_MANY = "too many failed sign-ins"
_SPENT = "That link has been used, or is not this daemon's. The demo's terminal shows a new one."


class _Passwords:
    """Failures count against where they came from and never against the account alone.

    A browser in which the user has signed in before has a count of its own, so a stranger who
    shares its address cannot keep it out either.
    """

    def __init__(self, callers: Callers) -> None:
        self._callers = callers
        self._for_name = Throttle(1 / 15, 5, _TOO_MANY)
        self._for_any_name = Throttle(1 / 3, 30, _TOO_MANY)
        self._one_at_a_time = asyncio.Lock()
        self._waiting = 0

    async def check(self, request: Request, name: str, password: str) -> None:
        address, browser = self._callers.address(request), self._callers.ticket(request, BROWSER)
        is_known = browser is not None and browser.user == name
        source: Hashable = browser if is_known else address
        if self._waiting >= _MAX_WAITING and not is_known:
            raise HTTPException(429, "too many sign-ins at once", {"Retry-After": "1"})
        self._for_name.take((source, name))
        self._for_any_name.take(source)
        stored = self._stored(name)
        self._waiting += 1
        try:
            async with self._one_at_a_time:
                is_right = await asyncio.to_thread(passwords.matches, stored, password)
        finally:
            self._waiting -= 1
        if not is_right or stored != self._stored(name):
            # A name that is nobody's may be a password typed in the wrong box.
            who = name if name in self._callers.users.users else None
            _logger.warning("sign-in refused", extra={"user": who, "address": address})
            raise unauthorised(self._callers.why_nobody() or "wrong name or password")
        self._for_name.give_back((source, name))
        self._for_any_name.give_back(source)

    def _stored(self, name: str) -> str | None:
        user = self._callers.users.users.get(name)
        return user.password_hash if user else None


def sign_in_routes(callers: Callers, session_hours: float, link: OneTimeLink | None) -> APIRouter:
    router, checker, page = APIRouter(tags=["session"]), _Passwords(callers), _PAGE.read_text()

    def start_session(request: Request, response: Response, name: str) -> None:
        for purpose, seconds in ((SESSION, session_hours * 3600), (BROWSER, _BROWSER_SECONDS)):
            response.set_cookie(
                callers.cookie_name(purpose),
                issue(callers.users, purpose, name, seconds),
                max_age=int(seconds),
                httponly=True,
                secure=callers.is_secure(request),
                samesite="lax",
            )
        _logger.info("signed in", extra={"user": name, "address": callers.address(request)})

    @router.get("/sign-in", include_in_schema=False)
    async def sign_in_page(request: Request, code: str | None = None) -> Response:
        onward = RedirectResponse("./", 303)
        if request.state.caller:
            return onward
        if code and link and link.spend(code):
            start_session(request, onward, link.user)
            return onward
        notice = _SPENT if code else callers.why_nobody() or ""
        if link and not code:
            notice = "This is the demo. Sign in with the link that its terminal shows."
        return HTMLResponse(page.replace("{notice}", escape(notice)), 403 if code else 200)

    @router.post(f"{API}/session", responses=problems(401, 422, 429))
    async def sign_in(credentials: Credentials, request: Request, response: Response) -> Session:
        """Start a browser's session. Programs send an API token instead."""
        name = folded(credentials.user)
        await checker.check(request, name, credentials.password)
        start_session(request, response, name)
        role, seconds = callers.users.users[name].role, int(session_hours * 3600)
        return Session(user=name, role=role, by=SESSION, seconds_left=seconds)

    @router.get(f"{API}/session", responses=problems(401))
    async def session(request: Request) -> Session:
        """Who the caller is."""
        caller = caller_of(request)
        left = int(caller.expires - time.time()) if caller.expires else None
        return Session(user=caller.user, role=caller.role, by=caller.by, seconds_left=left)

    @router.delete(f"{API}/session", status_code=204, responses=problems(401, 409))
    async def sign_out(request: Request, response: Response) -> None:
        """End this session, for any copy of its cookie too."""
        caller = caller_of(request)
        if caller.ticket is None:
            raise HTTPException(409, f"there is no session to end: you are known by a {caller.by}")
        await asyncio.to_thread(callers.signed_out.add, caller.ticket)
        response.delete_cookie(callers.cookie_name(SESSION))
        _logger.info("signed out", extra={"user": caller.user})

    return router
