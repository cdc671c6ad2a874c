"""Reads partitions at offsets that the caller keeps. Every request has a deadline."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from aiokafka import AIOKafkaClient
from aiokafka.client import ConnectionGroup
from aiokafka.errors import (
    KafkaError,
    LeaderNotAvailableError,
    OffsetOutOfRangeError,
    UnknownTopicOrPartitionError,
    for_code,
)
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.offset import OffsetRequest

from monitor.log.base import LogError, OffsetGone, Reader, Slice, TopicPartition
from monitor.log.kafka.client import kafka_errors
from monitor.log.kafka.fetch import committed_slice
from monitor.market.times import MILLISECOND

REQUEST_TIMEOUT_MS = 5000
# Long enough for a partition to find a new leader.
_RETRY_SECONDS = 4
_LANE_BYTES, _SMALL_BYTES, _RESPONSE_BYTES = 1_000_000, 4000, 8_000_000
_LATEST, _EARLIEST = -1, -2

_T = TypeVar("_T")
_Asked = dict[TopicPartition, int]


class KafkaReader(Reader):
    def __init__(self, client: AIOKafkaClient) -> None:
        self._client = client
        self._topics: set[str] = set()
        self._leaders: dict[TopicPartition, int] = {}
        # By broker. One that is still waiting for records when another answers is left to wait.
        self._fetches: dict[int, tuple[_Asked, asyncio.Task[Any]]] = {}

    async def partitions(self, topics: Iterable[str]) -> list[TopicPartition]:
        wanted = list(topics)

        async def look_up() -> list[TopicPartition]:
            await self._find_leaders(wanted)
            return sorted(tp for tp in self._leaders if tp.topic in wanted)

        return await self._retrying("finding partitions", look_up)

    async def ends(
        self, partitions: Sequence[TopicPartition], *, uncommitted: bool = False
    ) -> dict[TopicPartition, int]:
        return await self._list_offsets(partitions, _LATEST, committed=not uncommitted)

    async def offsets_at(
        self, partitions: Sequence[TopicPartition], ts: int | None
    ) -> dict[TopicPartition, int]:
        if ts is None:
            return await self._list_offsets(partitions, _EARLIEST)
        # Ends first, so that a record written between the two requests is not passed over.
        ends = await self.ends(partitions)
        found = await self._list_offsets(partitions, ts // MILLISECOND)
        return {tp: ends[tp] if offset < 0 else offset for tp, offset in found.items()}

    async def fetch(
        self, offsets: Mapping[TopicPartition, int], wait: float = 0, *, small: bool = False
    ) -> dict[TopicPartition, Slice]:
        most = _SMALL_BYTES if small else _LANE_BYTES
        return await self._retrying("reading", lambda: self._fetch(offsets, wait, most))

    def abandon_fetches(self) -> None:
        for _, task in self._fetches.values():
            if not task.cancel() and not task.cancelled():
                task.exception()
        self._fetches.clear()

    async def _fetch(
        self, offsets: Mapping[TopicPartition, int], wait: float, most: int
    ) -> dict[TopicPartition, Slice]:
        for node, partitions in (await self._by_leader(offsets)).items():
            if node not in self._fetches:
                asked = {tp: offsets[tp] for tp in partitions}
                topics = _by_topic((tp, offset, most) for tp, offset in asked.items())
                request = FetchRequest(round(wait * 1000), 1, _RESPONSE_BYTES, 1, topics)
                self._fetches[node] = asked, asyncio.create_task(self._client.send(node, request))
        tasks = [task for _, task in self._fetches.values()]
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        slices = {}
        for node, (asked, task) in list(self._fetches.items()):
            if not task.done():
                continue
            del self._fetches[node]
            for topic, answers in task.result().topics:
                for partition, code, _, stable_end, *rest, data in answers:
                    tp = TopicPartition(topic, partition)
                    if offsets.get(tp) != asked[tp]:
                        continue
                    if code == OffsetOutOfRangeError.errno:
                        raise OffsetGone(tp, asked[tp])
                    _check(code, tp)
                    # Its place among the other fields depends on the protocol's version.
                    aborted = next((field for field in rest if isinstance(field, list)), ())
                    slices[tp] = committed_slice(data or b"", aborted, asked[tp], stable_end)
        return slices

    async def _list_offsets(
        self, partitions: Sequence[TopicPartition], when: int, committed: bool = True
    ) -> dict[TopicPartition, int]:
        async def ask() -> dict[TopicPartition, int]:
            # On a second connection: a broker answers in order, and a fetch may be waiting.
            requests = [
                self._client.send(
                    node,
                    OffsetRequest(-1, int(committed), _by_topic((tp, when) for tp in led)),
                    group=ConnectionGroup.COORDINATION,
                )
                for node, led in (await self._by_leader(partitions)).items()
            ]
            offsets = {}
            for response in await asyncio.gather(*requests):
                for topic, answers in response.topics:
                    for partition, code, _, offset, *_ in answers:
                        _check(code, TopicPartition(topic, partition))
                        offsets[TopicPartition(topic, partition)] = offset
            return offsets

        return await self._retrying("finding offsets", ask)

    async def _retrying(self, doing: str, attempt: Callable[[], Awaitable[_T]]) -> _T:
        deadline = time.monotonic() + _RETRY_SECONDS
        with kafka_errors(doing):
            while True:
                try:
                    return await attempt()
                except KafkaError as error:
                    self._leaders.clear()
                    if not error.retriable or time.monotonic() > deadline:
                        raise
                await asyncio.sleep(0.1)

    async def _by_leader(
        self, partitions: Iterable[TopicPartition]
    ) -> dict[int, list[TopicPartition]]:
        groups: dict[int, list[TopicPartition]] = {}
        for tp in partitions:
            if self._leaders.get(tp, -1) < 0:
                await self._find_leaders([tp.topic])
            if self._leaders.get(tp, -1) < 0:
                raise LeaderNotAvailableError(str(tp))
            groups.setdefault(self._leaders[tp], []).append(tp)
        return groups

    async def _find_leaders(self, topics: Sequence[str]) -> None:
        self._topics.update(topics)
        request = MetadataRequest(sorted(self._topics), allow_auto_topic_creation=False)
        node, cluster = self._client.get_random_node(), self._client.cluster
        if node is None:
            raise LogError("the Kafka cluster lists no brokers")
        response = await self._client.send(node, request, group=ConnectionGroup.COORDINATION)
        for code, topic, *_ in response.topics:
            if topic in topics:
                _check(code, topic)
        cluster.update_metadata(response)
        self._leaders = {
            TopicPartition(topic, partition): cluster.leader_for_partition(
                TopicPartition(topic, partition)
            )
            for topic in self._topics
            for partition in cluster.partitions_for_topic(topic) or ()
        }


def _by_topic(entries: Iterable[tuple[Any, ...]]) -> list[tuple[str, list[tuple[int, ...]]]]:
    topics: dict[str, list[tuple[int, ...]]] = {}
    for tp, *fields in entries:
        topics.setdefault(tp.topic, []).append((tp.partition, *fields))
    return list(topics.items())


def _check(code: int, subject: object) -> None:
    if code == UnknownTopicOrPartitionError.errno:
        raise UnknownTopicOrPartitionError(f"{subject} does not exist")
    if code:
        raise for_code(code)(str(subject))
