"""Creates topics, and reads back their settings."""

import logging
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

_logger = logging.getLogger(__name__)

_USUAL_REPLICATION = 3
# An invalid setting, an invalid request, and a policy violation.
_BAD_SETTINGS = 40, 42, 44
# What is still asked for after each refusal. Without compaction a checkpoint would expire.
_FEWER_SETTINGS = ("cleanup.policy", "retention.ms", "retention.bytes"), ("cleanup.policy",)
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
        for fewer in (*_FEWER_SETTINGS, None):
            if wanted:
                wanted = await _create(admin, wanted, fewer)


async def _create(admin: Any, wanted: list[Any], fewer: tuple[str, ...] | None) -> list[Any]:
    """Returns the topics whose settings were refused, with only the `fewer` settings left."""
    again, by_name = [], {each.name: each for each in wanted}
    for topic, code, *message in (await admin.create_topics(wanted)).topic_errors:
        if not code or code == TopicAlreadyExistsError.errno:
            continue
        cause = next(iter(message), None) or for_code(code).message
        if code not in _BAD_SETTINGS or fewer is None:
            kind = NotAllowed if code in _REFUSALS else LogError
            raise kind(f"the topic {topic} is missing and cannot be created: {cause}")
        _logger.warning(
            "a topic's settings were refused, so fewer are asked for; run haltmon check",
            extra={"topic": topic, "cause": cause},
        )
        refused = by_name[topic]
        refused.topic_configs = {k: v for k, v in refused.topic_configs.items() if k in fewer}
        again.append(refused)
    return again


async def describe(settings: KafkaSettings, topics: Iterable[str]) -> dict[str, TopicFacts]:
    """Those of `topics` that exist."""
    async with _admin(settings, "describing topics") as admin:
        wanted = set(topics)
        found = [each for each in await admin.describe_topics() if each["topic"] in wanted]
        asked = [ConfigResource(ConfigResourceType.TOPIC, each["topic"]) for each in found]
        values = {
            topic: {entry[0]: entry[1] for entry in entries if entry[1] is not None}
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
