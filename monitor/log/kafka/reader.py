"""Reads partitions at offsets that the caller keeps. Every request has a deadline."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from aiokafka import AIOKafkaClient, TopicPartition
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

from monitor.log.base import Lane, LogError, OffsetGone, Reader, Slice
from monitor.log.kafka.client import kafka_errors
from monitor.log.kafka.fetch import committed_rows
from monitor.market.times import MILLISECOND

REQUEST_TIMEOUT_MS = 5000
# Long enough for a partition to find a new leader.
_RETRY_SECONDS = 4
_LANE_BYTES, _SMALL_BYTES, _RESPONSE_BYTES = 1_000_000, 4000, 8_000_000
_LATEST, _EARLIEST = -1, -2

_T = TypeVar("_T")
_Asked = dict[Lane, int]


class KafkaReader(Reader):
    def __init__(self, client: AIOKafkaClient) -> None:
        self._client = client
        self._topics: set[str] = set()
        self._leaders: dict[Lane, int] = {}
        # By broker. One that is still waiting for records when another answers is left to wait.
        self._fetches: dict[int, tuple[_Asked, asyncio.Task[Any]]] = {}

    async def lanes(self, topics: Iterable[str]) -> list[Lane]:
        wanted = list(topics)

        async def look_up() -> list[Lane]:
            await self._find_leaders(wanted)
            return sorted(lane for lane in self._leaders if lane.topic in wanted)

        return await self._retrying("finding partitions", look_up)

    async def ends(self, lanes: Sequence[Lane], *, uncommitted: bool = False) -> dict[Lane, int]:
        return await self._list_offsets(lanes, _LATEST, committed=not uncommitted)

    async def offsets_at(self, lanes: Sequence[Lane], ts: int | None) -> dict[Lane, int]:
        if ts is None:
            return await self._list_offsets(lanes, _EARLIEST)
        # Ends first, so that a record written between the two requests is not passed over.
        ends = await self.ends(lanes)
        found = await self._list_offsets(lanes, ts // MILLISECOND)
        return {lane: ends[lane] if offset < 0 else offset for lane, offset in found.items()}

    async def fetch(
        self, offsets: Mapping[Lane, int], wait: float = 0, *, small: bool = False
    ) -> dict[Lane, Slice]:
        most = _SMALL_BYTES if small else _LANE_BYTES
        return await self._retrying("reading", lambda: self._fetch(offsets, wait, most))

    def abandon_fetches(self) -> None:
        for _, task in self._fetches.values():
            if not task.cancel() and not task.cancelled():
                task.exception()
        self._fetches.clear()

    async def _fetch(
        self, offsets: Mapping[Lane, int], wait: float, most: int
    ) -> dict[Lane, Slice]:
        for node, lanes in (await self._by_leader(offsets)).items():
            if node not in self._fetches:
                asked = {lane: offsets[lane] for lane in lanes}
                topics = _by_topic((lane, offset, most) for lane, offset in asked.items())
                request = FetchRequest(round(wait * 1000), 1, _RESPONSE_BYTES, 1, topics)
                self._fetches[node] = asked, asyncio.create_task(self._client.send(node, request))
        tasks = [task for _, task in self._fetches.values()]
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        slices = {}
        for node, (asked, task) in list(self._fetches.items()):
            if not task.done():
                continue
            del self._fetches[node]
            for topic, partitions in task.result().topics:
                for partition, code, _, stable_end, *rest, data in partitions:
                    lane = Lane(topic, partition)
                    if offsets.get(lane) != asked[lane]:
                        continue
                    if code == OffsetOutOfRangeError.errno:
                        raise OffsetGone(lane, asked[lane])
                    _check(code, lane)
                    # Its place among the other fields depends on the protocol's version.
                    aborted = next((field for field in rest if isinstance(field, list)), ())
                    slices[lane] = Slice(
                        *committed_rows(data or b"", aborted, asked[lane]), stable_end
                    )
        return slices

    async def _list_offsets(
        self, lanes: Sequence[Lane], when: int, committed: bool = True
    ) -> dict[Lane, int]:
        async def ask() -> dict[Lane, int]:
            # On a second connection: a broker answers in order, and a fetch may be waiting.
            requests = [
                self._client.send(
                    node,
                    OffsetRequest(-1, int(committed), _by_topic((lane, when) for lane in led)),
                    group=ConnectionGroup.COORDINATION,
                )
                for node, led in (await self._by_leader(lanes)).items()
            ]
            offsets = {}
            for response in await asyncio.gather(*requests):
                for topic, partitions in response.topics:
                    for partition, code, _, offset, *_ in partitions:
                        _check(code, Lane(topic, partition))
                        offsets[Lane(topic, partition)] = offset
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

    async def _by_leader(self, lanes: Iterable[Lane]) -> dict[int, list[Lane]]:
        groups: dict[int, list[Lane]] = {}
        for lane in lanes:
            if self._leaders.get(lane, -1) < 0:
                await self._find_leaders([lane.topic])
            if self._leaders.get(lane, -1) < 0:
                raise LeaderNotAvailableError(str(lane))
            groups.setdefault(self._leaders[lane], []).append(lane)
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
            Lane(topic, partition): cluster.leader_for_partition(TopicPartition(topic, partition))
            for topic in self._topics
            for partition in cluster.partitions_for_topic(topic) or ()
        }


def _by_topic(entries: Iterable[tuple[Any, ...]]) -> list[tuple[str, list[tuple[int, ...]]]]:
    topics: dict[str, list[tuple[int, ...]]] = {}
    for lane, *fields in entries:
        topics.setdefault(lane.topic, []).append((lane.partition, *fields))
    return list(topics.items())


def _check(code: int, subject: object) -> None:
    if code == UnknownTopicOrPartitionError.errno:
        raise UnknownTopicOrPartitionError(f"{subject} does not exist")
    if code:
        raise for_code(code)(str(subject))
