"""A daemon on the event clock with one webhook, driven only as users drive it."""

import json

import httpx

from tests.daemon_process import Daemon, Topics, haltmon
from tests.embedded import stored
from tests.services import wait_for

# The journal's hashes cover the topics' names, so recorded data works under this prefix alone.
PREFIX = "first-release"


class Deployment(Daemon):
    """On the embedded log, or on Kafka if given `bootstrap`. `env` suits any other command."""

    def __init__(self, directory, receiver, bootstrap=None, **settings):
        if bootstrap:
            settings["kafka"] = bootstrap
        super().__init__(
            directory,
            clock="event",
            prefix=PREFIX,
            instance="monitor-1",
            webhooks=json.dumps([{"name": "desk", "url": receiver.url}]),
            **settings,
        )
        self.directory, self.receiver, self.token = directory, receiver, None
        self.topics = Topics(bootstrap, PREFIX) if bootstrap else None

    def haltmon(self, *arguments, status=0, **options):
        done = haltmon(*arguments, env=self.env, **options)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout

    def read(self, name):
        return self.topics.read(name) if self.topics else stored(self.directory, name, PREFIX)

    def request(self, method, path, headers=None, **options):
        headers = {"Authorization": f"Bearer {self.token}"} if headers is None else headers
        headers = {"X-Requested-With": "test", **headers}
        # Loading the certificate authorities would take most of the time.
        options |= {"trust_env": False, "verify": False, "timeout": 40}
        return httpx.request(method, self.url + path, headers=headers, **options)

    def get(self, path, **query):
        return self.request("GET", f"/api/v1/{path}", params=query).raise_for_status().json()

    def command(self, action, **fields):
        return self.request("POST", "/api/v1/commands", json={"action": action, **fields}).json()

    def sign_in(self, user, password):
        credentials = {"user": user, "password": password}
        return self.request("POST", "/api/v1/session", {}, json=credentials)

    def feed(self, events):
        path = self.directory / "events.jsonl"
        path.write_text("".join(json.dumps(event) + "\n" for event in events))
        self.haltmon("feed", path)

    def reach(self, ts):
        """Wait until the clock is at `ts`, which is in UTC."""

        def is_there():
            return (self.get("status")["board"] or {}).get("now", "")[:19] >= ts[:19]

        wait_for(is_there, 60, f"the clock to reach {ts} (see {self.log})")
