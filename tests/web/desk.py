"""A real daemon with a user of each role, and ways to feed it and call it."""

import asyncio
import functools
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx

from monitor.config.settings import Settings
from monitor.feeds.batches import feed_of
from monitor.log.base import Message
from monitor.log.connect import open_log
from monitor.market.reading import read_event
from monitor.market.times import ts_text
from monitor.web.access.passwords import hash_password
from monitor.web.access.users import users_file
from tests.daemon_process import Daemon
from tests.scenarios import SETTLEMENT, at, quote
from tests.services import wait_for

ROLES = ("viewer", "staff", "senior", "director")
PASSWORD = "correct horse battery"
FROM_CONSOLE = {"X-Requested-With": "test"}
MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>'
CLOSE = at("eve 15:10", "index_close", date="2015-12-08", value=2000)
QUIET_NIGHT = [CLOSE, SETTLEMENT, quote("01:00", 18)]
TRIGGER = quote("02:00", 22.15)

_password_hash = functools.cache(lambda: hash_password(PASSWORD))


def in_thread(function, *arguments):
    """For what starts an event loop: Playwright keeps one running in the test's own thread."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function, *arguments).result()


def market_order(when, order_id):
    """A finding, outside regular hours."""
    return at(when, "order", id=order_id, symbol="VX/Z5", side="buy", order_type="market")


class Desk(Daemon):
    """On the event clock unless told otherwise. The users are viewer-1, staff-1 and so on."""

    def __init__(self, directory, *arguments, roles=ROLES, **settings):
        quiet = {"clock": "event", "alerts__stale_vx_seconds": 0, "alerts__stale_index_seconds": 0}
        super().__init__(directory, *arguments, **quiet | settings)
        self.settings = Settings(data_dir=self.env["HALTMON_DATA_DIR"])
        self.users = users_file(self.settings)
        self.tokens = {role: self.add_user(f"{role}-1", role) for role in roles}
        self.http = self.client()

    def __enter__(self):
        self.start()
        wait_for(self.health, 60, f"the daemon to answer (see {self.log})")
        return self

    def add_user(self, name, role):
        with self.users.changing() as users:
            return users.add(name, role, _password_hash()).add_token("default")

    def client(self, **options):
        # Loading the certificate authorities would take most of a test's time.
        return httpx.Client(base_url=self.url, trust_env=False, timeout=40, verify=False, **options)

    def signed_in(self, name):
        client = self.client(headers=FROM_CONSOLE)
        client.post("/api/v1/session", json={"user": name, "password": PASSWORD}).raise_for_status()
        return client

    def bearer(self, role):
        return {"Authorization": f"Bearer {self.tokens[role]}"}

    def ask(self, path, **query):
        return self.http.get(f"/api/v1/{path}", params=query, headers=self.bearer("viewer"))

    def get(self, path, **query):
        return self.ask(path, **query).raise_for_status().json()

    def command(self, role, action, /, **fields):
        body = {"action": action, **fields}
        return self.http.post("/api/v1/commands", json=body, headers=self.bearer(role))

    def send(self, topic, event):
        """Into the embedded log, unchecked."""
        self._commit([(topic, event)])

    def _commit(self, pairs):
        async def work():
            async with open_log(self.settings) as log, log.writer() as writer:
                await writer.commit([Message(name, json.dumps(e).encode()) for name, e in pairs])

        in_thread(asyncio.run, work())

    def feed(self, *events):
        """Into the embedded log. Returns once the board has reached the last event."""
        self._commit([(feed_of(read_event(event)), event) for event in events])
        last = ts_text(read_event(events[-1]).ts)
        wait_for(lambda: self.board().get("now", "") >= last, 60, f"the board to reach {last}")
        return self

    def board(self):
        return self.get("status")["board"] or {}

    def alert(self, kind):
        return next(each for each in self.get("alerts")["alerts"] if each["kind"] == kind)

    @contextmanager
    def stream(self, client=None):
        """The live stream's events, as (name, data)."""

        def events(lines):
            for line in lines:
                if line.startswith("event: "):
                    yield line[7:], json.loads(next(lines).removeprefix("data: "))

        headers = {} if client else self.bearer("viewer")
        with (client or self.http).stream("GET", "/api/v1/stream", headers=headers) as response:
            yield events(response.raise_for_status().iter_lines())


def next_event(events, wanted):
    """Status events come every second, so this gives up after so many."""
    for _, (name, data) in zip(range(60), events, strict=False):
        if name == wanted:
            return data
    raise AssertionError(f"no {wanted} event came")
