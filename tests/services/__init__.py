"""Real servers for tests and benchmarks, on the loopback address and throw-away data."""

from tests.services.kafka import Kafka
from tests.services.mosquitto import Mosquitto
from tests.services.ports import free_port
from tests.services.process import Process, StartError, require
from tests.services.proxy import Proxy
from tests.services.waiting import wait_for

__all__ = [
    "Kafka",
    "Mosquitto",
    "Process",
    "Proxy",
    "StartError",
    "free_port",
    "require",
    "wait_for",
]
