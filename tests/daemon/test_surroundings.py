"""Deployments and producers that are honest, but not what the daemon would have chosen."""

import asyncio
import time

from aiokafka import AIOKafkaProducer

from monitor.journal.checkpoint import Checkpoint
from tests.daemon_process import Daemon, haltmon
from tests.floods import metric
from tests.scenarios import SETTLEMENT, at, quote
from tests.services import wait_for
from tests.timeline import Timeline


def test_a_first_start_does_not_take_an_old_limit_state_for_todays():
    night = Timeline()
    night.engine.begin_at(night.engine.context.calendar.session(night.day).start)
    night.send("2015-11-02 01:00", "emini_state", state="limit_offered")
    assert night.until("01:00").decisions() == []


def test_a_prefix_keeps_to_its_clock(topics, tmp_path):
    topics.create(partitions=1).send("emini", at("01:00", "emini_state", state="limit_offered"))
    with Daemon(tmp_path, *topics.flags, "--clock", "event") as daemon:
        topics.wait("decisions")
        daemon.stop()
    with Daemon(tmp_path, *topics.flags) as daemon:
        assert daemon.process.popen.wait(60) == 2
    assert "has run with --clock event" in daemon.log.read_text()
    assert len(topics.read("decisions")) == 1


def test_an_open_transaction_on_an_input_is_reported_until_it_ends(topics, tmp_path):
    async def hold_a_transaction_open():
        options = {"bootstrap_servers": topics.bootstrap, "transactional_id": topics.prefix}
        async with AIOKafkaProducer(**options) as producer, producer.transaction():
            await producer.send_and_wait(f"{topics.prefix}.vx", b"[]")
            await asyncio.to_thread(topics.wait, "alerts", kind="input_blocked")
            await asyncio.to_thread(wait_for, lambda: "vx:0" in str(daemon.health()["problem"]))

    with Daemon(tmp_path, *topics.flags) as daemon:
        daemon.ready()
        asyncio.run(hold_a_transaction_open())
        daemon.ready()
    assert len(topics.read("alerts", kind="input_blocked")) == 1


def test_an_engine_ahead_of_the_hosts_clock_is_reported(topics, tmp_path):
    with Daemon(tmp_path, *topics.flags) as daemon:
        daemon.ready().stop()
    checkpoint = Checkpoint.decode(topics.values("checkpoint")[-1])
    engine = checkpoint.engine()
    engine.advance(time.time_ns() + 1800 * 10**9)
    checkpoint.keep(engine.state)
    topics.send("checkpoint", checkpoint.encode(), key=b"daemon")
    with Daemon(tmp_path, *topics.flags) as daemon:
        topics.wait("alerts", kind="clock_ahead")
        wait_for(lambda: "ahead of this host" in str(daemon.health().get("problem")))


def test_a_topic_recreated_with_fewer_partitions_is_reported_and_read(topics, tmp_path):
    topics.create(partitions=3, names=["vx", "election"])
    with Daemon(tmp_path, *topics.flags) as daemon:
        daemon.ready()
        assert daemon.stop() == 0
    topics.administer(lambda admin: admin.delete_topics([f"{topics.prefix}.vx"]))
    with daemon:
        assert "vx:2 no longer exists" in topics.wait("alerts", kind="input_lost")[0]["text"]
        daemon.ready()
    # The election topic's spare partitions gave it no second leader to fence itself with.
    assert "taken over" not in daemon.log.read_text()


def test_a_flood_of_junk_is_counted_in_full_and_written_in_part(topics, tmp_path):
    topics.create(partitions=4).send("reference", SETTLEMENT)
    for partition in range(4):
        topics.send("vx", [0] * 10_000, partition=partition)
    topics.send("vx", quote("02:00", 22.15), partition=3)
    with Daemon(tmp_path, *topics.flags, "--clock", "event") as daemon:
        topics.wait("decisions")
        wait_for(lambda: metric(daemon, "rejections_total", feed="vx") == 40_000)
    assert 1000 <= len(topics.read("rejected")) < 12_000


def test_a_day_verifies_after_two_feeds_change_places(topics, tmp_path):
    flags = (*topics.flags, "--clock", "event")
    topics.create(partitions=1).send("vx", at("08:40", "heartbeat"))
    with Daemon(tmp_path, *flags) as daemon:
        daemon.ready().stop()
    swapped = {"topics__vx": f"{topics.prefix}.index", "topics__index": f"{topics.prefix}.vx"}
    topics.send("vx", at("08:41", "heartbeat"), at("08:50", "heartbeat"))
    with Daemon(tmp_path, *flags, **swapped):
        topics.wait("alerts", 2, kind="stale_feed")
    assert haltmon("audit", "verify", "2015-12-09", *topics.flags).returncode == 0
