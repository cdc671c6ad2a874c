"""Today's code offers all that the release did. It may offer more, and may demand no more."""

import json

import pytest

from tests.release import RECORDED, interface
from tests.services import Mosquitto

pytestmark = pytest.mark.xdist_group("release-interface")
RELEASED = json.loads((RECORDED / "interface.json").read_text())
NEEDS = ": needs "


def breaks(released, today):
    gone = [f"gone: {line}" for line in released if line not in today and NEEDS not in line]
    demands = [line for line in today if NEEDS in line and line not in released]
    return gone + [f"new: {line}" for line in demands if line.partition(NEEDS)[0] in released]


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("mosquitto")) as mqtt:
        return interface.describe(tmp_path_factory.mktemp("interface"), mqtt.port)


@pytest.mark.parametrize("section", RELEASED)
def test_all_that_was_released_is_still_offered(today, section):
    assert RELEASED[section]
    found = breaks(RELEASED[section], set(today[section]))
    assert not found, "\n".join(found)


def test_what_counts_as_a_break():
    released = ["run", "run: --kafka", "run: needs --config"]
    assert breaks(released, ["run", "run: --kafka", "run: --new", "add", "add: needs --name"]) == []
    assert breaks(released, ["run", "run: needs --new"]) == [
        "gone: run: --kafka",
        "new: run: needs --new",
    ]
