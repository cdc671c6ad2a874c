"""Days that another release recorded, wholly or in part: it worded and decided differently."""

import json
import os
import sys

import pytest

from tests.audit.days import play, run
from tests.daemon_process import Daemon
from tests.embedded import sql, stored
from tests.release import story
from tests.release.deployment import PREFIX
from tests.release.stored import restored
from tests.scenarios import DAY, ROUGH_DAY, at, quote
from tests.services import Process, wait_for

# This code under another version number, with other wording and a first threshold of its own.
OTHER_RELEASE = """
import importlib.metadata, sys
real = importlib.metadata.version
importlib.metadata.version = lambda name: "0.0.9" if name == "haltmon" else real(name)
from monitor.engine.alerts.queue import AlertQueue
from monitor.engine.policy import Policy
from monitor.market.prices import POINT
announce = AlertQueue.announce
AlertQueue.announce = lambda self, kind, severity, text, *rest, **named: announce(
    self, kind, severity, "Once: " + text, *rest, **named
)
Policy.price_move_thresholds = (int(float(sys.argv.pop(1)) * POINT), 8 * POINT)
from monitor.cli import main
main()
"""


def ack(when, alert):
    return at(when, "command", user="staff-1", role="staff", action="ack", alert_id=alert["id"])


def record_with_other_release(directory, events, threshold=5):
    """It stops at 02:05, after the desk has acknowledged the first halt."""
    daemon = Daemon(directory, "--clock", "event")
    command = [sys.executable, "-c", OTHER_RELEASE, str(threshold), "run", "--clock", "event"]
    command += ["--http", f"127.0.0.1:{daemon.port}"]
    daemon.process = Process(command, daemon.log, env=os.environ | daemon.env)
    try:
        daemon.ready()
        play(directory, events)
        halt = next(each for each in stored(directory, "alerts") if each["kind"] == "halt")
        play(directory, [ack("02:05", halt)])
        assert daemon.stop() == 0
    finally:
        daemon.kill()
    return daemon, halt


def verify(daemon, *flags):
    return run("audit", "verify", DAY, *flags, data_dir=daemon.env["HALTMON_DATA_DIR"])


@pytest.mark.parametrize("checkpoint", ["kept", "lost"])
def test_a_day_with_an_upgrade_during_a_halt_verifies(tmp_path, checkpoint):
    daemon, halt = record_with_other_release(tmp_path, ROUGH_DAY[:5])
    if checkpoint == "lost":
        sql(tmp_path, "DELETE FROM records WHERE topic = 'haltmon.checkpoint'")
    note = ack("02:12", halt) | {"action": "note", "text": "after the upgrade"}
    with daemon:
        daemon.ready()
        play(tmp_path, [note, *ROUGH_DAY[6:]])
    results = [each for each in stored(tmp_path, "trail") if each["type"] == "command_result"]
    assert [each["applied"] for each in results] == [True, True]
    later = [each for each in stored(tmp_path, "alerts") if each["commit"] > results[0]["commit"]]
    assert not [each for each in later if each["id"].startswith(halt["id"])]
    verdict = json.loads(verify(daemon, "--json").stdout)
    assert verdict["verified"] and len(verdict["releases"]) == 2
    assert verdict["confirmed"]["decision"] == len(stored(tmp_path, "decisions"))
    assert run("audit", "archive", DAY, "-o", tmp_path / "day.zip", data=tmp_path).exit_code == 0
    assert "No decision differs" in run("replay", tmp_path / "day.zip").stdout
    # The upgrade keeps the asker's thresholds, and does not bring the recorded halt back.
    other = run("replay", tmp_path / "day.zip", "--thresholds", "20,30").stdout
    assert "halt VX price_move_1" in other and "price_move" not in other.split("\n\n")[0]

    # The same halt at the same time, on another price: only an exact comparison sees it.
    edit = "UPDATE records SET value = CAST(replace(value, ?, ?) AS BLOB) WHERE topic = ?"
    sql(tmp_path, edit, "25.15", "25.17", "haltmon.vx")
    assert "differs" in verify(daemon).stdout
    sql(tmp_path, edit, "Once: ", "Twice: ", "haltmon.alerts")
    assert "has been changed" in verify(daemon).stdout


def test_where_todays_rules_decide_otherwise_it_says_so(tmp_path):
    events = [*ROUGH_DAY[:3], quote("01:30", 21.2), quote("01:40", 18)]
    daemon, _ = record_with_other_release(tmp_path, events, threshold=4)
    result = verify(daemon)
    assert result.exit_code == 1
    assert "chains are whole, but today's rules would decide otherwise" in result.stdout
    assert "2015-12-09 01:30:00 CST  halt VX price_move_1" in result.stdout
    verdict = json.loads(verify(daemon, "--json").stdout)
    assert verdict["intact"] and not verdict["verified"]
    assert [each["action"] for each in verdict["differences"]] == ["halt", "resume"]

    sql(tmp_path, "DELETE FROM records WHERE topic = 'haltmon.checkpoint'")
    with daemon:
        daemon.ready()
        play(tmp_path, [quote("03:00", 22.15)])
    assert [each["seq"] for each in stored(tmp_path, "decisions")] == [1, 2, 3]


def test_a_lost_checkpoint_of_the_first_release_is_rebuilt_during_its_halt(tmp_path):
    with restored(tmp_path) as daemon:
        sql(tmp_path, "DELETE FROM records WHERE topic = ?", f"{PREFIX}.checkpoint", prefix=PREFIX)
        *_, halt = before = daemon.read("decisions")
        with daemon:
            daemon.ready().feed(story.AFTERWARDS)
            resume, *_ = wait_for(lambda: daemon.read("decisions")[len(before) :])
        kinds = {alert["kind"] for alert in daemon.read("alerts")}
    assert (resume["action"], resume["ts"]) == ("resume", halt["until"])
    assert "checkpoint_rebuilt" in kinds and "configuration_changed" not in kinds
    assert run("audit", "verify", story.HALTED_DAY, data=tmp_path, prefix=PREFIX).exit_code == 0
