"""A TCP proxy that fails the way networks do."""

import contextlib
import socket
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from tests.services.ports import HOST, free_port


@dataclass(eq=False)
class _Connection:
    client: socket.socket
    server: socket.socket
    lost_reply: bool = False


class Proxy:
    """Forwards `port` to `target_port` from construction until `close`."""

    def __init__(self, target_port: int, *, port: int | None = None) -> None:
        self.target_port = target_port
        self.port = port or free_port()
        self._mode: Literal["flow", "stall", "drop_replies"] = "flow"
        # Seconds by which each reply is late, as a slow broker's are.
        self.delay: Callable[[], float] | None = None
        self._closed = False
        self._connections: set[_Connection] = set()
        self._changed = threading.Condition()
        self._listener = socket.create_server((HOST, self.port))
        self._listener.settimeout(0.1)  # closing a socket does not wake a blocked accept
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    def __enter__(self) -> "Proxy":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def cut(self) -> None:
        """Drop the present connections and any bytes held. New connections are still accepted."""
        with self._changed:
            for connection in list(self._connections):
                self._drop(connection)

    def stall(self) -> None:
        """Hold bytes in both directions until `flow`. Connections stay open."""
        with self._changed:
            self._mode = "stall"

    def drop_replies(self) -> None:
        """Deliver requests and discard replies until `flow`."""
        with self._changed:
            self._mode = "drop_replies"
            self._changed.notify_all()

    def flow(self) -> None:
        """Deliver what was held, and close connections that lost a reply: they are out of step."""
        with self._changed:
            for connection in [each for each in self._connections if each.lost_reply]:
                self._drop(connection)
            self._mode = "flow"
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self.cut()
        self._acceptor.join()

    def _drop(self, connection: _Connection) -> None:
        with self._changed:
            self._connections.discard(connection)
            for end in (connection.client, connection.server):
                with contextlib.suppress(OSError):
                    end.shutdown(socket.SHUT_RDWR)
            self._changed.notify_all()

    def _accept(self) -> None:
        with self._listener:
            while not self._closed:
                with contextlib.suppress(TimeoutError, ConnectionAbortedError):
                    client, _ = self._listener.accept()
                    threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        with client, socket.socket() as server:
            try:
                server.connect((HOST, self.target_port))
                for end in (client, server):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            except OSError:
                return
            connection = _Connection(client, server)
            with self._changed:
                if self._closed:
                    return
                self._connections.add(connection)
            replies = threading.Thread(
                target=self._pump, args=(connection, server, client), daemon=True
            )
            replies.start()
            self._pump(connection, client, server)
            replies.join()
            self._drop(connection)

    def _pump(self, connection: _Connection, source: socket.socket, sink: socket.socket) -> None:
        try:
            while True:
                data = source.recv(65536)
                if (delay := self.delay) and source is connection.server:
                    time.sleep(delay())
                with self._changed:
                    self._changed.wait_for(
                        lambda: self._mode != "stall" or connection not in self._connections
                    )
                    if connection not in self._connections:
                        return
                    if data and source is connection.server and self._mode == "drop_replies":
                        connection.lost_reply = True
                        continue
                if not data:
                    sink.shutdown(socket.SHUT_WR)
                    return
                sink.sendall(data)
        except OSError:
            self._drop(connection)
