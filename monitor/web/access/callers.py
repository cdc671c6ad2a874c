"""Tells who a request is from, by its token, its proxy's header or its session cookie."""

import asyncio
import threading
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import NamedTuple

from fastapi import HTTPException, Request

from monitor.config.settings import Settings
from monitor.market.errors import shown
from monitor.web.access.sessions import SESSION, SignedOut, Ticket, redeem
from monitor.web.access.users import HOW_TO_ADD, Users, folded, users_file

TOKEN, PROXY = "token", "proxy"


class Caller(NamedTuple):
    user: str
    role: str
    by: str
    ticket: Ticket | None = None
    # When the session or token ends, in seconds since the epoch.
    expires: float | None = None


def as_address(text: str) -> IPv4Address | IPv6Address | None:
    with suppress(ValueError):
        address = ip_address(text.strip())
        return getattr(address, "ipv4_mapped", None) or address
    return None


def unauthorised(message: str) -> HTTPException:
    return HTTPException(401, message, {"WWW-Authenticate": "Bearer"})


class Callers:
    def __init__(self, settings: Settings) -> None:
        self._http, self._prefix = settings.http, settings.prefix
        self.file = users_file(settings)
        self.signed_out = SignedOut(self.file.path.parent, settings.data_dir)
        self._refreshing = threading.Lock()

    @property
    def users(self) -> Users:
        return self.file.content

    async def refresh(self) -> None:
        def work() -> None:
            with self._refreshing:
                self.file.refresh()
                self.signed_out.refresh()

        await asyncio.to_thread(work)

    def why_nobody(self) -> str | None:
        """Why no sign-in can succeed. Strangers may read it, so it names no path."""
        if self.users.users:
            return None
        if self.file.problem:
            return "The users file cannot be read. The daemon's log says why."
        return f"There are no users yet. Where the daemon runs, add one with: {HOW_TO_ADD}"

    def cookie_name(self, purpose: str) -> str:
        """Browsers share cookies between ports, so two deployments on a host need two names."""
        return f"{self._prefix}_{purpose}"

    def ticket(self, request: Request, purpose: str) -> Ticket | None:
        return redeem(self.users, purpose, request.cookies.get(self.cookie_name(purpose), ""))

    def identify(self, request: Request) -> Caller:
        """By the files as last refreshed. The role is always the file's present one."""
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        has_token = scheme.lower() == "bearer"
        if has_token and (name := self.users.holder(token.strip())):
            return self._token_holder(name, token.strip())
        # A proxy may pass on a bearer token of its own, which is none of ours.
        if name := self._named_by_proxy(request):
            if name not in self.users.users:
                raise HTTPException(403, f"{shown(name)} is not a haltmon user")
            return self._caller(name, PROXY)
        ticket = self.ticket(request, SESSION)
        if ticket and ticket not in self.signed_out:
            return self._caller(ticket.user, SESSION)._replace(
                ticket=ticket, expires=ticket.expires
            )
        problem = "the API token is not valid" if has_token else "sign in, or send an API token"
        raise unauthorised(self.why_nobody() or problem)

    def address(self, request: Request) -> str:
        """The client's: the nearest hop that is not one of our own proxies."""
        forwarded = ",".join(request.headers.getlist("x-forwarded-for")).split(",")
        hops = [*filter(None, map(str.strip, forwarded)), _peer(request)]
        return next((hop for hop in reversed(hops) if not self._is_proxy(hop)), hops[0])[:100]

    def is_secure(self, request: Request) -> bool:
        said = request.headers.get("x-forwarded-proto") if self._is_proxy(_peer(request)) else None
        return "https" in (request.scope["scheme"], said)

    def _caller(self, name: str, by: str) -> Caller:
        return Caller(name, self.users.users[name].role, by)

    def _token_holder(self, name: str, token: str) -> Caller:
        user = self.users.users[name]
        label = user.label_of(token)
        expiry = user.token_expiry.get(label)
        if user.has_expired(label):
            raise unauthorised(f"the API token expired at {expiry:%Y-%m-%d %H:%M:%S %Z}")
        return self._caller(name, TOKEN)._replace(expires=expiry.timestamp() if expiry else None)

    def _named_by_proxy(self, request: Request) -> str | None:
        if not self._http.user_header or not self._is_proxy(_peer(request)):
            return None
        names = request.headers.getlist(self._http.user_header)
        if len(names) > 1:
            raise HTTPException(400, f"the proxy must replace {self._http.user_header}, not add it")
        return folded(names[0]) if names else None

    def _is_proxy(self, hop: str) -> bool:
        address = as_address(hop)
        return address is not None and any(address in net for net in self._http.trusted_proxies)


def _peer(request: Request) -> str:
    return request.client.host if request.client else ""


def caller_of(request: Request) -> Caller:
    """Who the gate let in."""
    caller: Caller = request.state.caller
    return caller
