"""TCP ports on the loopback address."""

import random
import socket

HOST = "127.0.0.1"

# Below the ephemeral range, so no outgoing connection takes the port of a restarting server.
_CANDIDATES = range(20_000, 32_000)
_reservations: list[socket.socket] = []


def free_port() -> int:
    """A port that nothing listens on and that no other caller gets while this process lives."""
    # SystemRandom, because tests seed the shared generator.
    for port in random.SystemRandom().sample(_CANDIDATES, 500):
        # The UDP port of the same number is a machine-wide lock that ends with the process.
        reservation = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            reservation.bind((HOST, port))
        except OSError:
            reservation.close()
            continue
        if is_free(port):
            _reservations.append(reservation)
            return port
        reservation.close()
    raise RuntimeError("found no free port")


def is_free(port: int) -> bool:
    try:
        socket.create_server((HOST, port)).close()
    except OSError:
        return False
    return True


def is_listening(port: int) -> bool:
    try:
        socket.create_connection((HOST, port), timeout=1).close()
    except OSError:
        return False
    return True
