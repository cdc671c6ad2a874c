"""Apache Kafka in KRaft mode: one broker or a cluster, fetched with Maven on first use."""

import base64
import contextlib
import fcntl
import os
import secrets
import struct
import sys
import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from tests.services.ports import HOST, free_port, is_free, is_listening
from tests.services.process import Process, StartError, require
from tests.services.proxy import Proxy
from tests.services.tls import make_certificates

VERSION = "4.2.0"

_POM = f"""<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>haltmon</groupId><artifactId>test-kafka</artifactId><version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId>
      <version>{VERSION}</version>
    </dependency>
    <!-- Without a logging back end the broker is silent. -->
    <dependency>
      <groupId>org.apache.logging.log4j</groupId><artifactId>log4j-slf4j-impl</artifactId>
      <version>2.25.3</version>
    </dependency>
  </dependencies>
</project>
"""

_LOG4J = """appender.out.type=Console
appender.out.name=out
appender.out.layout.type=PatternLayout
appender.out.layout.pattern=%d %p %m (%c{1})%n
rootLogger.level=INFO
rootLogger.appenderRef.out.ref=out
"""

_QUICK_JVM = ("-Xms128m", "-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1")
_TUNED_JVM = ("-Xms1g", "-Xmx1g", "-XX:+UseG1GC", "-XX:MaxGCPauseMillis=20")
_READY_TIMEOUT_S = 180


