"""Which broker leads each partition, as the cluster last said."""

import asyncio
import random
import time
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any, NamedTuple

from aiokafka import AIOKafkaClient
from aiokafka.client import ConnectionGroup
from aiokafka.errors import KafkaError, LeaderNotAvailableError

from monitor.log.base import TopicPartition
from monitor.log.kafka.protocol import NO_EPOCH, UNKNOWN_TOPIC, MetadataRequest, Refusal

_LEADERLESS = LeaderNotAvailableError.errno
_PAUSE_SECONDS = 0.2


class Leader(NamedTuple):
    node: int
    epoch: int
    topic_id: str | None


class Leaders:
    def __init__(self, client: AIOKafkaClient) -> None:
        self._client = client
        self._node: int | None = None
        self._asking: asyncio.Task[None] | None = None
        self._topics: set[str] = set()
        # Each topic's error code, which is 0 for one that is there.
        self._codes: dict[str, int] = {}
        self._leaders: dict[TopicPartition, Leader] = {}
        self._doubted: dict[TopicPartition, KafkaError] = {}
        # When the question was put that was last answered.
        self.as_of = 0.0
        # Since when the cluster has answered every time, or failed to every time.
        self.streak_began = time.monotonic()
        self.failure: KafkaError | None = None

    def knows(self, topic: str) -> bool:
        return topic in self._codes

    def partitions(self, topic: str) -> list[TopicPartition]:
        if code := self._codes.get(topic, _LEADERLESS):
            raise Refusal(code, topic)
        return sorted(tp for tp in self._leaders if tp.topic == topic)

    def of(self, tp: TopicPartition) -> Leader:
        """Raises the reason why there is none to ask."""
        if code := self._codes.get(tp.topic, _LEADERLESS):
            raise Refusal(code, tp.topic)
        leader = self._leaders.get(tp)
        if leader is None or leader.node < 0:
            raise Refusal(UNKNOWN_TOPIC if leader is None else _LEADERLESS, tp)
        if tp in self._doubted:
            raise self._doubted[tp].with_traceback(None)
        return leader

    def doubt(self, tp: TopicPartition, error: KafkaError) -> None:
        """Its leader is not asked again until the cluster has been."""
        self._doubted[tp] = error

    async def refresh(self, topics: Iterable[str] = ()) -> None:
        self._topics.update(topics)
        while True:
            await asyncio.wait([self._start()])
            if self.failure:
                raise self.failure.with_traceback(None)
            if self._topics <= self._codes.keys():
                return

    def refresh_soon(self) -> None:
        if self.failure or time.monotonic() > self.as_of + _PAUSE_SECONDS:
            self._start()

    def close(self) -> None:
        if self._asking:
            self._asking.cancel()

    def _start(self) -> asyncio.Task[None]:
        if self._asking and self._asking.done():
            done, self._asking = self._asking, None
            done.result()
        self._asking = self._asking or asyncio.create_task(self._ask())
        return self._asking

    async def _ask(self) -> None:
        """Keeps to one broker while it answers, since another may know less."""
        if self.failure:
            await asyncio.sleep(_PAUSE_SECONDS / 2)
        if self.failure or self._node is None:
            nodes = [broker.nodeId for broker in self._client.cluster.brokers()]
            self._node = random.choice([n for n in nodes if n != self._node] or [self._node])
        asked_at, topics, failure = time.monotonic(), sorted(self._topics), None
        try:
            # On a second connection: a broker answers in order, and a fetch may be waiting.
            response = await self._client.send(
                self._node, MetadataRequest(topics), group=ConnectionGroup.COORDINATION
            )
            self._learn(response, topics)
            self.as_of = asked_at
        except KafkaError as error:
            failure = error
        if (failure is None) != (self.failure is None):
            self.streak_began = time.monotonic()
        self.failure = failure

    def _learn(self, response: Any, asked: list[str]) -> None:
        topics = response.to_object()["topics"]
        self._codes = dict.fromkeys(asked, UNKNOWN_TOPIC)
        self._codes |= {topic["topic"]: topic["error_code"] for topic in topics}
        self._leaders = {
            TopicPartition(topic["topic"], each["partition"]): Leader(
                each["leader"], each.get("leader_epoch", NO_EPOCH), topic.get("topic_id")
            )
            for topic in topics
            for each in topic["partitions"]
        }
        self._doubted.clear()
        # The client needs only the brokers' addresses.
        if brokers := [broker[:4] for broker in response.brokers]:
            self._client.cluster.update_metadata(
                SimpleNamespace(
                    API_VERSION=4, brokers=brokers, controller_id=response.controller_id, topics=[]
                )
            )
