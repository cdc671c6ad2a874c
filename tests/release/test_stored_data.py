"""Today's daemon carries on from the data that the release left in the middle of a halt."""

from types import SimpleNamespace

import pytest

from tests.daemon_process import Daemon, haltmon
from tests.embedded import stored
from tests.release import RECORDED, story
from tests.release.stored import restored, unpacked
from tests.scenarios import write_lines
from tests.services import wait_for

pytestmark = pytest.mark.xdist_group("release-data")
TOPICS = ("decisions", "alerts", "findings")


@pytest.fixture(scope="module", params=["embedded", "kafka"])
def upgrade(request, tmp_path_factory):
    """The `daemon` once it has read past the halt's end, and the records from `before` it."""
    bootstrap = request.getfixturevalue("kafka").bootstrap if request.param == "kafka" else None
    with restored(tmp_path_factory.mktemp("upgrade"), bootstrap) as daemon:
        before = {name: daemon.read(name) for name in TOPICS}
        with daemon:
            board = daemon.ready().get("status")["board"]
            halt_alert = story.open_alert(daemon, "halt")["id"]
            ack = daemon.command("ack", alert=halt_alert)
            daemon.feed(story.AFTERWARDS)
            daemon.reach(story.AFTERWARDS[-1]["ts"])
            yield SimpleNamespace(
                daemon=daemon, before=before, board=board, halt_alert=halt_alert, ack=ack
            )
            daemon.stop()


def added(upgrade, name):
    old, records = upgrade.before[name], upgrade.daemon.read(name)
    assert records[: len(old)] == old
    return records[len(old) :]


def test_the_halt_stands_and_ends_on_time(upgrade):
    halt = upgrade.before["decisions"][-1]
    (vx,) = (each for each in upgrade.board["products"] if each["product"] == "VX")
    assert [(hold["rule"], hold["until"]) for hold in vx["holds"]] == [
        ("price_move_1", story.HALT_ENDS)
    ]
    (resume,) = added(upgrade, "decisions")
    assert (resume["action"], resume["rule"]) == ("resume", "price_move_1")
    assert resume["ts"] == story.HALT_ENDS
    assert (resume["seq"], resume["prev_hash"]) == (halt["seq"] + 1, halt["hash"])


def test_the_checkpoint_is_used_and_no_input_is_lost(upgrade):
    kinds = {alert["kind"] for alert in added(upgrade, "alerts")}
    assert not kinds & {"checkpoint_rebuilt", "checkpoint_lost", "input_lost", "rejected_input"}


def test_the_open_alert_can_be_acknowledged(upgrade):
    halts = [alert for alert in upgrade.before["alerts"] if alert["kind"] == "halt"]
    assert upgrade.halt_alert == halts[-1]["id"]
    assert upgrade.ack["outcome"] == "applied"
    updates = [each for each in upgrade.daemon.read("trail") if each["type"] == "alert_update"]
    assert (upgrade.halt_alert, "acknowledged", story.USER) in [
        (each["alert"], each["change"], each["user"]) for each in updates
    ]


def test_positions_still_count(upgrade):
    (finding,) = added(upgrade, "findings")
    assert finding["kind"] == "position_accountability"
    assert finding["evidence"]["owner"] == "firm-1"


def test_the_user_signs_in(upgrade):
    assert upgrade.daemon.sign_in(story.USER, story.PASSWORD).json()["role"] == "senior"
    assert upgrade.daemon.sign_in(story.USER, "another password").status_code == 401


@pytest.mark.parametrize(("cookie", "status"), [("signed_in", 200), ("signed_out", 401)])
def test_a_session_stays_as_it_was(upgrade, cookie, status):
    headers = {"Cookie": upgrade.daemon.left[cookie]}
    assert upgrade.daemon.request("GET", "/api/v1/session", headers).status_code == status


@pytest.mark.parametrize("type", ["decision", "alert"])
def test_delivery_goes_on_with_nothing_repeated_or_skipped(upgrade, type):
    daemon, topic = upgrade.daemon, f"{type}s"
    delivered = daemon.left["delivered"][type]
    assert 0 < len(delivered) < len(upgrade.before[topic])
    wanted = [record["id"] for record in daemon.read(topic)]
    wait_for(lambda: wanted[-1] in daemon.receiver.ids(type), 60, f"the last {type}")
    assert delivered + daemon.receiver.ids(type) == wanted


@pytest.mark.parametrize("day", [story.WHOLE_DAY, story.HALTED_DAY])
def test_a_day_that_the_release_recorded_wholly_or_in_part_verifies(upgrade, day):
    upgrade.daemon.haltmon("audit", "verify", day)


def test_a_log_that_was_stopped_during_an_emini_halt_carries_on(tmp_path):
    """This hold has no known end. A finding and a command are on record."""
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "haltmon.sqlite").write_bytes(unpacked(RECORDED / "emini-halt.sqlite.gz"))
    daemon = Daemon(tmp_path, "--clock", "event")
    exported = haltmon("audit", "export", "2016-02-11", "--journal", env=daemon.env).stdout
    assert "thin market" in exported and "position_accountability" in exported
    normal = {"type": "emini_state", "ts": "2016-02-11T04:55:00-06:00", "state": "normal"}
    haltmon("feed", write_lines(tmp_path / "more.jsonl", [normal]), env=daemon.env)
    with daemon:
        wait_for(lambda: len(stored(tmp_path, "decisions")) > 3)
    *_, halt, resume = stored(tmp_path, "decisions")
    assert (resume["seq"], resume["action"], resume["rule"]) == (4, "resume", "emini_limit")
    assert resume["prev_hash"] == halt["hash"]
    assert "checkpoint_rebuilt" not in {alert["kind"] for alert in stored(tmp_path, "alerts")}
