"""The real `haltmon` command as a child process, and a plain client for its topics."""

import asyncio
import json
import os
import signal
import subprocess
import sys

import httpx
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from monitor.market.events import FEEDS
from tests.services import Process, free_port, wait_for

HALTMON = [sys.executable, "-m", "monitor"]


def haltmon(*arguments, env=None, **options):
    """Run a command to its end."""
    return subprocess.run(
        [*HALTMON, *map(str, arguments)],
        env={**os.environ, **(env or {})},
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
        **options,
    )


class Daemon:
    """`haltmon run` with its data in `directory`. Keyword arguments are HALTMON_* settings."""

    def __init__(self, directory, *arguments, command="run", **settings):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.log = directory / f"{command}-{self.port}.log"
        self.env = {f"HALTMON_{name.upper()}": str(value) for name, value in settings.items()}
        self.env.setdefault("HALTMON_DATA_DIR", str(directory / "data"))
        self.env.setdefault("HALTMON_INSTANCE", f"{command}-{self.port}")
        serving = "--metrics" if command in ("worker", "bridge") else "--http"
        self._command = [*HALTMON, command, serving, f"127.0.0.1:{self.port}", *map(str, arguments)]
        self.process = None

    def start(self):
        self.process = Process(self._command, self.log, env={**os.environ, **self.env})
        return self

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def signal(self, number):
        self.process.popen.send_signal(number)

    def kill(self):
        self.signal(signal.SIGKILL)
        self.process.popen.wait()

    def stop(self):
        """SIGTERM, then the exit status."""
        self.signal(signal.SIGTERM)
        return self.process.popen.wait(30)

    def new_token(self, user, role):
        """Add a user to this daemon's users file, and return an API token."""
        haltmon("user", "add", user, "--role", role, "--no-password", env=self.env)
        return haltmon("user", "token", user, env=self.env).stdout.strip()

    def health(self):
        """What /readyz says, or {} while it does not answer."""
        try:
            return httpx.get(f"{self.url}/readyz", timeout=2, trust_env=False).json()
        except httpx.HTTPError:
            return {}

    def ready(self, role="active", timeout=60):
        def is_ready():
            assert self.process.popen.poll() is None, self.log.read_text()
            health = self.health()
            return health.get("deciding") and health["role"] == role

        wait_for(is_ready, timeout, f"the daemon to be {role} (see {self.log})")
        return self


class Topics:
    """Blocking access to one prefix's topics, through aiokafka's ordinary clients."""

    def __init__(self, bootstrap, prefix):
        self.bootstrap, self.prefix = bootstrap, prefix
        self.flags = ["--kafka", bootstrap, "--prefix", prefix]

    def administer(self, action):
        """Run `action` on an admin client."""

        async def work():
            admin = AIOKafkaAdminClient(bootstrap_servers=self.bootstrap)
            await admin.start()
            try:
                return await action(admin)
            finally:
                await admin.close()

        return asyncio.run(work())

    def create(self, partitions, names=FEEDS, replication=1, settings=None):
        wanted = [
            NewTopic(f"{self.prefix}.{name}", partitions, replication, topic_configs=settings)
            for name in names
        ]
        self.administer(lambda admin: admin.create_topics(wanted))
        return self

    def send(self, name, *values, key=None, partition=None):
        async def work():
            async with AIOKafkaProducer(bootstrap_servers=self.bootstrap, acks="all") as producer:
                for value in values:
                    raw = value if isinstance(value, bytes) else json.dumps(value).encode()
                    await producer.send_and_wait(f"{self.prefix}.{name}", raw, key, partition)

        asyncio.run(work())

    def values(self, name):
        """All that a read-committed consumer finds in a one-partition topic."""

        async def work():
            tp, found = TopicPartition(f"{self.prefix}.{name}", 0), []
            async with AIOKafkaConsumer(
                bootstrap_servers=self.bootstrap, isolation_level="read_committed"
            ) as consumer:
                if tp.topic not in await consumer.topics():
                    return found
                consumer.assign([tp])
                await consumer.seek_to_beginning()
                end = (await consumer.end_offsets([tp]))[tp]
                while await consumer.position(tp) < end:
                    records = (await consumer.getmany(timeout_ms=100)).get(tp, [])
                    found += [record.value for record in records]
            return found

        return asyncio.run(work())

    def read(self, name, **fields):
        records = map(json.loads, self.values(name))
        return [record for record in records if fields.items() <= record.items()]

    def wait(self, name, count=1, timeout=60, **fields):
        """The matching records, once there are `count` of them."""

        def enough():
            found = self.read(name, **fields)
            return found if len(found) >= count else None

        return wait_for(enough, timeout, f"{count} records like {fields} on {name}")
