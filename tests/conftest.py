"""Fixtures for all tests. The servers behind them are in tests/services."""

import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest
from hypothesis import HealthCheck, settings

from tests.services import Mosquitto, require
from tests.services.shared_kafka import KafkaOwner, SharedKafka, ask_for_kafka

_TEST_VARIABLES = {"HALTMON_SAMPLE_DATA", "HALTMON_TEST_KAFKA"}
_KAFKA_OWNER_PORT = pytest.StashKey[int]()

# The same examples on every run, and no failures from a busy machine.
settings.register_profile(
    "quick",
    max_examples=50,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


def pytest_configure(config: pytest.Config) -> None:
    # A developer's own settings must not point a test at a real deployment.
    for name in list(os.environ):
        if name.upper().startswith("HALTMON_") and name not in _TEST_VARIABLES:
            del os.environ[name]

    if worker_input := getattr(config, "workerinput", None):
        config.stash[_KAFKA_OWNER_PORT] = worker_input["kafka_owner_port"]
    else:
        owner = KafkaOwner()
        config.add_cleanup(owner.close)
        config.stash[_KAFKA_OWNER_PORT] = owner.port


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node: Any) -> None:
    node.workerinput["kafka_owner_port"] = node.config.stash[_KAFKA_OWNER_PORT]


@pytest.fixture(scope="session")
def kafka(pytestconfig: pytest.Config) -> SharedKafka:
    """The broker that all tests share. Keep topics, groups and transactional ids under `prefix`."""
    if bootstrap := os.environ.get("HALTMON_TEST_KAFKA"):
        return SharedKafka(bootstrap)
    require("java")
    require("mvn")
    return ask_for_kafka(pytestconfig.stash[_KAFKA_OWNER_PORT])


@pytest.fixture
def prefix() -> str:
    return f"test-{uuid.uuid4().hex[:12]}"


@pytest.fixture
def mosquitto(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Mosquitto]:
    with Mosquitto(tmp_path_factory.mktemp("mosquitto")) as broker:
        yield broker


@pytest.fixture(scope="session")
def sample_data() -> Path:
    if not (folder := os.environ.get("HALTMON_SAMPLE_DATA")):
        pytest.skip("set HALTMON_SAMPLE_DATA to a folder of sample market data")
    if not Path(folder).is_dir():
        pytest.fail(f"HALTMON_SAMPLE_DATA is not a folder: {folder}")
    return Path(folder).resolve()
