"""Failure tests prove nothing unless the proxy really fails as it says."""

import socket
from collections.abc import Iterator

import pytest

from tests.services import Proxy
from tests.services.ports import HOST

Link = tuple[Proxy, socket.socket, socket.socket]


@pytest.fixture
def link() -> Iterator[Link]:
    with (
        socket.create_server((HOST, 0)) as listener,
        Proxy(listener.getsockname()[1]) as proxy,
        socket.create_connection((HOST, proxy.port), timeout=10) as client,
        listener.accept()[0] as server,
    ):
        server.settimeout(10)
        client.sendall(b"hello")
        assert server.recv(16) == b"hello"
        yield proxy, client, server


def assert_open_but_silent(end: socket.socket) -> None:
    end.settimeout(0.3)
    with pytest.raises(TimeoutError):
        end.recv(16)
    end.settimeout(10)


def test_cut_closes_both_ends(link: Link) -> None:
    proxy, client, server = link
    proxy.cut()
    assert client.recv(16) == server.recv(16) == b""


def test_stalled_bytes_arrive_later_even_if_the_sender_has_gone(link: Link) -> None:
    proxy, client, server = link
    proxy.stall()
    client.sendall(b"commit")
    client.close()
    assert_open_but_silent(server)
    proxy.flow()
    assert server.recv(16) == b"commit"
    assert server.recv(16) == b""


def test_a_dropped_reply_never_arrives(link: Link) -> None:
    proxy, client, server = link
    proxy.drop_replies()
    client.sendall(b"commit")
    assert server.recv(16) == b"commit"
    server.sendall(b"done")
    assert_open_but_silent(client)
    proxy.flow()
    assert client.recv(16) == b""
