"""Topics that are deleted, emptied or created again under a daemon."""

import signal

import httpx
import pytest

from tests.daemon_process import Daemon
from tests.scenarios import ROUGH_DAY, SETTLEMENT, at, command_now, outline, quote
from tests.services import wait_for
from tests.services.kafka_admin import delete_before, delete_topic

CLOSE = ROUGH_DAY[0]


def mapped(tmp_path, topic, feed):
    (path := tmp_path / "haltmon.toml").write_text(
        f'[[sources]]\ntopic = "{topic}"\nfeed = "{feed}"\n'
        '[sources.fields]\nts = "when"\n[sources.constants]\ntype = "heartbeat"\n'
    )
    return "--config", path


@pytest.mark.parametrize("feed", ["activity", "index"])
def test_a_deleted_topic_blinds_its_feed_and_all_else_is_decided(topics, tmp_path, feed):
    topics.create(1, ["theirs"])
    config = mapped(tmp_path, f"{topics.prefix}.theirs", feed)
    with Daemon(tmp_path, *topics.flags, *config) as daemon:
        daemon.ready()
        delete_topic(topics, "theirs")
        (alert,) = topics.wait("alerts", kind="input_unreadable")
        assert alert["severity"] == "critical"
        assert f"{topics.prefix}.theirs does not exist" in alert["text"]
        wait_for(lambda: feed in daemon.health().get("unreadable_feeds", ()))
        unreadable = f'haltmon_feed_unreadable{{feed="{feed}"}} 1'
        wait_for(lambda: unreadable in httpx.get(f"{daemon.url}/metrics", trust_env=False).text)
        assert "cannot decide" not in daemon.log.read_text()

        # A successor takes the outage over, and its clock still ends a halt.
        assert daemon.stop() == 0
        daemon.start().ready()
        topics.send("commands", command_now("halt", minutes=0.01))
        assert [each["action"] for each in topics.wait("decisions", 2)] == ["halt", "resume"]
        topics.create(1, ["theirs"])
        wait_for(lambda: daemon.health().get("unreadable_feeds") == {})
    assert len(topics.read("alerts", kind="input_unreadable")) == 1


@pytest.mark.parametrize("away", ["stopped", "frozen"])
def test_a_topic_recreated_and_filled_past_our_offset_is_read_from_its_start(
    topics, tmp_path, away
):
    def index(minute, value):
        return at(f"09:{minute:02}", "index", value=value)

    topics.create(1).send("reference", CLOSE)
    topics.send("index", *(index(minute, 1990) for minute in range(3)))
    with Daemon(tmp_path, *topics.flags, "--clock", "event") as daemon:
        daemon.ready()
        daemon.stop() if away == "stopped" else daemon.signal(signal.SIGSTOP)
        delete_topic(topics, "index")
        topics.create(1, ["index"])
        topics.send("index", index(5, 1860), *(index(minute, 1990) for minute in range(6, 11)))
        daemon.start() if away == "stopped" else daemon.signal(signal.SIGCONT)
        (halt,) = topics.wait("decisions", product="VX")
    assert outline([halt]) == [("15:05", "halt", "level_1")]
    (alert,) = topics.read("alerts", kind="input_lost")
    assert (alert["evidence"]["offset"], alert["evidence"]["resumed_at"]) == (3, 0)
    assert alert["commit"] <= halt["commit"]


@pytest.mark.parametrize("how", ["emptied", "deleted", "emptied while stopped"])
def test_losing_the_decisions_is_a_critical_alert_and_deciding_goes_on(topics, tmp_path, how):
    topics.create(1).send("reference", SETTLEMENT)
    topics.send("vx", quote("01:00", 18), quote("02:00", 22.15))
    with Daemon(tmp_path, *topics.flags, "--clock", "event") as daemon:
        last = topics.wait("decisions")[-1]
        if "stopped" in how:
            daemon.stop()
        if how == "deleted":
            delete_topic(topics, "decisions")
        else:
            delete_before(topics, "decisions", -1)
        if "stopped" in how:
            daemon.start()
        topics.wait("alerts", kind="output_lost")
        topics.send("vx", at("02:30", "heartbeat"))
        (resume,) = topics.wait("decisions")
        daemon.stop()
        daemon.start().ready()
    assert (resume["seq"], resume["prev_hash"]) == (last["seq"] + 1, last["hash"])
    (alert,) = topics.read("alerts", kind="output_lost")
    assert alert["severity"] == "critical"
    assert alert["evidence"]["topic"] == f"{topics.prefix}.decisions"
