"""The faults. Each returns once it has been lifted."""

import signal
import time
from collections import defaultdict

from tests.services import wait_for


class Faults:
    ON_EMBEDDED = ("kill_active", "kill_both", "stop_active")
    ON_KAFKA = (
        *ON_EMBEDDED,
        *("freeze_active", "cut_connections", "stall_connections", "lose_replies"),
        *("restart_broker", "lose_broker"),
    )

    def __init__(self, daemons, kafka, rng):
        self._daemons, self._kafka, self._rng = daemons, kafka, rng
        # Seconds from the fault until the other instance had committed, by fault.
        self.takeovers = defaultdict(list)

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
        active, standby = self.settle()
        time.sleep(self._rng.uniform(0.1, 0.6))
        getattr(self, name)(active, standby)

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
        time.sleep(self._rng.uniform(1, 11))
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
            commit = max(daemon.health().get("commit", 0) for daemon in self._daemons)
            wait_for(lambda: self._daemons[0].health().get("commit", 0) > commit + 10, 120)
        self._kafka.start(node)
