"""Takeovers, lost input and damaged checkpoints. tests/chaos mixes in the broker's own faults."""

import signal
import time

import pytest
from aiokafka.admin import NewPartitions

from monitor.journal.checkpoint import FORMAT_VERSION
from monitor.market.times import parse_ts
from tests.daemon_process import Daemon, haltmon
from tests.scenarios import SETTLEMENT, at, command_now, outline, quote
from tests.services import wait_for
from tests.services.kafka_admin import delete_before


def test_a_halt_keeps_its_end_across_takeovers_and_the_day_verifies(topics, tmp_path):
    first, second = Daemon(tmp_path, *topics.flags), Daemon(tmp_path, *topics.flags)
    with first:
        first.ready()
        with second:
            second.ready("standby")
            assert first.health()["role"] == "active"
            topics.send("commands", command_now("halt", minutes=0.2))
            late = {"type": "index", "ts": time.time_ns() - 30 * 10**9, "value": 6000}
            topics.send("index", late, late | {"ts": late["ts"] - 10**9}, b"bad")
            topics.wait("decisions")
            first.signal(signal.SIGSTOP)
            second.ready()
            first.signal(signal.SIGCONT)
            first.ready("standby")
            topics.send("commands", command_now("halt", ago=20, product="VXM"))
            topics.wait("decisions", product="VXM")
            assert second.stop() == 0
        first.ready()
        topics.wait("decisions", action="resume")
        decisions = topics.read("decisions")
        halt, resume = (each for each in decisions if each["product"] == "VX")
        assert resume["ts"] == halt["until"]
        assert parse_ts(halt["until"]) - parse_ts(halt["ts"]) == 12 * 10**9
        assert [each["seq"] for each in decisions] == [1, 2, 3]
        verified = haltmon("audit", "verify", halt["business_day"], *topics.flags)
    assert verified.returncode == 0, verified.stdout + verified.stderr
    assert len({entry["instance"] for entry in topics.read("audit")}) == 2


@pytest.fixture
def halted(topics, tmp_path):
    """A daemon that was stopped during the 5-point halt."""
    topics.create(partitions=1)
    topics.send("reference", SETTLEMENT)
    topics.send("vx", quote("01:00", 18), quote("02:00", 22.15))
    daemon = Daemon(tmp_path, *topics.flags, "--clock", "event")
    with daemon:
        topics.wait("decisions")
        assert daemon.stop() == 0
    return daemon


HALT_AND_RESUME = [("08:00", "halt", "price_move_1"), ("08:15", "resume", "price_move_1")]


def test_input_deleted_before_it_was_read_is_reported(topics, halted):
    topics.send("vx", quote("02:01", 18), quote("02:02", 18), at("02:30", "heartbeat"))
    delete_before(topics, "vx", 4)
    with halted:
        assert outline(topics.wait("decisions", 2)) == HALT_AND_RESUME
    (alert,) = topics.read("alerts", kind="input_lost")
    assert alert["severity"] == "critical"
    assert "offsets 2 to 3" in alert["text"]


def test_a_new_partition_is_read_from_its_start(topics, halted):
    with halted:
        halted.ready()
        more = {f"{topics.prefix}.vx": NewPartitions(2)}
        topics.administer(lambda admin: admin.create_partitions(more))
        wait_for(lambda: partitions(topics, "vx") == 2)
        topics.send("vx", at("02:30", "heartbeat"), partition=1)
        assert outline(topics.wait("decisions", 2)) == HALT_AND_RESUME


def partitions(topics, name):
    described = topics.administer(lambda admin: admin.describe_topics([f"{topics.prefix}.{name}"]))
    return len(described[0]["partitions"])


@pytest.mark.parametrize("damage", ["flipped bit", "stale", "topic deleted"])
def test_a_bad_checkpoint_is_reported_and_rebuilt_from_the_audit_trail(topics, halted, damage):
    checkpoints = topics.values("checkpoint")
    if damage == "topic deleted":
        topics.administer(lambda admin: admin.delete_topics([f"{topics.prefix}.checkpoint"]))
    else:
        flipped = checkpoints[-1][:-1] + bytes([checkpoints[-1][-1] ^ 1])
        topics.send("checkpoint", checkpoints[0] if damage == "stale" else flipped, key=b"daemon")
    topics.send("vx", at("02:30", "heartbeat"))
    with halted:
        assert outline(topics.wait("decisions", 2)) == HALT_AND_RESUME
    assert len(topics.read("alerts", kind="checkpoint_rebuilt")) == 1
    assert haltmon("audit", "verify", "2015-12-09", *topics.flags).returncode == 0


def test_a_checkpoint_that_cannot_be_rebuilt_stops_all_deciding(topics, halted):
    topics.send("checkpoint", b"garbage", key=b"daemon")
    delete_before(topics, "vx", 2)
    topics.send("vx", at("02:30", "heartbeat"))
    with halted:
        wait_for(lambda: "cannot be rebuilt" in str(halted.health().get("problem")))
    assert len(topics.read("decisions")) == 1


def test_a_checkpoint_of_a_later_format_is_left_alone(topics, halted):
    later = topics.values("checkpoint")[-1].replace(
        b"checkpoint %d " % FORMAT_VERSION, b"checkpoint 99 ", 1
    )
    topics.send("checkpoint", later, key=b"daemon")
    with halted:
        wait_for(lambda: "upgrade haltmon" in str(halted.health().get("problem")))
    assert topics.values("checkpoint")[-1] == later


def test_a_restart_does_not_need_the_input_already_applied(topics, halted):
    delete_before(topics, "vx", 2)
    delete_before(topics, "reference", 1)
    topics.send("vx", quote("02:20", 25.15))
    with halted:
        assert outline(topics.wait("decisions", 3))[-1] == ("08:20", "halt", "price_move_2")
    assert not topics.read("alerts", kind="input_lost")
