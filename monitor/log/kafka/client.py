"""Starting and stopping aiokafka's clients, and naming what goes wrong with them."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from aiokafka.conn import collect_hosts, create_conn
from aiokafka.errors import (
    InvalidProducerEpoch,
    KafkaConnectionError,
    KafkaError,
    ProducerFenced,
    TransactionalIdAuthorizationFailed,
)

from monitor.config.settings import KafkaSettings
from monitor.log.base import Fenced, LogError, NotAllowed
from monitor.log.kafka.oauth import TokenProvider

START_SECONDS = 15
_STOP_SECONDS = 1.5

# aiokafka logs each failed retry as an error. The caller reports the failure once instead.
logging.getLogger("aiokafka").addHandler(logging.NullHandler())

_family: ContextVar[set[asyncio.Task[Any]] | None] = ContextVar("family", default=None)


def connection_options(settings: KafkaSettings) -> dict[str, Any]:
    context = settings.ssl_context()
    options: dict[str, Any] = {
        "bootstrap_servers": settings.address,
        "client_id": "haltmon",
        "ssl_context": context,
        "security_protocol": "SSL" if context else "PLAINTEXT",
    }
    if settings.sasl_mechanism:
        options["security_protocol"] = f"SASL_{options['security_protocol']}"
        options["sasl_mechanism"] = settings.sasl_mechanism
    if settings.sasl_mechanism == "OAUTHBEARER":
        options["sasl_oauth_token_provider"] = TokenProvider(settings)
    elif settings.password:
        options["sasl_plain_username"] = settings.username
        options["sasl_plain_password"] = settings.password.get_secret_value()
    return options


@contextmanager
def kafka_errors(doing: str) -> Iterator[None]:
    try:
        yield
    except (ProducerFenced, InvalidProducerEpoch):
        raise Fenced("another instance has taken over, or a transaction timed out") from None
    except TransactionalIdAuthorizationFailed as error:
        raise NotAllowed(f"Kafka failed while {doing}: {error}") from None
    except TimeoutError:
        raise LogError(f"Kafka did not answer in time while {doing}") from None
    except (KafkaError, OSError) as error:
        raise LogError(f"Kafka failed while {doing}: {error}") from None


@asynccontextmanager
async def running(
    start: Callable[[], Coroutine[Any, Any, None]],
    stop: Callable[[], Coroutine[Any, Any, None]],
    disconnect: Callable[[], Awaitable[None]],
    options: dict[str, Any],
) -> AsyncIterator[None]:
    """Start a client, and afterwards end it for certain.

    With its broker gone, a client's `stop` waits for ever on background tasks that retry for
    ever. So the tasks that it starts are tracked, and cancelled if it does not stop in time.
    """
    loop = asyncio.get_running_loop()
    loop.set_task_factory(_tracked_task)
    loop.set_exception_handler(_unless_kafkas)
    tasks: set[asyncio.Task[Any]] = set()

    def spawn(work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        token = _family.set(tasks)
        try:
            return asyncio.create_task(work)
        finally:
            _family.reset(token)

    try:
        with kafka_errors("connecting"):
            try:
                await asyncio.wait_for(spawn(start()), START_SECONDS)
            except KafkaConnectionError:
                raise LogError(await _why_unreachable(options)) from None
        yield
    finally:
        await asyncio.wait([spawn(stop())], timeout=_STOP_SECONDS)
        for _ in range(10):
            for task in tasks:
                task.cancel()
            if tasks:
                await asyncio.wait(tasks, timeout=0.02)
        with suppress(Exception, asyncio.CancelledError):
            await asyncio.wait_for(disconnect(), _STOP_SECONDS)


def _tracked_task(loop: asyncio.AbstractEventLoop, work: Any, **options: Any) -> asyncio.Task[Any]:
    task = asyncio.Task(work, loop=loop, **options)
    if (tasks := _family.get()) is not None:
        tasks.add(task)
        task.add_done_callback(tasks.discard)
    return task


def _unless_kafkas(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A failed client leaves its error on futures that nobody awaits. It was raised once."""
    if not isinstance(context.get("exception"), KafkaError):
        loop.default_exception_handler(context)


async def _why_unreachable(options: dict[str, Any]) -> str:
    """aiokafka says only "Unable to bootstrap", also for a bad certificate or password."""
    options = dict(options)
    address = options.pop("bootstrap_servers")
    host, port, _ = collect_hosts(address, randomize=False)[0]
    try:
        (await create_conn(host, port, request_timeout_ms=2000, **options)).close()
    except (KafkaError, OSError) as error:
        cause = str(error) or "no answer"
        if isinstance(error, KafkaConnectionError):
            cause += "; does the listener expect TLS or SASL?"
        return f"cannot connect to Kafka at {address}: {cause}"
    return f"cannot connect to Kafka at {address}; does the listener expect SASL?"
