"""The real command against real Kafka."""

import json
import re
import sys
import time

import httpx
import pytest

from deploy.schemas.generate import FOLDER, OUTPUTS
from monitor.market.times import parse_ts
from tests.daemon_process import Daemon, Topics, haltmon
from tests.deploy.test_schemas import validator
from tests.scenarios import (
    ROUGH_DAY,
    ROUGH_DAY_DECISIONS,
    SETTLEMENT,
    at,
    command_now,
    outline,
    quote,
    write_lines,
)
from tests.services import Process, free_port, wait_for


@pytest.mark.parametrize("feed_first", [True, False], ids=["backlog", "live"])
def test_a_rough_day_over_several_partitions(topics, tmp_path, feed_first):
    topics.create(partitions=3)
    events = write_lines(tmp_path / "day.jsonl", ROUGH_DAY)
    if feed_first:
        assert haltmon("feed", events, *topics.flags).returncode == 0
    with Daemon(tmp_path, *topics.flags, "--clock", "event") as daemon:
        daemon.ready()
        if not feed_first:
            assert haltmon("feed", events, *topics.flags).returncode == 0
        topics.wait("decisions", rule="level_1", action="resume")
        assert daemon.stop() == 0
    decisions = topics.read("decisions")
    assert outline(decisions) == ROUGH_DAY_DECISIONS
    assert [each["seq"] for each in decisions] == list(range(1, len(decisions) + 1))
    assert not any("late" in each for each in decisions)
    replayed = map(json.loads, haltmon("replay", events, "--json").stdout.splitlines())
    assert [each["id"] for each in replayed if each["type"] == "decision"] == [
        each["id"] for each in decisions
    ]
    assert topics.read("status", product="VX")[-1]["state"] == "trading"
    assert all(json.loads(line)["level"] for line in daemon.log.read_text().splitlines())


def test_the_sample_cases(kafka, prefix, tmp_path, sample_data):
    cases = sorted((sample_data.parent / "cases").glob("*.jsonl"))
    assert cases
    for number, case in enumerate(cases):
        topics = Topics(kafka.bootstrap, f"{prefix}-{number}").create(partitions=3)
        with Daemon(tmp_path, *topics.flags, "--clock", "event") as daemon:
            assert haltmon("feed", case, *topics.flags).returncode == 0
            daemon.ready()
            last = parse_ts(json.loads(case.read_text().splitlines()[-1])["ts"])
            topics.send("commands", command_now("note") | {"ts": last})
            topics.wait("trail", type="command_result")
        lines = map(str.split, case.with_suffix(".expected").read_text().splitlines())
        assert [
            (parse_ts(each["ts"]), each["action"], each["rule"])
            for each in topics.read("decisions", product="VX")
        ] == [(parse_ts(ts), action, rule) for ts, action, rule in lines], case.name


def test_on_the_wall_clock_a_halt_ends_while_every_feed_is_silent(topics, tmp_path):
    with Daemon(tmp_path, *topics.flags) as daemon:
        daemon.ready()
        topics.send("commands", command_now("halt", minutes=0.03))
        halt, resume = topics.wait("decisions", 2)
    assert resume["action"] == "resume"
    assert resume["ts"] == halt["until"] <= resume["published_at"]
    assert "late" not in resume


def test_decisions_due_in_an_outage_are_marked_late_and_status_waits(topics, tmp_path):
    daemon = Daemon(tmp_path, *topics.flags, late_after_seconds=1)
    with daemon:
        daemon.ready()
        assert daemon.stop() == 0
    published = len(topics.read("status"))
    topics.send("commands", command_now("halt", minutes=0.005))
    time.sleep(1.5)
    with daemon:
        daemon.ready()
        decisions = topics.wait("decisions", 2)
        topics.wait("alerts", kind="late_decision")
    assert [(each["action"], each["late"]) for each in decisions] == [
        ("halt", True),
        ("resume", True),
    ]
    assert not any(status["halted"] for status in topics.read("status")[published:])


def test_a_stamp_far_in_the_future_is_rejected_and_ends_no_halt(topics, tmp_path):
    with Daemon(tmp_path, *topics.flags) as daemon:
        daemon.ready()
        topics.send("commands", command_now("halt", minutes=15))
        topics.send("vx", {"type": "heartbeat", "ts": time.time_ns() + 3600 * 10**9})
        assert "in the future" in topics.wait("rejected")[0]["reason"]
        topics.wait("decisions")
    assert [each["action"] for each in topics.read("decisions")] == ["halt"]


