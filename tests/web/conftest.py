import pytest

from tests.web.browser import Browser
from tests.web.desk import QUIET_NIGHT, Desk


@pytest.fixture
def browser():
    """Not shared: while Playwright runs, no other test in this process can start an event loop."""
    with Browser() as chromium:
        yield chromium
    assert chromium.faults == []


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """One daemon for a module's tests, at 01:00 on a quiet night."""
    with Desk(tmp_path_factory.mktemp("desk")) as daemon:
        yield daemon.feed(*QUIET_NIGHT)
