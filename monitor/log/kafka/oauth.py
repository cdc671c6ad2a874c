"""Access tokens for SASL OAUTHBEARER: from a file, or by OAuth 2.0's client credentials grant."""

import asyncio
import re
import ssl
import time
from typing import Any

from aiokafka import conn
from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import KafkaError

from monitor.config.common import read_secret
from monitor.config.settings import KafkaSettings

_TIMEOUT_SECONDS = 4
# For a server that does not say how long its token lasts.
_USUAL_LIFE_SECONDS = 60
# RFC 6750, section 2.1.
_TOKEN = re.compile(r"[A-Za-z0-9._~+/-]+=*")


class NoToken(KafkaError):  # type: ignore[misc]
    def __str__(self) -> str:
        return f"no usable OAuth token: {self.args[0]}"


class _Authenticator(conn.OAuthAuthenticator):  # type: ignore[misc]
    """A broker refuses a token with a challenge (RFC 7628), which aiokafka takes for success."""

    async def step(self, payload: bytes | None) -> Any:
        if payload:
            raise NoToken(f"the broker refused it: {payload[:200].decode(errors='replace')}")
        return await super().step(payload)


conn.OAuthAuthenticator = _Authenticator


class TokenProvider(AbstractTokenProvider):  # type: ignore[misc]
    """Asked at each new connection. A broker closes one whose token has run out."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._settings, self._lock = settings, asyncio.Lock()
        self._token, self._renew_at, self._expires_at = "", 0.0, 0.0

    def extensions(self) -> dict[str, str]:
        return self._settings.sasl_extensions

    async def token(self) -> str:
        if path := self._settings.token_file:
            try:
                return _checked(read_secret(path).get_secret_value().strip(), path)
            except ValueError as error:
                raise NoToken(error) from None
        async with self._lock:
            if time.monotonic() >= self._renew_at:
                try:
                    await self._renew()
                except NoToken:
                    # The token server's outage need not be ours while the old token is good.
                    if time.monotonic() >= self._expires_at:
                        raise
                    self._renew_at = min(time.monotonic() + _TIMEOUT_SECONDS, self._expires_at)
            return self._token

    async def _renew(self) -> None:
        # Here, because it adds megabytes to a worker that never asks for a token.
        import httpx

        settings, asked_at = self._settings, time.monotonic()
        assert settings.token_url and settings.username and settings.password
        source = httpx.URL(settings.token_url).host
        form = {"grant_type": "client_credentials"}
        form |= {"scope": settings.scope} if settings.scope else {}
        auth = settings.username, settings.password.get_secret_value()
        try:
            # Loading the system's authorities takes long enough to delay a halt.
            trusted = await asyncio.to_thread(self._authorities)
            async with httpx.AsyncClient(timeout=_TIMEOUT_SECONDS, verify=trusted) as http:
                response = await http.post(settings.token_url, data=form, auth=auth)
            if response.status_code != httpx.codes.OK:
                raise NoToken(f"{source} answered with status {response.status_code}")
            granted = response.json()
            life = float(granted.get("expires_in", _USUAL_LIFE_SECONDS))
            self._token = _checked(granted["access_token"], source)
        except httpx.HTTPError as error:
            raise NoToken(f"{source} cannot be reached: {error or 'no answer'}") from None
        except (AttributeError, KeyError, TypeError, ValueError):
            raise NoToken(f"{source} did not answer with an access token") from None
        self._renew_at, self._expires_at = asked_at + life / 2, asked_at + life

    def _authorities(self) -> ssl.SSLContext:
        context = ssl.create_default_context()
        if self._settings.ca_file:
            context.load_verify_locations(self._settings.ca_file)
        return context


def _checked(token: str, source: object) -> str:
    if not _TOKEN.fullmatch(token):
        raise NoToken(f"what {source} gave is not a bearer token")
    return token
