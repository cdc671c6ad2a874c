"""A daemon inside the test's own event loop, and the receivers that it delivers to."""

import asyncio
import json
import ssl
import threading
import time
from contextlib import asynccontextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import paho.mqtt.client as paho

from monitor.config.load import load_settings
from monitor.daemon.instance import Instance
from monitor.daemon.service import daemon_jobs
from monitor.log.base import Message
from monitor.log.connect import open_log
from monitor.log.scan import rows
from monitor.notify import deliver
from tests.scenarios import at
from tests.services import free_port, wait_for

QUIET = {"stale_vx_seconds": 0, "stale_index_seconds": 0}


async def eventually(condition, what="a condition"):
    return await asyncio.to_thread(wait_for, condition, 30, what)


class Monitor:
    def __init__(self, instance):
        self.instance = instance

    async def command(self, action, reason="a drill", **fields):
        """Done once the command's records are in the log."""
        await eventually(lambda: self.instance.view.engine() and not self.instance.problem())
        arguments = {"reason": reason, **fields}
        result = await self.instance.submit(
            "senior-1", "senior", action, arguments, str(time.time_ns())
        )
        assert result["applied"], result

    async def halt(self, reason="a drill"):
        await self.command("halt", reason, product="VX")

    async def resume(self):
        await self.command("resume", product="VX")

    async def feed(self, topic, *events):
        await self.instance.log.append(Message(topic, json.dumps(events).encode()))

    async def pass_time(self, until):
        await self.feed("vx", at(until, "heartbeat"))

    async def alert(self, kind):
        """The latest of its kind."""
        return [each for each in await self.records("alerts") if each["kind"] == kind][-1]

    async def records(self, topic):
        log = self.instance.log
        async with log.reader() as reader:
            found = rows(
                reader, log.partition_of(topic), *await reader.span(log.partition_of(topic))
            )
            return [json.loads(value) async for _, value in found]

    def metric(self, name, destination="desk"):
        labels = {"destination": destination}
        return self.instance.registry.get_sample_value(f"haltmon_{name}", labels)

    async def reaches(self, name, value, destination="desk"):
        await eventually(lambda: self.metric(name, destination) == value, f"{name} = {value}")


@asynccontextmanager
async def running(first=None, **flags):
    """`first` is an event for `reference` that starts the clock."""
    settings = load_settings(flags={"clock": "event", "alerts": QUIET, **flags})
    async with open_log(settings) as log:
        instance = Instance(settings, log)
        task = asyncio.create_task(_serve(instance))
        try:
            await eventually(lambda: instance.watcher.role != "starting" or task.done())
            # A Saturday, when no rule lacks anything.
            start = at("2015-12-12 12:00", "heartbeat")
            topic = "reference" if first else "vx"
            await log.append(Message(topic, json.dumps(first or start).encode()))
            yield Monitor(instance)
        finally:
            task.cancel()
            with suppress(asyncio.CancelledError):
                await task


async def _serve(instance):
    """A job with nothing to do returns at once, and the others go on."""
    async with asyncio.TaskGroup() as group:
        for job in (*daemon_jobs(instance), deliver(instance)):
            group.create_task(job)


class Receiver:
    """An HTTP server. `answer` gives a status, or a status and headers, for each request."""

    def __init__(self, answer=lambda request: 200, certificates=None):
        self.answer, self.requests = answer, []
        self._certificates, self._server = certificates, None
        self._port = free_port()
        self.url = f"{'https' if certificates else 'http'}://127.0.0.1:{self._port}/s3cret"

    def start(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                length = int(self.headers.get("Content-Length", 0))
                if len(body := self.rfile.read(length)) < length:
                    return  # The daemon was stopped in mid-request.
                request = SimpleNamespace(
                    method=self.command,
                    path=self.path,
                    headers=self.headers,
                    body=json.loads(body or "null"),
                    at=time.monotonic(),
                )
                answer = receiver.answer(request)
                request.status, headers = answer if isinstance(answer, tuple) else (answer, {})
                receiver.requests.append(request)
                with suppress(OSError):
                    self.send_response(request.status)
                    for name, value in {"Content-Length": "0", **headers}.items():
                        self.send_header(name, value)
                    self.end_headers()

            do_GET = do_OPTIONS = do_POST

            def log_message(self, *_):
                pass

        self._server = server = ThreadingHTTPServer(("127.0.0.1", self._port), Handler)
        if self._certificates:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(self._certificates.cert_file, self._certificates.key_file)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def stop(self):
        if self._server:
            self._server.shutdown()
            self._server.server_close()

    def hook(self, name="desk", **settings):
        return {"name": name, "url": self.url, **settings}

    def accepted(self, type=None):
        bodies = [each.body for each in self.requests if each.status in (200, 202)]
        return [body for body in bodies if type is None or body["type"] == type]

    async def has_all_of(self, monitor):
        for type in ("decision", "alert"):
            logged = await monitor.records(f"{type}s")
            assert logged
            await eventually(lambda t=type, last=logged[-1]: last in self.accepted(t))
            assert self.accepted(type) == logged


class Subscriber:
    """A plain MQTT client with a persistent session. It reconnects by itself."""

    def __init__(self, broker, name="subscriber"):
        self.messages = []
        subscribed = threading.Event()
        client = self.client = paho.Client(
            paho.CallbackAPIVersion.VERSION2, name, clean_session=False
        )
        client.on_connect = lambda *_: client.subscribe("#", 1)
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _, __, message: self.messages.append(message)
        client.reconnect_delay_set(2, 2)
        if broker.ca_file:
            client.tls_set(str(broker.ca_file))
            client.username_pw_set(broker.username, broker.password)
        self._port = broker.port
        self.join()
        assert subscribed.wait(30)

    def join(self):
        self.client.connect("127.0.0.1", self._port)
        self.client.loop_start()

    def leave(self):
        self.client.disconnect()
        self.client.loop_stop()

    def on(self, topic):
        return [json.loads(each.payload) for each in self.messages if each.topic == topic]

    def shows(self, topic, **fields):
        """Whether the latest message on a topic has these fields."""
        return any(fields.items() <= each.items() for each in self.on(topic)[-1:])


def unrepeated(records):
    return list({record["id"]: record for record in records}.values())
