"""Serves HTTP until cancelled."""

import asyncio
import logging
import socket
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from monitor.config import ConfigError
from monitor.config.common import split_address
from monitor.config.http import HttpSettings
from monitor.daemon.instance import Instance
from monitor.web.access.callers import Callers, as_address
from monitor.web.access.links import OneTimeLink
from monitor.web.app import build_app
from monitor.web.gate import Gate
from monitor.web.live import Live

_logger = logging.getLogger(__name__)

MAX_CONNECTIONS = 500


class _Connection(H11Protocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        """Clients must not use up the file descriptors that the log needs. Idle ones go first."""
        others = [each for each in self.connections if isinstance(each, _Connection)]
        super().connection_made(transport)
        if len(others) >= MAX_CONNECTIONS:
            idle = [each for each in others if not each.cycle or each.cycle.response_complete]
            for each in idle or [self]:
                each.transport.abort()


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The daemon has its own handlers."""
        yield

    async def cut_off(self) -> None:
        """uvicorn would wait for the consoles to leave, and they never do."""
        for listening in getattr(self, "servers", ()):
            listening.close()
        for connection in list(self.server_state.connections):
            connection.transport.abort()
        # Requests learn that their clients have gone, and then need not answer.
        await asyncio.sleep(0.01)
        for task in self.server_state.tasks:
            task.cancel()
        await asyncio.gather(*self.server_state.tasks, return_exceptions=True)


def listen(settings: HttpSettings) -> socket.socket:
    host, port = split_address(settings.address)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (")[0]
        raise ConfigError(
            f"cannot serve HTTP on {settings.address}: {cause}; choose another with --http"
        ) from None


def url_of(listener: socket.socket, settings: HttpSettings) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    scheme = "https" if settings.cert_file else "http"
    return f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}"


async def serve(
    instance: Instance, listener: socket.socket | None = None, link: OneTimeLink | None = None
) -> None:
    settings, callers = instance.settings.http, Callers(instance.settings)
    live = Live(instance, callers)
    with listener or listen(settings) as listener:
        config = uvicorn.Config(
            Gate(build_app(instance, callers, live, link), callers, settings),
            ssl_certfile=settings.cert_file,
            ssl_keyfile=settings.key_file,
            http=_Connection,
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            server_header=False,
            # The gate needs the real peer, to tell whether a proxy is one of ours.
            proxy_headers=False,
        )
        server = _Server(config)
        await _announce(listener, settings, callers)
        try:
            async with asyncio.TaskGroup() as group:
                group.create_task(live.run())
                group.create_task(server.serve([listener.dup()]))
        finally:
            await server.cut_off()


async def _announce(listener: socket.socket, settings: HttpSettings, callers: Callers) -> None:
    _logger.info("serving the console", extra={"url": url_of(listener, settings)})
    await callers.refresh()
    if why := callers.why_nobody():
        _logger.warning(why, extra={"users_file": str(callers.file.path.absolute())})
    is_local = getattr(as_address(listener.getsockname()[0]), "is_loopback", False)
    if not (is_local or settings.cert_file or settings.trusted_proxies):
        _logger.warning("passwords cross the network in clear; set http.cert_file, or use a proxy")
