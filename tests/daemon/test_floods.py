"""Nothing on `activity` holds up a halt. These check order and outcome; `make bench` times it."""

import json
import signal
import time
from itertools import chain

import pytest

from monitor.daemon.rejection_limit import A_SECOND, AT_ONCE
from monitor.journal.limits import MAX_RECORD_BYTES
from tests import floods
from tests.daemon_process import Daemon, haltmon
from tests.floods import block, flood, metric, now, worker_of
from tests.scenarios import SETTLEMENT, at, outline, quote
from tests.services import wait_for
from tests.timeline import stamp

MANY = 100_000
STORED = ["audit", "checkpoint", "worker_checkpoint"]


@pytest.fixture
def daemon(topics, tmp_path):
    """On the wall clock, in extended hours, on topics with Kafka's default size limit."""
    calendar, settlement = floods.extended_hours_now()
    topics.create(1).create(1, STORED).send("reference", settlement)
    return Daemon(tmp_path, *topics.flags, calendar=calendar, surveillance_behind_seconds=5)


def halt(topics):
    topics.send("emini", now("emini_state", state="limit_offered"))
    return topics.wait("decisions", action="halt")[0]


def assert_verifies(topics, day):
    verified = haltmon("audit", "verify", day, *topics.flags)
    assert verified.returncode == 0, verified.stdout + verified.stderr


def test_a_halt_comes_before_the_orders_written_ahead_of_it(topics, daemon):
    flood(topics, "activity", chain([block("first")], floods.orders(MANY), [block("last")]))
    topics.send("emini", now("emini_state", state="limit_offered"))
    with daemon:
        findings = topics.wait("findings", 2, timeout=120)
        wait_for(lambda: metric(daemon, "events_total", feed="activity") == MANY + 2)
    (decision,) = topics.read("decisions")
    assert [each["evidence"]["id"] for each in findings] == ["first", "last"]
    assert decision["commit"] < findings[0]["commit"]
    read = {tp for e in topics.read("audit") for step in e["steps"] for tp in step.get("read", ())}
    assert f"{topics.prefix}.activity:0" not in read
    assert_verifies(topics, decision["business_day"])


def test_bad_records_wait_for_a_stuck_worker_and_are_all_counted(topics, daemon):
    topics.send("activity", block("b1"))
    with daemon:
        topics.wait("findings")
        worker, started = worker_of(daemon), time.monotonic()
        worker.send_signal(signal.SIGSTOP)
        try:
            flood(topics, "activity", floods.bad_records(MANY))
            halt(topics)
            assert not topics.read("rejected")
            wait_for(lambda: metric(daemon, "surveillance_lag_seconds") > 5)
            assert topics.wait("alerts", kind="surveillance_behind")[0]["severity"] == "warning"
        finally:
            worker.kill()
        flood(topics, "vx", floods.bad_records(5000))
        wait_for(lambda: metric(daemon, "rejections_total", feed="activity") == MANY, 120)
        wait_for(lambda: metric(daemon, "rejections_total", feed="vx") == 5000)
        wait_for(lambda: metric(daemon, "surveillance_lag_seconds") < 5)
        assert metric(daemon, "surveillance_restarts_total") >= 1
        client = daemon.env | {"HALTMON_URL": daemon.url}
        client["HALTMON_TOKEN"] = daemon.new_token("viewer-1", "viewer")
        wait_for(lambda: rejections_shown(client) == MANY + 5000)
    allowed = AT_ONCE + A_SECOND * (time.monotonic() - started)
    written = [each["origin"]["topic"].rpartition(".")[2] for each in topics.read("rejected")]
    assert AT_ONCE <= written.count("activity") <= allowed
    assert AT_ONCE <= written.count("vx") <= allowed


def rejections_shown(client):
    headers = {"Authorization": f"Bearer {client['HALTMON_TOKEN']}"}
    url = f"{client['HALTMON_URL']}/api/v1/alerts"
    alerts = floods.httpx.get(url, headers=headers, trust_env=False).json()["alerts"]
    return sum(each["count"] for each in alerts if each["kind"] == "rejected_input")


def test_positions_are_in_no_halts_commit_and_outlive_a_crash(topics, daemon):
    def position(account):
        return now("position", account=account, owner="firm", symbol=floods.MONTHS[1], net=30_000)

    flood(topics, "activity", chain([position("a")], floods.positions(MANY)))
    with daemon:
        daemon.ready()
        wait_for(lambda: metric(daemon, "events_total", feed="activity") == MANY + 1, 120)
        decision, worker = halt(topics), worker_of(daemon)
    wait_for(lambda: not worker.is_running() or worker.status() == "zombie")
    topics.send("activity", position("b"))
    with daemon:
        (finding,) = topics.wait("findings", timeout=120)
    assert finding["evidence"]["net"] == "60000"
    assert max(map(len, topics.values("checkpoint") + topics.values("audit"))) < 50_000
    assert max(map(len, topics.values("worker_checkpoint"))) <= MAX_RECORD_BYTES
    assert_verifies(topics, decision["business_day"])


def test_inline_a_large_state_is_split_also_at_the_change_of_business_day(topics, tmp_path):
    topics.create(1).create(1, STORED)
    eve = stamp("2015-12-08", "10:00")
    flood(topics, "activity", floods.positions(5000, ts=eve, symbol="VX/F6"))
    daemon = Daemon(tmp_path, *topics.flags, "--clock", "event", surveillance__mode="inline")
    with daemon:
        daemon.ready()
        wait_for(lambda: metric(daemon, "events_total", feed="activity") == 5000)
        topics.send("reference", SETTLEMENT)
        topics.send("vx", quote("02:00", 22.15))
        topics.wait("decisions")
    topics.send("vx", at("02:30", "heartbeat"))
    with daemon:
        assert [each[1] for each in outline(topics.wait("decisions", 2))] == ["halt", "resume"]
    assert not topics.read("alerts", kind="checkpoint_rebuilt")
    assert "journal_part" in {json.loads(each)["type"] for each in topics.values("audit")}
    assert any(each.startswith(b"haltmon-checkpoint-part") for each in topics.values("checkpoint"))
    assert_verifies(topics, "2015-12-09")