def libraries() -> Path:
    """The cached folder of Kafka's jars."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "haltmon"
    jars = cache / f"kafka-{VERSION}"
    if jars.is_dir():
        return jars
    cache.mkdir(parents=True, exist_ok=True)
    with (cache / "lock").open("w") as lock, tempfile.TemporaryDirectory(dir=cache) as scratch:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not jars.is_dir():
            pom, output = Path(scratch, "pom.xml"), Path(scratch, "jars")
            pom.write_text(_POM)
            goal = ("dependency:copy-dependencies", f"-DoutputDirectory={output}")
            Process([require("mvn"), "-B", "-q", "-f", pom, *goal], cache / "maven.log").finish(900)
            output.rename(jars)  # atomic, so an interrupted download never looks complete
    return jars


@dataclass
class _Node:
    id: int
    directory: Path
    ports: dict[str, int]  # by listener name
    client_port: int  # what clients are told: the CLIENT listener, or its proxy
    process: Process | None = None

    @property
    def running(self) -> bool:
        return self.process is not None and self.process.running

    @property
    def config(self) -> Path:
        return self.directory / "server.properties"


class Kafka:
    """Started by `start` or a `with` block. Data survives `stop` and `kill`.

    `node` counts from 0 and is also the broker id and the index into `proxies`; None means all.
    `settings` override broker properties. `tuned` trades start-up time for speed.
    `proxied` puts a Proxy between clients and each broker; brokers still talk directly.
    `secure` adds an unproxied SASL_SSL listener, `secure_bootstrap`, that takes `username` and
    `password` by PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512, with a certificate signed by `ca_file`.
    It also takes OAUTHBEARER with unsigned tokens, and closes connections whose token has run out.
    """

    def __init__(
        self,
        directory: Path | str,
        *,
        port: int | None = None,
        brokers: int = 1,
        settings: Mapping[str, object] | None = None,
        proxied: bool = False,
        secure: bool = False,
        tuned: bool = False,
    ) -> None:
        self._java = require("java")
        self._jars = libraries()
        self._jvm_options = _TUNED_JVM if tuned else _QUICK_JVM
        self._replicas = min(brokers, 3)
        self._cluster_id = base64.urlsafe_b64encode(b"haltmon" + os.urandom(9)).decode()[:22]
        self.directory = Path(directory).resolve()
        self.directory.mkdir(parents=True, exist_ok=True)
        (self.directory / "log4j2.properties").write_text(_LOG4J)
        self.username = "haltmon" if secure else None
        self.password = secrets.token_hex(12) if secure else None
        self.ca_file: Path | None = None
        self.proxies: list[Proxy] = []

        self._nodes: list[_Node] = []
        for index in range(brokers):
            client_port = port if port and index == 0 else free_port()
            ports = {"CONTROLLER": free_port(), "INTERNAL": free_port(), "CLIENT": client_port}
            if secure:
                ports["SECURE"] = free_port()
            if proxied:
                ports["CLIENT"] = free_port()
                self.proxies.append(Proxy(ports["CLIENT"], port=client_port))
            self._nodes.append(_Node(index, self.directory / f"node-{index}", ports, client_port))
        self.bootstrap = ",".join(f"{HOST}:{node.client_port}" for node in self._nodes)
        self.secure_bootstrap = _addresses(self._nodes, "SECURE") if secure else None

        overrides = {**(self._secure() if secure else {}), **(settings or {})}
        for node in self._nodes:
            node.directory.mkdir(exist_ok=True)
            properties = self._properties(node) | overrides
            node.config.write_text("".join(f"{key}={value}\n" for key, value in properties.items()))

    def __enter__(self) -> "Kafka":
        try:
            self.start()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def running(self) -> bool:
        """Whether every broker is up."""
        return all(node.running for node in self._nodes)

    def start(self, node: int | None = None) -> None:
        """Return once the running brokers are in sync and a transaction has committed.

        Without a majority of the nodes that cannot happen, so then only the process is awaited.
        """
        starting = [each for each in self._select(node) if not each.running]
        for each in starting:
            for port in each.ports.values():
                if not is_free(port):
                    raise StartError(f"Kafka cannot listen on {HOST}:{port}: the port is taken")
        try:
            self._format([each for each in starting if not (each.directory / "data").exists()])
            for each in starting:
                each.process = self._run(each, self._jvm_options, "kafka.Kafka", each.config)
            self._wait_until_ready()
        except BaseException:
            for each in starting:
                self.kill(each.id)
            raise

    def stop(self, node: int | None = None) -> None:
        """Shut down in good order, handing over leadership."""
        for each in self._select(node):
            if each.process and self._has_quorum():
                each.process.stop()
            # Without a quorum it would wait minutes for a controller's permission.
            self.kill(each.id)

    def kill(self, node: int | None = None) -> None:
        """Crash, by SIGKILL."""
        for each in self._select(node):
            if each.process:
                each.process.kill()
                each.process = None

    def cut_back(self, node: int, topic: str, offset: int) -> None:
        """Cut a killed broker's copy of partition 0 back to `offset`, as a power cut can."""
        (segment,) = (self._nodes[node].directory / "data" / f"{topic}-0").glob("*.log")
        data, at = segment.read_bytes(), 0
        while (header := struct.unpack_from(">qi", data, at))[0] < offset:
            at += 12 + header[1]
        segment.write_bytes(data[:at])

    def close(self) -> None:
        self.kill()
        for proxy in self.proxies:
            proxy.close()

    def _select(self, node: int | None) -> list[_Node]:
        return self._nodes if node is None else [self._nodes[node]]

    def _has_quorum(self) -> bool:
        return 2 * sum(node.running for node in self._nodes) > len(self._nodes)

    def _properties(self, node: _Node) -> dict[str, object]:
        advertised = node.ports | {"CLIENT": node.client_port}
        in_sync = min(self._replicas, 2)
        return {
            "process.roles": "broker,controller",
            "node.id": node.id,
            "log.dirs": node.directory / "data",
            "controller.quorum.voters": ",".join(
                f"{each.id}@{HOST}:{each.ports['CONTROLLER']}" for each in self._nodes
            ),
            "listeners": _listeners(node.ports),
            "advertised.listeners": _listeners(advertised),
            "listener.security.protocol.map": (
                "CONTROLLER:PLAINTEXT,INTERNAL:PLAINTEXT,CLIENT:PLAINTEXT,SECURE:SASL_SSL"
            ),
            "controller.listener.names": "CONTROLLER",
            "inter.broker.listener.name": "INTERNAL",
            "auto.create.topics.enable": "false",
            "default.replication.factor": self._replicas,
            "min.insync.replicas": in_sync,
            "offsets.topic.num.partitions": 1,
            "offsets.topic.replication.factor": self._replicas,
            "transaction.state.log.num.partitions": 1,
            "transaction.state.log.replication.factor": self._replicas,
            "transaction.state.log.min.isr": in_sync,
            "transaction.abort.timed.out.transaction.cleanup.interval.ms": 1000,
            "group.initial.rebalance.delay.ms": 0,
            "broker.heartbeat.interval.ms": 500,
            # Short in a cluster, for quick failover. Alone, it could only fence a busy broker.
            "broker.session.timeout.ms": 4000 if len(self._nodes) > 1 else 9000,
            "log.cleaner.dedupe.buffer.size": 8 << 20,  # the default takes a quarter of the heap
        }

    def _secure(self) -> dict[str, object]:
        certificates = make_certificates(self.directory / "tls")
        self.ca_file = certificates.ca_file
        keystore = self.directory / "tls" / "keystore.pem"
        keystore.write_text(certificates.key_file.read_text() + certificates.cert_file.read_text())
        modules = "org.apache.kafka.common.security"
        user = f'user_{self.username}="{self.password}"'
        plain = f"{modules}.plain.PlainLoginModule required {user};"
        scram = f"{modules}.scram.ScramLoginModule required;"
        oauth = (
            f"{modules}.oauthbearer.OAuthBearerLoginModule required "
            'unsecuredLoginStringClaim_sub="broker";'
        )
        return {
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": keystore,
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
            "listener.name.secure.oauthbearer.sasl.jaas.config": oauth,
            "listener.name.secure.oauthbearer.connections.max.reauth.ms": 3_600_000,
            "listener.name.secure.plain.sasl.jaas.config": plain,
            "listener.name.secure.scram-sha-256.sasl.jaas.config": scram,
            "listener.name.secure.scram-sha-512.sasl.jaas.config": scram,
        }

    def _run(self, node: _Node, options: tuple[str, ...], *arguments: str | Path) -> Process:
        command = [
            *(self._java, *options, "-XX:-UsePerfData", "-Djava.net.preferIPv4Stack=true"),
            f"-Djava.io.tmpdir={node.directory}",  # a killed JVM leaves native libraries there
            f"-Dlog4j2.configurationFile={self.directory / 'log4j2.properties'}",
            *("-cp", self._jars / "*", *arguments),
        ]
        return Process(command, node.directory / "kafka.log")

    def _format(self, nodes: list[_Node]) -> None:
        arguments = ["kafka.tools.StorageTool", "format", f"--cluster-id={self._cluster_id}"]
        if self.username:
            user = f"[name={self.username},password={self.password}]"
            arguments += [f"--add-scram=SCRAM-SHA-{bits}={user}" for bits in (256, 512)]
        with contextlib.ExitStack() as stack:
            tools = [
                stack.enter_context(self._run(node, _QUICK_JVM, *arguments, "-c", node.config))
                for node in nodes
            ]
            for tool in tools:
                tool.finish()

    def _wait_until_ready(self) -> None:
        # Every node that was meant to be up: one that has crashed must fail the start.
        live = [(node, node.process) for node in self._nodes if node.process]
        quorum = 2 * len(live) > len(self._nodes)
        for node, process in live:
            port = node.ports["CLIENT" if quorum else "CONTROLLER"]
            process.wait_until(partial(is_listening, port), "listening", _READY_TIMEOUT_S)
        if not quorum:
            return
        # The internal listener, so that a stalled proxy does not hold up a restart.
        probe = [
            *(sys.executable, "-P", Path(__file__).with_name("kafka_probe.py")),
            _addresses([node for node, _ in live], "INTERNAL"),
            str(self._replicas),
            *(str(node.id) for node, _ in live),
        ]
        deadline = time.monotonic() + _READY_TIMEOUT_S
        while True:
            try:
                Process(probe, self.directory / "probe.log").finish(30)
                return
            except StartError as error:
                for _, process in live:
                    if not process.running or time.monotonic() > deadline:
                        raise StartError(f"{process.failure('not ready')}\n{error}") from None


def _addresses(nodes: list[_Node], listener: str) -> str:
    return ",".join(f"{HOST}:{node.ports[listener]}" for node in nodes)


def _listeners(ports: Mapping[str, int]) -> str:
    return ",".join(f"{name}://{HOST}:{port}" for name, port in ports.items())
