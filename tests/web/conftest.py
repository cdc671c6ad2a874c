import pytest

from tests.web.desk import QUIET_NIGHT, Desk


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """One daemon for a module's tests, at 01:00 on a quiet night."""
    with Desk(tmp_path_factory.mktemp("desk")) as daemon:
        yield daemon.feed(*QUIET_NIGHT)
