"""The daemon archives each Business Day after it ends."""

import json

import httpx

from tests.audit.days import play, run
from tests.daemon_process import Daemon
from tests.embedded import sql, stored
from tests.scenarios import DAY, ROUGH_DAY, SETTLEMENT, at, quote
from tests.services import wait_for


def metric(daemon, name):
    lines = httpx.get(f"{daemon.url}/metrics", trust_env=False).text.splitlines()
    return next(float(line.split()[1]) for line in lines if line.startswith(f"haltmon_{name} "))


def names(folder):
    return sorted(each.name for each in folder.glob("haltmon*"))


def test_days_are_caught_up_and_only_archived_market_data_is_removed(tmp_path):
    with Daemon(tmp_path, "--clock", "event") as daemon:
        daemon.ready()
        play(tmp_path, ROUGH_DAY)
        for day in (10, 11, 14, 15, 16, 17):
            for hour in (1, 2):
                play(tmp_path, [quote(f"2015-12-{day} 0{hour}:00", day + hour / 10)])
    edit = (
        "UPDATE records SET value = CAST(replace(value, '11.2,', '11.1,') AS BLOB) WHERE topic = ?"
    )
    sql(tmp_path, edit, "haltmon.vx")
    folder = tmp_path / "archives"
    folder.write_text("a file in the folder's place")

    def failures():
        alerts = (each for each in stored(tmp_path, "alerts") if each["kind"] == "archive_failed")
        return [each["text"] for each in alerts]

    def bids():
        return [each["bid"] for each in stored(tmp_path, "vx") if each["type"] == "quote"]

    before, settings = bids(), {"archive__folder": folder, "archive__keep_market_data_days": 1}
    with Daemon(tmp_path, "--clock", "event", **settings) as daemon:
        assert "cannot be archived" in wait_for(failures)[0]
        assert metric(daemon, "archive_failed") == 1 and bids() == before
        folder.unlink()
        wait_for(lambda: metric(daemon, "archive_last_day_timestamp_seconds") > 0, 90)
        wait_for(lambda: len(failures()) == 2)
        assert "2015-12-11 does not verify" in failures()[1]
        assert metric(daemon, "archive_failed") == 1 and daemon.health()["deciding"]
    good = [f"haltmon-2015-12-{day}.zip" for day in ("08", "09", "10", "14", "15", "16")]
    assert names(folder) == sorted([*good, "haltmon-2015-12-11.zip.unverified"])
    # The day that failed stays, with the day that shares its last commit, and the last day or so.
    assert [int(bid) for bid in bids()] == [11, 11, 14, 14, 16, 16, 17, 17]
    assert stored(tmp_path, "reference") and not stored(tmp_path, "emini")
    assert "no longer there" in run("audit", "verify", DAY, data=tmp_path).output
    assert run("audit", "verify", "2015-12-16", data=tmp_path).exit_code == 0
    for name in good:
        assert run("audit", "verify", "--archive", folder / name).exit_code == 0


def test_a_day_with_a_failover_is_archived_once_and_needs_no_broker(topics, tmp_path):
    def command(when, action, **fields):
        who = {"user": "director-1", "role": "director", "reason": "a bad quote"}
        topics.send("commands", at(when, "command", action=action, **who, **fields))
        assert topics.wait("trail", type="command_result", action=action)[-1]["applied"]

    topics.create(1, ["vx"], settings={"retention.ms": "1800000"})
    topics.create(2, ["emini", "index", "reference", "commands", "activity"])
    topics.send("reference", SETTLEMENT)
    topics.send("vx", quote("01:00", 18), quote("02:00", 22.15))
    run("audit", "keygen", "-o", tmp_path / "key")
    first, second = (
        Daemon(
            tmp_path,
            *(*topics.flags, "--clock", "event"),
            archive__folder=tmp_path / name,
            archive__key_file=tmp_path / "key",
        )
        for name in ("first", "second")
    )
    with first:
        first.ready()
        assert f"{topics.prefix}.vx" in topics.wait("alerts", kind="archive_at_risk")[0]["text"]
        assert metric(first, "archive_input_at_risk") == 1
        with second:
            second.ready("standby")
            command("02:02", "extend", minutes=5)
            first.kill()
            second.ready()
            topics.send("vx", quote("01:59", 19), quote("02:03", 18), b"not JSON")
            command("02:04", "void", rule="price_move_1")
            topics.send("vx", quote("03:00", 18), quote("2015-12-10 01:00", 18))
            wait_for(lambda: metric(second, "archive_last_day_timestamp_seconds") > 0, 90)
            assert metric(second, "archive_failed") == 0 and second.stop() == 0
    with first:
        wait_for(lambda: first.ready() and metric(first, "archive_last_day_timestamp_seconds") > 0)
    assert not list((tmp_path / "first").iterdir())
    archive = "--archive", tmp_path / "second" / f"{topics.prefix}-{DAY}.zip"
    verified = run("audit", "verify", *archive, "--public-key", tmp_path / "key.pub", "--json")
    verdict = json.loads(verified.stdout)
    assert verdict["verified"] and verdict["is_complete"] and verdict["signature_checked"]
    live = run("report", DAY, *topics.flags, "-o", "-").stdout
    assert "What was voided" in live and run("report", *archive, "-o", "-").stdout == live
