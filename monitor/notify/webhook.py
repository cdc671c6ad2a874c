"""Delivery by HTTP POST. The URL is a secret, so no message here repeats a library's."""

import asyncio
import logging
import os
import socket
import ssl
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime

import httpx

from monitor.config.delivery import WebhookSettings
from monitor.config.settings import Settings
from monitor.engine.alerts.queue import SEVERITIES
from monitor.engine.context import Record
from monitor.notify.destination import TOPICS, Destination, Meter, Refused, Undelivered
from monitor.notify.links import link_to
from monitor.notify.tasks import Job

# httpx logs each request's URL at INFO.
logging.getLogger("httpx").setLevel(logging.WARNING)

# These are about the body. Any other failure is about the receiver, and is waited out.
_REFUSALS = (400, 413, 415, 422)
_FAILED_CHECKS = (401, 407, 410, 502, 503, 504)
MAX_RETRY_AFTER_SECONDS = 300
_MAX_ANSWER_BYTES = 65_536
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


@contextmanager
def readable() -> Iterator[None]:
    """Around the making of a body, which a foreign record may defeat."""
    try:
        yield
    except (AttributeError, KeyError, TypeError, ValueError):
        raise Refused("the record lacks a field, or has one of the wrong kind") from None


class Webhook(Destination):
    def __init__(self, hook: WebhookSettings, settings: Settings) -> None:
        self.name, self._settings = hook.name, hook
        self.topics = tuple(TOPICS[each] for each in TOPICS if each in hook.record_types)
        self._url, self._console_url = hook.url.get_secret_value(), settings.http.console_url
        self._too_slight = SEVERITIES[: SEVERITIES.index(hook.min_severity)]
        self._client: httpx.AsyncClient | None = None
        self._one_at_a_time = asyncio.Lock()
        self._not_before = 0.0
        self._is_failing = False

    def wants(self, record: Record) -> bool:
        """A decision has no severity: whoever is told of a halt needs its resume."""
        if self._settings.tier > 1:
            return record.get("kind") == "escalation"
        return record.get("severity") not in self._too_slight

    async def ready(self) -> None:
        await asyncio.sleep(max(self._not_before - time.monotonic(), 0))

    def jobs(self, meter: Meter) -> list[Job]:
        meter.connected.set_function(lambda: not self._is_failing)
        return []

    async def send(self, topic: str, record: Record, value: bytes) -> None:
        with readable():
            body = self._body(record, value)
            link = f'<{link_to(self._console_url, record)}>; rel="alternate"'
        key = str(record["id"]).encode("ascii", "replace").decode()
        await self._post(body, {"Idempotency-Key": key, "Link": link})

    async def check(self) -> None:
        """Receivers differ in what they say to OPTIONS, so most answers pass."""
        response = await self._request("OPTIONS")
        if response.status_code in _FAILED_CHECKS:
            raise Undelivered(_status_text(response))

    async def aclose(self) -> None:
        if self._client:
            await self._client.aclose()

    def _body(self, record: Record, value: bytes) -> bytes:
        return value

    def _pace_seconds(self) -> float:
        return 0

    async def _post(self, body: bytes, headers: dict[str, str] | None = None) -> None:
        async with self._one_at_a_time:
            await self.ready()
            try:
                response = await self._request("POST", body, headers)
            except Undelivered:
                self._is_failing = True
                raise
            finally:
                self._not_before = time.monotonic() + self._pace_seconds()
            self._is_failing = not response.is_success
            if self._is_failing:
                seconds = retry_after(response.headers.get("Retry-After", ""))
                self._not_before = max(self._not_before, time.monotonic() + seconds)
                failure = Refused if response.status_code in _REFUSALS else Undelivered
                raise failure(_status_text(response))

    async def _request(
        self, method: str, body: bytes | None = None, headers: dict[str, str] | None = None
    ) -> httpx.Response:
        seconds, response = self._settings.timeout_seconds, None
        try:
            # Loading the certificate authorities would hold up the event loop.
            client = self._client = self._client or await asyncio.to_thread(self._new_client)
            async with (
                asyncio.timeout(seconds),
                client.stream(method, self._url, content=body, headers=headers) as response,
            ):
                # Read only so that the connection can be used again.
                async for _ in response.aiter_raw():
                    if response.num_bytes_downloaded > _MAX_ANSWER_BYTES:
                        break
        except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError, ImportError) as error:
            # The status is the acknowledgement, whatever becomes of the rest of the answer.
            if response is None:
                late = isinstance(error, TimeoutError)
                raise Undelivered(
                    f"no answer in {seconds:g} s" if late else _cause(error)
                ) from None
        return response

    def _new_client(self) -> httpx.AsyncClient:
        headers = httpx.Headers({"Content-Type": "application/json", "User-Agent": "haltmon"})
        headers.update(self._settings.secret_headers())
        return httpx.AsyncClient(
            headers=headers,
            verify=ssl.create_default_context(cafile=self._settings.ca_file),
            timeout=None,
            follow_redirects=False,
            trust_env=httpx.URL(self._url).host not in _LOOPBACK,
        )


def retry_after(header: str) -> float:
    """Seconds to wait. The header holds a number of them, or a date."""
    seconds = 0.0
    with suppress(ValueError, OverflowError):
        if header.strip().replace(".", "", 1).isdecimal():
            seconds = float(header)
        else:
            seconds = parsedate_to_datetime(header).timestamp() - time.time()
    return min(max(seconds, 0), MAX_RETRY_AFTER_SECONDS)


def _status_text(response: httpx.Response) -> str:
    code = response.status_code
    text = f"HTTP {code} {httpx.codes.get_reason_phrase(code)}".strip()
    return f"{text}; redirects are not followed" if response.is_redirect else text


def _cause(error: BaseException) -> str:
    inner: BaseException | None = error
    while inner:
        match inner:
            case ssl.SSLCertVerificationError():
                # What follows the comma is the host's name.
                return f"the certificate is not trusted: {inner.verify_message.partition(',')[0]}"
            case ssl.SSLError():
                return f"TLS failed: {getattr(inner, 'reason', None) or 'the receiver hung up'}"
            case socket.gaierror():
                return "the host's name cannot be resolved"
            case OSError(errno=int(number)):
                return f"the connection failed: {os.strerror(number)}"
        inner = inner.__cause__ or inner.__context__
    return f"the request failed: {type(error).__name__}"
