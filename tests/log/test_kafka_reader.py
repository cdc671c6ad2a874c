"""Our own fetch path, against librdkafka on the same topics, and against a broker's refusals."""

import random

import confluent_kafka
import pytest

from monitor.config.load import load_settings
from monitor.config.topics import OWN_TOPICS
from monitor.daemon.check import FAIL, WARN
from monitor.daemon.check.topics import _faults
from monitor.log.base import LogError, Message
from monitor.log.connect import open_log
from monitor.log.kafka.admin import TopicFacts, describe
from monitor.log.kafka.leaders import Leader
from monitor.log.kafka.lineage import extended, parting
from monitor.log.kafka.protocol import NEWER_ERRORS, Refusal


@pytest.fixture
def settings(kafka, prefix):
    return load_settings(flags={"kafka": kafka.bootstrap, "prefix": prefix})


@pytest.fixture
async def log(settings):
    async with open_log(settings) as log:
        await log.create_topics(["vx"])
        yield log


def write_a_mixture(bootstrap, topic):
    """Overlapping transactions, some aborted, in every compression, and plain records."""
    rng, common = random.Random(3), {"bootstrap.servers": bootstrap}
    plain, open_ones = confluent_kafka.Producer(common), set()
    producers = [
        confluent_kafka.Producer(
            common | {"transactional.id": f"{topic}.{codec}", "compression.type": codec}
        )
        for codec in ("gzip", "snappy", "lz4", "zstd")
    ]
    for producer in producers:
        producer.init_transactions(60)
    for step in range(40):
        producer = rng.choice([plain, *producers])
        if producer is not plain and id(producer) not in open_ones:
            producer.begin_transaction()
            open_ones.add(id(producer))
        for _ in range(rng.randint(1, 5)):
            producer.produce(topic, rng.choice([None, b"%d" % step * rng.choice([1, 100, 40_000])]))
        producer.flush(60)
        if producer is not plain and rng.random() < 0.5:
            open_ones.remove(id(producer))
            rng.choice([producer.commit_transaction, producer.abort_transaction])(60)
    for producer in producers:
        if id(producer) in open_ones:
            producer.commit_transaction(60)
    plain.produce(topic, b"last")
    plain.flush(60)


async def test_it_reads_what_librdkafka_reads(kafka, log):
    tp = log.partition_of("vx")
    write_a_mixture(kafka.bootstrap, tp.topic)
    peer = confluent_kafka.Consumer({"bootstrap.servers": kafka.bootstrap, "group.id": tp.topic})
    peer.assign([confluent_kafka.TopicPartition(tp.topic, 0, 0)])
    theirs = []
    while not theirs or theirs[-1][1] != b"last":
        record = peer.poll(60)
        theirs.append((record.offset(), record.value() or b"", record.timestamp()[1]))
    peer.close()
    end = theirs[-1][0] + 1
    assert 30 < len(theirs) < end - 20

    async with log.reader() as reader:
        reader.follow([tp.topic], lineages := {})
        for start in range(0, end, 7):
            ours, offset = [], start
            while offset < end:
                if fetched := (await reader.fetch({tp: offset}, 0.1, small=start % 2)).get(tp):
                    ours += [(*r, t) for r, t in zip(fetched.rows, fetched.timestamps, strict=True)]
                    offset = fetched.next_offset
            assert ours == [each for each in theirs if each[0] >= start]
    assert lineages[str(tp)]["epochs"] == [[record.leader_epoch(), offset]]


@pytest.mark.parametrize("code", NEWER_ERRORS)
def test_errors_that_aiokafka_lacks_have_librdkafkas_names(code):
    assert str(Refusal(code, "vx:0")) == f"vx:0 gives {confluent_kafka.KafkaError(code).name()}"


async def test_a_brokers_own_newer_error_is_retried(log):
    """Asked with an epoch that it has not reached, the broker says UNKNOWN_LEADER_EPOCH."""
    tp = log.partition_of("vx")
    await log.append(Message("vx", b"1"))
    async with log.reader() as reader:
        await reader.partitions([tp.topic])
        known = reader._leaders._leaders
        known[tp] = known[tp]._replace(epoch=known[tp].epoch + 1)
        with pytest.raises(Refusal, match="UNKNOWN_LEADER_EPOCH"):
            await reader._fetch({tp: 0}, 0, small=False)
        assert (await reader.fetch({tp: 0}, 4))[tp].rows == [(0, b"1")]


def test_every_code_is_retried_but_a_lack_of_access():
    assert Refusal(32_000, "vx:0").retriable
    assert not Refusal(29, "vx:0").retriable


@pytest.mark.parametrize(
    ("ours", "answer", "parts_at"),
    [
        ([[0, 10]], (0, 10), None),
        ([[0, 10]], (0, 25), None),
        ([[0, 10]], (0, 4), 4),
        ([[0, 5], [1, 8]], (1, 6), 6),
        # The leader never saw epoch 1, and its own epoch 0 went on further than ours.
        ([[0, 5], [1, 8]], (0, 10), 5),
        # Only the leader's epoch was known, and no record of it.
        ([[3, 10]], (1, 10), None),
    ],
)
def test_where_two_logs_part(ours, answer, parts_at):
    assert parting({"topic_id": "a", "epochs": ours}, *answer) == parts_at


def test_a_lineage_has_each_epoch_of_the_batches_that_were_read():
    def batch(offset, epoch):
        return offset.to_bytes(8) + (9).to_bytes(4) + epoch.to_bytes(4) + bytes(5)

    data = batch(0, 0) + batch(3, 0) + batch(5, 2) + batch(9, 4)
    lineage = extended({"topic_id": "a", "epochs": [[4, 0]]}, Leader(1, 4, "a"), data, 9)
    assert lineage["epochs"] == [[0, 5], [2, 9]]


async def test_a_refused_setting_is_left_out_and_compaction_is_kept(settings, log, monkeypatch):
    monkeypatch.setitem(OWN_TOPICS, "status", OWN_TOPICS["status"] | {"segment.bytes": "1"})
    await log.create_topics(["status", "checkpoint"])
    names = log.topics["status"], log.topics["checkpoint"]
    async with log.reader() as reader:
        await reader.partitions(names)
    status, checkpoint = map((await describe(settings.kafka, names)).get, names)
    assert status.settings["cleanup.policy"] == "compact"
    assert (
        int(status.settings["segment.bytes"]) > int(checkpoint.settings["segment.bytes"]) > 50 << 20
    )


async def test_a_topic_is_not_created_without_its_cleanup_policy(log, monkeypatch):
    monkeypatch.setitem(OWN_TOPICS, "status", {"cleanup.policy": "unheard of"})
    with pytest.raises(LogError, match="status is missing and cannot be created"):
        await log.create_topics(["status"])


def test_check_copes_with_a_broker_that_omits_settings():
    found = list(_faults("decisions", TopicFacts(1, 3, {"retention.ms": "1000"})))
    assert [outcome for outcome, _ in found] == [WARN, FAIL]
    assert "does not show cleanup.policy, retention.bytes, max.message.bytes" in found[0][1]
