"""Creates topics, and reads back their settings."""

from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from typing import Any, NamedTuple

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, for_code

from monitor.config.settings import KafkaSettings
from monitor.config.topics import INPUT_TOPICS, OWN_TOPICS, Topics
from monitor.log.base import LogError, NotAllowed
from monitor.log.kafka.client import connection_options, kafka_errors, running

_USUAL_REPLICATION = 3
# Topic and cluster authorization failed, and a policy violation.
_REFUSALS = 29, 31, 44


class TopicFacts(NamedTuple):
    partitions: int
    replication: int
    settings: dict[str, str]


@asynccontextmanager
async def _admin(settings: KafkaSettings, doing: str) -> AsyncIterator[Any]:
    options = connection_options(settings)
    admin = AIOKafkaAdminClient(request_timeout_ms=10_000, **options)
    async with running(admin.start, admin.close, admin._client.close, options):
        with kafka_errors(doing):
            yield admin


async def create_missing(settings: KafkaSettings, topics: Topics, names: Iterable[str]) -> None:
    async with _admin(settings, "creating topics") as admin:
        existing = set(await admin.list_topics())
        missing = [name for name in names if topics[name] not in existing]
        if not missing:
            return
        brokers = len((await admin.describe_cluster())["brokers"])
        replication = settings.replication or min(brokers, _USUAL_REPLICATION)
        safety = {"min.insync.replicas": str(replication // 2 + 1 if replication > 2 else 1)}
        wanted = [
            NewTopic(
                topics[name],
                settings.partitions if name in INPUT_TOPICS else 1,
                replication,
                topic_configs=(INPUT_TOPICS | OWN_TOPICS)[name] | safety,
            )
            for name in missing
        ]
        for topic, code, *message in (await admin.create_topics(wanted)).topic_errors:
            if code and code != TopicAlreadyExistsError.errno:
                cause = next(iter(message), None) or for_code(code).message
                kind = NotAllowed if code in _REFUSALS else LogError
                raise kind(f"the topic {topic} is missing and cannot be created: {cause}")


async def describe(settings: KafkaSettings, topics: Iterable[str]) -> dict[str, TopicFacts]:
    """Those of `topics` that exist."""
    async with _admin(settings, "describing topics") as admin:
        wanted = set(topics)
        found = [each for each in await admin.describe_topics() if each["topic"] in wanted]
        asked = [ConfigResource(ConfigResourceType.TOPIC, each["topic"]) for each in found]
        values = {
            topic: {entry[0]: entry[1] for entry in entries}
            for response in (await admin.describe_configs(asked) if asked else ())
            for _, _, _, topic, entries in response.resources
        }
    return {
        each["topic"]: TopicFacts(
            len(each["partitions"]),
            min(len(partition["replicas"]) for partition in each["partitions"]),
            values.get(each["topic"], {}),
        )
        for each in found
    }
