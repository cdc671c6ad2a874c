"""Copies the topics under `PREFIX` out of Kafka and back in, each record at its own offset."""

import asyncio
import fcntl
import tempfile
from base64 import b64decode, b64encode
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from tests.daemon_process import Topics
from tests.release.deployment import PREFIX
from tests.services import wait_for

_SET_ON_THE_TOPIC = 1
# The records keep their timestamps, which the broker must neither expire nor refuse.
_ANY_AGE = {"retention.ms": "-1", "message.timestamp.after.max.ms": str(2**63 - 1)}


@contextmanager
def empty_prefix(bootstrap):
    """Delete the topics under `PREFIX`, and make other test processes wait their turn."""
    topics = Topics(bootstrap, PREFIX)
    lock = Path(tempfile.gettempdir()) / f"haltmon-{PREFIX}-{bootstrap.rpartition(':')[2]}.lock"
    with lock.open("a") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        if names := topics.administer(_names):
            topics.administer(lambda admin: admin.delete_topics(names))
            wait_for(lambda: not topics.administer(_names), 60, "the old topics to go")
        yield


async def _names(admin):
    return sorted(name for name in await admin.list_topics() if name.startswith(f"{PREFIX}."))


def dump(bootstrap):
    """Each topic's `settings`, `end` offset and committed `records`. Each has one partition."""

    async def work(admin):
        found = {}
        for name in await _names(admin):
            (answer,) = await admin.describe_configs(
                [ConfigResource(ConfigResourceType.TOPIC, name)]
            )
            entries = answer.resources[0][4]
            settings = {each[0]: each[1] for each in entries if each[3] == _SET_ON_THE_TOPIC}
            found[name] = {"settings": settings, **await _read(bootstrap, name)}
        return found

    return Topics(bootstrap, PREFIX).administer(work)


async def _read(bootstrap, name):
    partition, records = TopicPartition(name, 0), []
    async with AIOKafkaConsumer(
        bootstrap_servers=bootstrap, isolation_level="read_committed", fetch_max_wait_ms=20
    ) as consumer:
        consumer.assign([partition])
        await consumer.seek_to_beginning()
        end = (await consumer.end_offsets([partition]))[partition]
        while await consumer.position(partition) < end:
            records += (await consumer.getmany(timeout_ms=50)).get(partition, [])
    rows = [[r.offset, r.timestamp, _text(r.key), _text(r.value)] for r in records]
    return {"end": end, "records": rows}


def _text(data):
    return None if data is None else b64encode(data).decode()


def _data(text):
    return None if text is None else b64decode(text)


def restore(bootstrap, dumped):
    """Write each transaction again, so that its marker leaves the same gap in the offsets."""
    wanted = [
        NewTopic(name, 1, 1, topic_configs=topic["settings"] | _ANY_AGE)
        for name, topic in dumped.items()
    ]
    made = Topics(bootstrap, PREFIX).administer(lambda admin: admin.create_topics(wanted))
    assert not any(code for _, code, *_ in made.topic_errors), made
    asyncio.run(_write(bootstrap, dumped))


def _runs(topic):
    """The records in runs of consecutive offsets, each with whether a marker follows it."""
    runs, run = [], []
    following = [row[0] for row in topic["records"][1:]] + [topic["end"]]
    for row, next_offset in zip(topic["records"], following, strict=False):
        run.append(row)
        if next_offset > row[0] + 1:
            runs.append((run, True))
            run = []
    return [*runs, (run, False)]


async def _write(bootstrap, dumped):
    async def send(producer, runs):
        sent = [
            (offset, await producer.send(name, _data(value), _data(key), 0, timestamp))
            for name, run in runs
            for offset, timestamp, key, value in run
        ]
        for offset, result in sent:
            assert (await result).offset == offset, f"{await result} should be at {offset}"

    runs = {name: _runs(topic) for name, topic in dumped.items()}
    marked = [[(name, run) for run, is_marked in runs[name] if is_marked] for name in runs]
    options = {"bootstrap_servers": bootstrap, "retry_backoff_ms": 20}
    async with AIOKafkaProducer(transactional_id=f"{PREFIX}.restore", **options) as producer:
        for together in zip_longest(*marked):
            async with producer.transaction():
                await send(producer, filter(None, together))
    # A marker is written after its commit is answered, and a plain record could overtake it.
    tails = [(name, runs[name][-1][0]) for name in runs]
    ends = {TopicPartition(name, 0): dumped[name]["end"] - len(tail) for name, tail in tails}
    async with AIOKafkaConsumer(**options) as consumer, asyncio.timeout(60):
        while await consumer.end_offsets(list(ends)) != ends:  # noqa: ASYNC110
            await asyncio.sleep(0.05)
    async with AIOKafkaProducer(enable_idempotence=True, **options) as producer:
        await send(producer, tails)