def test_bad_records_are_rejected_with_one_alert_and_the_daemon_carries_on(topics, tmp_path):
    topics.create(partitions=1)
    good = quote("02:00", 22.15)
    bad = {
        "not valid JSON": b"{oops",
        "empty": b"",
        "NaN": json.dumps(good | {"bid": float("nan")}).encode(),
        "negative": good | {"bid": -1},
        "unknown symbol": good | {"symbol": "ZZ/Z5"},
        "no time zone": good | {"ts": "2015-12-09T02:00:00"},
        "commands topic": command_now("halt"),
        "10,000": [{}] * 10_001,
    }
    topics.send("reference", SETTLEMENT)
    topics.send("vx", quote("01:59", 18), *bad.values(), good)
    with Daemon(tmp_path, *topics.flags, "--clock", "event"):
        assert outline(topics.wait("decisions")) == [("08:00", "halt", "price_move_1")]
    rejected = topics.read("rejected")
    for offset, (cause, record) in enumerate(zip(bad, rejected, strict=True), 1):
        assert cause in record["reason"]
        assert record["origin"]["offset"] == offset
        assert record["origin"]["topic"] == f"{topics.prefix}.vx"
    assert len(topics.read("alerts", kind="rejected_input")) == 1


def test_a_changed_configuration_is_recorded_and_keeps_a_running_halt(topics, tmp_path):
    with Daemon(tmp_path, *topics.flags) as daemon:
        daemon.ready()
        topics.send("commands", command_now("halt"))
        topics.wait("decisions")
        daemon.stop()
    with Daemon(tmp_path, *topics.flags, "--rules", "cfe-2022"):
        alert = topics.wait("alerts", kind="configuration_changed")[0]
        status = topics.wait("status", product="VX", rule_set="cfe-2022")[-1]
    assert alert["evidence"]["rules"] == {"from": "cfe-2015", "to": "cfe-2022"}
    # Surveillance takes its figures from the rule set.
    assert alert["evidence"].keys() == {"rules", "surveillance"}
    assert status["halted"]


def test_without_a_broker_it_lives_and_says_why_it_is_not_ready(tmp_path):
    with Daemon(tmp_path, "--kafka", f"127.0.0.1:{free_port()}") as daemon:
        wait_for(lambda: "cannot connect to Kafka" in str(daemon.health().get("problem")))
        assert httpx.get(f"{daemon.url}/healthz", trust_env=False).status_code == 200
        assert httpx.get(f"{daemon.url}/readyz", trust_env=False).status_code == 503
        assert daemon.stop() == 0


def test_the_manuals_consumer_and_the_schemas_fit_what_is_published(topics, tmp_path):
    order = at("02:05", "order", id="o1", symbol="VX/Z5", side="buy", order_type="market")
    desk = at("02:06", "command", user="s", role="staff", action="notice", text="halted")
    events = sorted([*ROUGH_DAY, order, desk], key=lambda each: parse_ts(each["ts"]))
    assert (
        haltmon("feed", write_lines(tmp_path / "day.jsonl", events), *topics.flags).returncode == 0
    )
    topics.send("vx", b"{")
    with Daemon(tmp_path, *topics.flags, "--clock", "event"):
        topics.wait("decisions", rule="level_1", action="resume")
        published = [record for topic in OUTPUTS for record in topics.wait(topic)]
    validators = {name: validator(name) for name in {record["type"] for record in published}}
    assert len(validators) == 9
    for record in published:
        validators[record["type"]].validate(record)

    program = re.search(r"```python\n(.*?)```", (FOLDER.parent / "messages.md").read_text(), re.S)[
        1
    ]
    log, topic = tmp_path / "consumer.log", f"{topics.prefix}.decisions"
    consumer = Process([sys.executable, "-c", program, topics.bootstrap, topic], log)
    try:
        consumer.wait_until(lambda: "1 halt VX\n2 resume VX\n" in log.read_text(), "printing")
    finally:
        consumer.stop()


def test_on_the_event_clock_the_last_position_is_judged_once_the_input_pauses(topics, tmp_path):
    topics.create(partitions=1)
    topics.send("activity", at("09:00", "position", account="a", symbol="VX/G6", net=60_000))
    with Daemon(tmp_path, *topics.flags, "--clock", "event"):
        topics.wait("findings", kind="position_accountability")
    assert haltmon("audit", "verify", "2015-12-09", *topics.flags).returncode == 0
