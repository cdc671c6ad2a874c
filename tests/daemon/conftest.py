import pytest

from tests.daemon_process import Topics


@pytest.fixture
def topics(kafka, prefix):
    return Topics(kafka.bootstrap, prefix)
