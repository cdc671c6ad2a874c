"""One Kafka for a whole test run, started when the first test asks for it.

The broker belongs to the main pytest process, since any xdist worker may finish or crash while
others still need it. Workers ask for its address over a socket.
"""

import socket
import socketserver
import tempfile
import threading
from dataclasses import dataclass

from tests.services.kafka import Kafka
from tests.services.ports import HOST
from tests.services.process import StartError

_FAILED = "failed: "


@dataclass(frozen=True)
class SharedKafka:
    """Only the address: other tests are using this broker, so none may stop it."""

    bootstrap: str


class KafkaOwner:
    def __init__(self) -> None:
        self._directory = tempfile.TemporaryDirectory(prefix="haltmon-kafka-")
        self._kafka: Kafka | None = None
        self._answer: str | None = None
        owner = self

        class Handler(socketserver.BaseRequestHandler):
            def handle(self) -> None:
                self.request.sendall(owner._start_once().encode())

        # It serves one request at a time, so later callers wait for the first one's start.
        self._server = socketserver.TCPServer((HOST, 0), Handler)
        self.port = self._server.server_address[1]
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()
        if self._kafka:
            self._kafka.close()
        self._directory.cleanup()

    def _start_once(self) -> str:
        if self._answer is None:
            try:
                self._kafka = Kafka(self._directory.name)
                self._kafka.start()
                self._answer = self._kafka.bootstrap
            except Exception as error:
                self._answer = f"{_FAILED}{error}"
        return self._answer


def ask_for_kafka(owner_port: int) -> SharedKafka:
    with socket.create_connection((HOST, owner_port)) as owner, owner.makefile("rb") as reply:
        answer = reply.read().decode()
    if not answer or answer.startswith(_FAILED):
        raise StartError(f"the shared Kafka {answer or 'has gone'}")
    return SharedKafka(answer)
