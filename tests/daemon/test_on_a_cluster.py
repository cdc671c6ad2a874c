"""Faults that need brokers of their own: a lost leader, a log cut back, a quota, slowness."""

import asyncio
import json
import random
import re
import time

import confluent_kafka
import httpx
import pytest
from aiokafka import AIOKafkaProducer

from tests.daemon_process import Daemon, Topics
from tests.scenarios import ROUGH_DAY, SETTLEMENT, at, command_now, outline, quote
from tests.services import Kafka, wait_for
from tests.services.kafka_admin import create_topic, set_quota

pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Kafka(tmp_path_factory.mktemp("cluster"), brokers=3, proxied=True) as cluster:
        yield cluster


@pytest.fixture
def topics(cluster, prefix):
    return Topics(cluster.bootstrap, prefix)


def index(minute, value=1990):
    return at(f"09:{minute:02}", "index", value=value)


def next_offset(consumer):
    record = wait_for(lambda: (each := consumer.poll(0.5)) and not each.error() and each, 90)
    return record.offset()


def test_a_partition_loses_its_leader_and_comes_back_cut_short(cluster, topics, tmp_path):
    create_topic(topics, "index", 2)
    topics.create(1, ["reference"], replication=3).send("reference", ROUGH_DAY[0])
    topics.send("index", *map(index, range(5)))
    peer = confluent_kafka.Consumer({"bootstrap.servers": cluster.bootstrap, "group.id": "peer"})
    partition = confluent_kafka.TopicPartition(f"{topics.prefix}.index", 0, 0)
    peer.assign([partition])
    read = [wait_for(lambda: peer.poll(0.5)) for _ in range(5)]
    peer.close()

    with Daemon(tmp_path, *topics.flags, "--clock", "event") as daemon:
        daemon.ready()
        cluster.kill(2)
        try:
            wait_for(lambda: daemon.health().get("unreadable_feeds"), 120)
            topics.send("commands", command_now("halt", product="VXM") | {"ts": index(5)["ts"]})
            (halt,) = topics.wait("decisions")
            daemon.stop()
            cluster.cut_back(2, partition.topic, 2)
        finally:
            cluster.start(2)
        topics.send("index", index(6), index(7, 1860), *map(index, range(8, 12)))
        daemon.start()
        breach = topics.wait("decisions", product="VX")
        wait_for(lambda: daemon.health().get("unreadable_feeds") == {})
    (blind,) = topics.read("alerts", kind="input_unreadable")
    (lost,) = topics.read("alerts", kind="input_lost")
    assert "index:0 has no leader" in blind["text"]
    assert topics.read("trail", type="blind_spell", lacks="feed_outage", blind=True)
    assert outline(breach) == [("15:07", "halt", "level_1")]
    assert blind["commit"] <= halt["commit"] < lost["commit"] <= breach[0]["commit"]
    assert (lost["evidence"]["offset"], lost["evidence"]["resumed_at"]) == (5, 2)

    # From the same position and epoch, librdkafka finds the same parting.
    peer = confluent_kafka.Consumer({"bootstrap.servers": cluster.bootstrap, "group.id": "peer"})
    epoch = read[-1].leader_epoch()
    peer.assign([confluent_kafka.TopicPartition(partition.topic, 0, 5, leader_epoch=epoch)])
    assert next_offset(peer) == lost["evidence"]["resumed_at"]
    peer.close()


def test_a_quota_is_waited_out_and_named(topics, tmp_path):
    async def send_backlog():
        filler = json.dumps([quote("01:00", 18)] * 100).encode()
        async with AIOKafkaProducer(bootstrap_servers=topics.bootstrap) as producer:
            for _ in range(2_600_000 // len(filler)):
                await producer.send(f"{topics.prefix}.vx", filler)

    def throttled_seconds():
        text = httpx.get(f"{daemon.url}/metrics", trust_env=False).text
        return float(re.search(r"^haltmon_throttled_seconds_total (\S+)", text, re.M)[1])

    topics.create(1, replication=3).send("reference", SETTLEMENT)
    asyncio.run(send_backlog())
    topics.send("vx", quote("02:00", 22.15), at("02:30", "heartbeat"))
    set_quota(topics, "consumer_byte_rate", 100_000)
    try:
        with Daemon(tmp_path, *topics.flags, "--clock", "event") as daemon:
            wait_for(lambda: "throttling" in str(daemon.health().get("problem")), 60)
            decisions = topics.wait("decisions", 2, timeout=120)
            assert throttled_seconds() > 1
    finally:
        set_quota(topics, "consumer_byte_rate", None)
    assert outline(decisions) == [
        ("08:00", "halt", "price_move_1"),
        ("08:15", "resume", "price_move_1"),
    ]
    assert "cannot decide" not in daemon.log.read_text()


def test_checkpoints_do_not_use_up_the_quota_that_a_large_record_needs(topics, tmp_path):
    """Each instance reads every checkpoint, and a broker drops an answer that exceeds the quota."""
    for name in ("vx", "checkpoint"):
        create_topic(topics, name, 0)
    topics.create(1, ["reference", "commands"], replication=3).send("reference", SETTLEMENT)
    rng, stamp = random.Random(1), {"ts": SETTLEMENT["ts"]}
    notes = [command_now("pin", text=rng.randbytes(1000).hex()) | stamp for _ in range(20)]
    topics.send("commands", *notes)
    with Daemon(tmp_path, *topics.flags, "--clock", "event") as daemon:
        daemon.ready()
        set_quota(topics, "consumer_byte_rate", 50_000)
        try:
            enough = len(topics.values("checkpoint")) + 4
            wait_for(lambda: len(topics.values("checkpoint")) >= enough)
            topics.send("vx", quote("02:00", 22.15) | {"padding": "x" * 470_000})
            (halt,) = topics.wait("decisions")
        finally:
            set_quota(topics, "consumer_byte_rate", None)
    assert halt["rule"] == "price_move_1"
    assert "cannot decide" not in daemon.log.read_text()


def test_slow_brokers_unseat_nobody_and_a_crash_waits_for_no_session(cluster, topics, tmp_path):
    first, second = (
        Daemon(tmp_path, *topics.flags, kafka__session_timeout_seconds=300) for _ in range(2)
    )

    def heartbeats(count):
        topics.wait("election", len(topics.read("election", leads=True)) + count, leads=True)

    with first:
        first.ready()
        with second:
            second.ready("standby")
            heartbeats(2)
            rng = random.Random(1)
            try:
                for proxy in cluster.proxies:
                    proxy.stall()
                time.sleep(3)
                for proxy in cluster.proxies:
                    proxy.delay = lambda: rng.uniform(0, 1)
                    proxy.flow()
                time.sleep(5)
            finally:
                for proxy in cluster.proxies:
                    proxy.delay = None
                    proxy.flow()
            heartbeats(2)
            assert "now active" not in second.log.read_text()
            first.kill()
            second.ready()
    assert second.log.read_text().count("the active instance is silent") == 1
