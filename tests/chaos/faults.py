"""The faults. Each returns once it has been lifted."""

import asyncio
import signal
import time
from collections import Counter, defaultdict
from contextlib import suppress

from monitor.journal.checkpoint import OWNER
from monitor.journal.checkpoint_parts import last_checkpoint
from monitor.log.base import LogError, Message, TopicPartition
from monitor.log.connect import open_log
from tests.services import wait_for
from tests.services.kafka_admin import create_topic, delete_topic, set_quota

# A mapped topic with one replica, on the last broker. Its records decide nothing, so a run in
# which they are destroyed must still decide as an undisturbed one does.
SPARE = "spare"
_SPARE_RECORD = b'{"when": 1000000000000000000, "filler": "%b"}'
_JUNK = b"[%b0]" % (b"0," * 4999)


async def append(settings, *messages):
    async with open_log(settings) as log:
        for message in messages:
            await log.append(message)


class Faults:
    ON_EMBEDDED = ("kill_active", "kill_both", "stop_active", "flood")
    ON_KAFKA = (
        *ON_EMBEDDED,
        *("freeze_active", "cut_connections", "stall_connections", "lose_replies"),
        *("quota", "missing_topic", "restart_broker", "lose_broker", "cut_back"),
    )
    # Each waits for a broker to start.
    SLOW = ("restart_broker", "lose_broker", "cut_back")

    def __init__(self, daemons, settings, kafka, topics, rng):
        self._daemons, self._settings, self._rng = daemons, settings, rng
        self._kafka, self._topics = kafka, topics
        # Seconds from the fault until the other instance had committed, by fault.
        self.takeovers = defaultdict(list)
        self.seconds = Counter()
        # Where reading must resume each time that input is destroyed.
        self.losses = []
        self._spare_end = self._longest_spare = 0

    def settle(self):
        """Wait for one active instance and one standby, and return them in that order."""

        def roles():
            for daemon in self._daemons:
                assert daemon.process.running, daemon.log.read_text()[-5000:]
            found = {h["role"]: d for d in self._daemons if (h := d.health()).get("deciding")}
            return len(found) == 2 and "active" in found and "standby" in found and found

        found = wait_for(roles, 120, "an active instance and a standby")
        return found["active"], found["standby"]

    def inflict(self, name):
        started = time.monotonic()
        time.sleep(self._rng.uniform(0.1, 0.6))
        getattr(self, name)(*self.settle())
        self.settle()
        self.seconds[name] += time.monotonic() - started

    def _take_over(self, name, standby, strike):
        started = time.monotonic()
        strike()
        wait_for(lambda: standby.health().get("role") == "active", 120, "the takeover")
        self.takeovers[name].append(time.monotonic() - started)

    def kill_active(self, active, standby):
        self._take_over("kill_active", standby, active.kill)
        active.start()

    def kill_both(self, active, standby):
        for daemon in (active, standby):
            daemon.kill()
            daemon.start()

    def stop_active(self, active, standby):
        self._take_over("stop_active", standby, lambda: active.signal(signal.SIGTERM))
        assert active.process.popen.wait(30) == 0
        active.start()

    def freeze_active(self, active, standby):
        self._take_over("freeze_active", standby, lambda: active.signal(signal.SIGSTOP))
        time.sleep(self._rng.uniform(0, 1))
        active.signal(signal.SIGCONT)

    def cut_connections(self, *_):
        for _ in range(self._rng.randint(1, 4)):
            for proxy in self._kafka.proxies:
                proxy.cut()
            time.sleep(self._rng.uniform(0, 0.3))

    def stall_connections(self, *_):
        self._disturb_proxies("stall")

    def lose_replies(self, *_):
        """Commits then succeed without the daemon's learning that they did."""
        self._disturb_proxies("drop_replies")

    def _disturb_proxies(self, how):
        for proxy in self._kafka.proxies:
            getattr(proxy, how)()
        # Some within the daemon's deadlines, some past them.
        time.sleep(self._rng.uniform(0.5, 3) if self._rng.random() < 0.7 else 9)
        for proxy in self._kafka.proxies:
            proxy.flow()

    def restart_broker(self, *_):
        node = self._rng.randrange(len(self._kafka.proxies))
        self._kafka.stop(node)
        self._kafka.start(node)

    def lose_broker(self, *_):
        """The daemons must go on deciding while it is away."""
        node = self._rng.randrange(len(self._kafka.proxies))
        self._kafka.kill(node)
        if len(self._kafka.proxies) > 1:
            self._await_commits(3)
        self._kafka.start(node)

    def _await_commits(self, count):
        commit = max(daemon.health().get("commit", 0) for daemon in self._daemons)
        wait_for(lambda: self._any(lambda health: health.get("commit", 0) > commit + count), 120)

    def _any(self, holds):
        return any(holds(daemon.health()) for daemon in self._daemons)

    def flood(self, *_):
        """20,000 events that cannot be read, on a halt's own feed or on `activity`."""
        junk = [Message(self._rng.choice(["vx", "activity"]), _JUNK)] * 4
        try:
            asyncio.run(append(self._settings, *junk))
        except LogError:
            return self.flood()
        return self._await_commits(1)

    def quota(self, *_):
        rates = "consumer_byte_rate", "producer_byte_rate"
        for rate in rates:
            set_quota(self._topics, rate, 100_000)

        def is_throttled():
            self._fill_spare(1, size=150_000)
            return self._any(lambda health: health.get("throttled"))

        wait_for(is_throttled, 60, "a throttle")
        self._await_commits(1)
        for rate in rates:
            set_quota(self._topics, rate, None)

    def missing_topic(self, *_):
        """The daemons must say so, and go on deciding."""
        delete_topic(self._topics, SPARE)
        wait_for(lambda: self._any(lambda health: health.get("unreadable_feeds")), 60, "an outage")
        self._await_commits(1)
        create_topic(self._topics, SPARE, len(self._kafka.proxies) - 1)
        self._spare_end = 0
        self._await_loss(0)

    def cut_back(self, *_):
        """A log loses its end, and is filled past it before any daemon looks."""
        node, topic = len(self._kafka.proxies) - 1, f"{self._topics.prefix}.{SPARE}"
        end = self._fill_spare(3)
        self._await_reading(end)
        for daemon in self._daemons:
            daemon.signal(signal.SIGSTOP)
        self._kafka.kill(node)
        self._kafka.cut_back(node, topic, end - 2)
        self._kafka.start(node)
        self._spare_end -= 2
        self._fill_spare(4)
        for daemon in self._daemons:
            daemon.signal(signal.SIGCONT)
        self._await_loss(end - 2)

    def refill_spare(self):
        """Its records are all alike, so with every offset there again the days can be verified."""
        if missing := self._longest_spare - self._spare_end:
            self._fill_spare(missing)

    def _fill_spare(self, count, size=0):
        """Returns its end."""
        self._topics.send(SPARE, *[_SPARE_RECORD % (b"x" * size)] * count)
        self._spare_end += count
        self._longest_spare = max(self._longest_spare, self._spare_end)
        return self._spare_end

    def _await_reading(self, end):
        async def position():
            async with open_log(self._settings) as log, log.reader() as reader:
                spare = TopicPartition(f"{self._topics.prefix}.{SPARE}")
                stored = await last_checkpoint(reader, log.partition_of("checkpoint"), OWNER)
                return stored.positions[str(spare)][0], (await reader.ends([spare]))[spare]

        def is_read():
            with suppress(LogError):
                return asyncio.run(position()) == (end, end)

        wait_for(is_read, 120, "the spare topic to be read")

    def _await_loss(self, resumed_at):
        self.losses.append(resumed_at)
        end = self._fill_spare(1)

        self._await_reading(end)
        wait_for(lambda: not self._any(lambda health: health.get("unreadable_feeds")), 60)
