"""The Compose stack without Docker: its commands and mounted files, as processes on loopback.

Paths in a container become paths in a folder, and service names become loopback ports. Kafka is
the tests' broker, and there is no Grafana.
"""

import os
import re
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import httpx
import yaml

from tests.services import Process, free_port, require
from tests.services.ports import is_listening

DEPLOY = Path(__file__).parents[2] / "deploy"
COMPOSE = DEPLOY / "compose" / "compose.yaml"
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]
PASSWORD = "only-for-this-test"
_SERVERS = {"monitor-1": 8417, "monitor-2": 8417, "mosquitto": 1883, "prometheus": 9090}


class Stack(ExitStack):
    def __init__(self, folder, kafka, prefix):
        super().__init__()
        self.folder, self._prefix = folder, prefix
        self.addresses = {name: f"127.0.0.1:{free_port()}" for name in _SERVERS}
        self._local = {f"{name}:{_SERVERS[name]}": at for name, at in self.addresses.items()}
        self._local |= {
            "kafka:19092": kafka,
            "listener 1883": f"listener {self._port('mosquitto')} 127.0.0.1",
            "_interval: 5s": "_interval: 500ms",
            "${DESK_PASSWORD:?run make up, which generates it}": PASSWORD,
        }
        mounts = [
            volume.split(":")[:2]
            for name in _SERVERS
            for volume in SERVICES[name].get("volumes", ())
        ]
        self._local |= {target: f"{folder}{target}" for _, target in mounts}
        for source, target in mounts:
            path = Path(self._local[target])
            path.parent.mkdir(parents=True, exist_ok=True)
            if source.startswith("."):
                path.write_text(self._localised((COMPOSE.parent / source).read_text()))
            else:
                path.mkdir(exist_ok=True)

    def _localised(self, text):
        pattern = "|".join(map(re.escape, sorted(self._local, key=len, reverse=True)))
        return re.sub(pattern, lambda found: self._local[found[0]], text)

    def _port(self, name):
        return int(self.addresses[name].rpartition(":")[2])

    def path(self, in_container):
        return Path(self._localised(in_container))

    def url(self, name):
        return f"http://{self.addresses[name]}"

    def start(self, name, *arguments):
        """A service of the haltmon image, with further arguments."""
        service = SERVICES[name]
        words = [*service.get("entrypoint", ["haltmon"]), *service["command"], *arguments]
        variables = {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "HALTMON_DATA_DIR": str(self.path("/var/lib/haltmon")),
            "HALTMON_HTTP": self.addresses.get(name, ""),
            "HALTMON_PREFIX": self._prefix,
            **{key: self._localised(text) for key, text in service.get("environment", {}).items()},
        }
        return self._run(name, map(self._localised, words), os.environ | variables)

    def start_mosquitto(self):
        config = self.path("/mosquitto/config/mosquitto.conf")
        if os.geteuid() == 0:
            config.write_text(config.read_text() + "user root\n")
        broker = self._run("mosquitto", [require("mosquitto"), "-c", config])
        broker.wait_until(lambda: is_listening(self._port("mosquitto")), "listening")

    def start_prometheus(self, **other_jobs):
        path = self.path("/etc/prometheus/prometheus.yml")
        config = yaml.safe_load(path.read_text())
        for job, target in other_jobs.items():
            config["scrape_configs"].append(
                {"job_name": job, "static_configs": [{"targets": [target]}]}
            )
        path.write_text(yaml.safe_dump(config))
        flags = map(self._localised, SERVICES["prometheus"]["command"])
        listen = f"--web.listen-address={self.addresses['prometheus']}"
        server = self._run("prometheus", [require("prometheus"), *flags, listen])
        server.wait_until(lambda: is_listening(self._port("prometheus")), "listening")
        ready = f"{self.url('prometheus')}/-/ready"
        server.wait_until(lambda: httpx.get(ready, trust_env=False).is_success, "being ready")

    def _run(self, name, command, env=None):
        return self.enter_context(Process(list(command), self.folder / f"{name}.log", env=env))

    def query(self, expr, since=None):
        """Prometheus's result now, or over the range from `since`."""
        path, asked = "query", {"query": expr}
        if since:
            path, asked = "query_range", asked | {"start": since, "end": time.time(), "step": 0.5}
        url = f"{self.url('prometheus')}/api/v1/{path}"
        answer = httpx.post(url, data=asked, timeout=30, trust_env=False).json()
        assert answer["status"] == "success", (expr, answer)
        return answer["data"]["result"]
