"""Reads partitions at offsets that the caller keeps. Every request has a deadline.

Trouble with a partition is retried for a few seconds and then raised, unless its topic is
followed. Such a partition is left out of answers, and is an outage until it can be read again.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from aiokafka import AIOKafkaClient
from aiokafka.client import ConnectionGroup
from aiokafka.errors import IncompatibleBrokerVersion, KafkaError, OffsetOutOfRangeError
from aiokafka.protocol.offset import OffsetRequest

from monitor.log.base import (
    Lineage,
    LogsParted,
    OffsetGone,
    Outage,
    Reader,
    Slice,
    Throttle,
    TopicPartition,
)
from monitor.log.kafka.client import kafka_errors
from monitor.log.kafka.fetch import committed_slice
from monitor.log.kafka.leaders import Leader, Leaders
from monitor.log.kafka.lineage import extended, is_recreated, parting
from monitor.log.kafka.protocol import (
    EpochFetchRequest,
    OffsetForLeaderEpochRequest,
    Refusal,
    by_topic,
)
from monitor.log.kafka.throttling import Pacer
from monitor.market.times import MILLISECOND

REQUEST_TIMEOUT_MS = 5000
# Long enough for a partition to find a new leader.
_RETRY_SECONDS = 4
# A topic could be deleted and created again unseen in a pause this long between fetches.
_UNWATCHED_SECONDS = 1.5
# A broker that took this long to fail is not waited for again, until it answers or a while passes.
_SLOW_SECONDS, _AVOID_SECONDS = 1, 30
_GRACE_SECONDS = 0.2
_PARTITION_BYTES, _LEAST_BYTES, _SMALL_BYTES, _RESPONSE_BYTES = 500_000, 32_000, 4000, 8_000_000
_LATEST, _EARLIEST = -1, -2
_FENCED_LEADER_EPOCH = 74

_T = TypeVar("_T")
_Offsets = dict[TopicPartition, int]


class _Fetched(NamedTuple):
    leaders: dict[TopicPartition, Leader]
    sent_at: float
    response: Any


class KafkaReader(Reader):
    def __init__(self, client: AIOKafkaClient, throttle: Throttle) -> None:
        self._pacer, self._leaders = Pacer(client, throttle), Leaders(client)
        # By broker. One that is still waiting for records when another answers is left to wait.
        self._fetches: dict[int, tuple[_Offsets, asyncio.Task[_Fetched]]] = {}
        self._partition_bytes, self._turn = _PARTITION_BYTES, 0
        self._avoided_until: dict[int, float] = {}
        self._followed: set[str] = set()
        self._lineages: dict[str, Lineage] = {}
        self._troubles: dict[TopicPartition, tuple[float, KafkaError]] = {}
        # The leader whose log was last found to be ours, and when each partition was last fetched.
        self._confirmed: dict[TopicPartition, Leader] = {}
        self._fetched_at: dict[TopicPartition, float] = {}

    def follow(self, topics: Iterable[str], lineages: dict[str, Lineage]) -> None:
        self._followed, self._lineages = set(topics), lineages
        self._troubles = {tp: x for tp, x in self._troubles.items() if tp.topic in self._followed}

    def outages(self) -> dict[TopicPartition, Outage]:
        leaders = self._leaders
        return {
            tp: Outage(
                str(error) if isinstance(error, Refusal) else f"{tp} cannot be read: {error}",
                max(0, leaders.as_of - max(since, leaders.streak_began)),
                isinstance(error, Refusal) and error.is_missing,
            )
            for tp, (since, error) in self._troubles.items()
        }

    async def partitions(self, topics: Iterable[str]) -> list[TopicPartition]:
        wanted = sorted(topics)

        async def look_up() -> list[TopicPartition]:
            await self._leaders.refresh(wanted)
            found: list[TopicPartition] = []
            for topic in wanted:
                # It stands for the topic, whose partitions may never have been seen.
                first = TopicPartition(topic)
                try:
                    found += self._leaders.partitions(topic)
                except KafkaError as error:
                    self._note(first, error)
                else:
                    if first in self._troubles and self.outages()[first].is_missing:
                        self._located(first)
            return found

        return await self._retrying("finding partitions", look_up)

    async def ends(
        self, partitions: Sequence[TopicPartition], *, uncommitted: bool = False
    ) -> _Offsets:
        return await self._list_offsets(partitions, _LATEST, committed=not uncommitted)

    async def offsets_at(self, partitions: Sequence[TopicPartition], ts: int | None) -> _Offsets:
        if ts is None:
            return await self._list_offsets(partitions, _EARLIEST)
        # Ends first, so that a record written between the two requests is not passed over.
        ends = await self.ends(partitions)
        found = await self._list_offsets(list(ends), ts // MILLISECOND)
        return {tp: ends[tp] if offset < 0 else offset for tp, offset in found.items()}

    async def fetch(
        self, offsets: Mapping[TopicPartition, int], wait: float = 0, *, small: bool = False
    ) -> dict[TopicPartition, Slice]:
        return await self._retrying("reading", lambda: self._fetch(offsets, wait, small))

    def close(self) -> None:
        self._leaders.close()
        for _, task in self._fetches.values():
            if not task.cancel() and not task.cancelled():
                task.exception()
        self._fetches.clear()

    async def _fetch(
        self, offsets: Mapping[TopicPartition, int], wait: float, small: bool
    ) -> dict[TopicPartition, Slice]:
        for node, partitions in (await self._by_leader(offsets)).items():
            if node not in self._fetches:
                asked = {tp: offsets[tp] for tp in partitions}
                fetching = self._fetch_from(node, asked, wait, small)
                self._fetches[node] = asked, asyncio.create_task(fetching)
        if not (tasks := [task for _, task in self._fetches.values()]):
            await asyncio.sleep(min(max(wait, 0.01), _GRACE_SECONDS))
            return {}
        # A follower has commits to make while a broker is silent or throttles it.
        patience = wait + _GRACE_SECONDS if self._followed else None
        await asyncio.wait(tasks, timeout=patience, return_when=asyncio.FIRST_COMPLETED)
        slices: dict[TopicPartition, Slice] = {}
        for node, (asked, task) in list(self._fetches.items()):
            if task.done():
                del self._fetches[node]
                wanted = {tp: offset for tp, offset in asked.items() if offsets.get(tp) == offset}
                try:
                    fetched = task.result()
                except KafkaError as error:
                    self._fail(wanted, error)
                except LogsParted as parted:
                    if parted.tp in wanted:
                        raise
                else:
                    slices |= self._slices(fetched, wanted)
        return slices

    async def _fetch_from(self, node: int, asked: _Offsets, wait: float, small: bool) -> _Fetched:
        while True:
            await self._pacer.wait(node)
            leaders = await self._confirm(node, list(asked))
            # Only the first partition that has records is sure to get a batch, however large.
            order, self._turn = list(leaders), self._turn + 1
            first = self._turn % (len(order) or 1)
            request = EpochFetchRequest(
                {tp: asked[tp] for tp in order[first:] + order[:first]},
                {tp: leader.epoch for tp, leader in leaders.items()},
                wait,
                _SMALL_BYTES if small else self._partition_bytes,
                _RESPONSE_BYTES,
            )
            sent_at, response = time.monotonic(), await self._send(node, request)
            if code := getattr(response, "error_code", 0):
                raise Refusal(code, f"broker {node}")
            if response.topics or not response.throttle_time_ms:
                grown = self._partition_bytes + _LEAST_BYTES // 4
                self._partition_bytes = min(grown, _PARTITION_BYTES)
                return _Fetched(leaders, sent_at, response)
            # The broker drops an answer that exceeds the quota, so a large one may never fit.
            self._partition_bytes = max(self._partition_bytes // 4, _LEAST_BYTES)

    def _slices(self, fetched: _Fetched, wanted: _Offsets) -> dict[TopicPartition, Slice]:
        slices = {}
        for topic, answers in fetched.response.topics:
            for partition, code, _, stable_end, *rest, data in answers:
                if (tp := TopicPartition(topic, partition)) not in wanted:
                    continue
                if code == OffsetOutOfRangeError.errno:
                    self._fetched_at[tp] = 0
                    raise OffsetGone(tp, wanted[tp])
                try:
                    if code:
                        raise Refusal(code, tp)
                    # Its place among the other fields depends on the protocol's version.
                    aborted = next((field for field in rest if isinstance(field, list)), ())
                    slices[tp] = committed_slice(data or b"", aborted, wanted[tp], stable_end)
                except KafkaError as error:
                    self._fail([tp], error)
                    continue
                if topic in self._followed:
                    self._troubles.pop(tp, None)
                    self._fetched_at[tp], name = fetched.sent_at, str(tp)
                    if data or name not in self._lineages:
                        known, end = self._lineages.get(name), slices[tp].next_offset
                        self._lineages[name] = extended(
                            known, fetched.leaders[tp], data or b"", end
                        )
        return slices

    async def _confirm(
        self, node: int, partitions: list[TopicPartition]
    ) -> dict[TopicPartition, Leader]:
        """The leaders of those partitions that are still the logs that were read."""
        followed = [tp for tp in partitions if tp.topic in self._followed]
        watched = min((self._fetched_at.get(tp, 0) for tp in followed), default=time.monotonic())
        if max(watched, self._leaders.as_of) < time.monotonic() - _UNWATCHED_SECONDS:
            await self._leaders.refresh()
        leaders = self._leaders_of(partitions)
        doubtful: dict[TopicPartition, Lineage] = {}
        for tp in followed:
            if tp not in leaders or self._confirmed.get(tp) == leaders[tp]:
                continue
            lineage, leader = self._lineages.get(str(tp)), leaders[tp]
            if lineage and is_recreated(lineage, leader):
                raise LogsParted(tp, None)
            if not lineage or not lineage["epochs"] or leader.epoch < 0:
                self._confirmed[tp] = leader
            elif leader.epoch >= lineage["epochs"][-1][0]:
                doubtful[tp] = lineage
            elif tp in self._troubles and self.outages()[tp].seconds > _RETRY_SECONDS:
                # Not a broker that lags behind, then, but a cluster restored from a backup.
                raise LogsParted(tp, None)
            else:
                self._fail([tp], Refusal(_FENCED_LEADER_EPOCH, tp))
        if doubtful:
            await self._compare_epochs(node, doubtful, leaders)
        return {
            tp: leader
            for tp, leader in leaders.items()
            if tp.topic not in self._followed or self._confirmed.get(tp) == leader
        }

    async def _compare_epochs(
        self,
        node: int,
        lineages: dict[TopicPartition, Lineage],
        leaders: dict[TopicPartition, Leader],
    ) -> None:
        asked = [(tp, leaders[tp].epoch, each["epochs"][-1][0]) for tp, each in lineages.items()]
        try:
            response = await self._send(node, OffsetForLeaderEpochRequest(asked))
        except (IncompatibleBrokerVersion, NotImplementedError):
            self._confirmed |= {tp: leaders[tp] for tp in lineages}
            return
        for topic, answers in response.topics:
            for code, partition, epoch, end in answers:
                tp = TopicPartition(topic, partition)
                if code:
                    self._fail([tp], Refusal(code, tp))
                elif (offset := parting(lineages[tp], epoch, end)) is not None:
                    raise LogsParted(tp, offset)
                else:
                    self._confirmed[tp] = leaders[tp]

    async def _list_offsets(
        self, partitions: Sequence[TopicPartition], when: int, committed: bool = True
    ) -> _Offsets:
        offsets: _Offsets = {}

        async def ask_one(node: int, led: list[TopicPartition]) -> None:
            if time.monotonic() < self._avoided_until.get(node, 0):
                led = [tp for tp in led if tp.topic not in self._followed]
            if not led:
                return
            request = OffsetRequest(-1, int(committed), by_topic((tp, when) for tp in led))
            try:
                # On a second connection: a broker answers in order, and a fetch may be waiting.
                response = await self._send(node, request, ConnectionGroup.COORDINATION)
            except KafkaError as error:
                self._fail(led, error)
                return
            for topic, answers in response.topics:
                for partition, code, _, offset, *_ in answers:
                    tp = TopicPartition(topic, partition)
                    if code:
                        self._fail([tp], Refusal(code, tp))
                    else:
                        offsets[tp] = offset
                        self._located(tp)

        async def ask() -> _Offsets:
            groups = await self._by_leader(partitions)
            await asyncio.gather(*(ask_one(node, led) for node, led in groups.items()))
            return offsets

        return await self._retrying("finding offsets", ask)

    async def _send(self, node: int, request: Any, group: Any = ConnectionGroup.DEFAULT) -> Any:
        started = time.monotonic()
        try:
            response = await self._pacer.send(node, request, group=group)
        except KafkaError:
            if time.monotonic() > started + _SLOW_SECONDS:
                self._avoided_until[node] = time.monotonic() + _AVOID_SECONDS
            raise
        self._avoided_until.pop(node, None)
        return response

    async def _retrying(self, doing: str, attempt: Callable[[], Awaitable[_T]]) -> _T:
        deadline, leaders = time.monotonic() + _RETRY_SECONDS, self._leaders
        with kafka_errors(doing):
            # With no broker to ask, it is the cluster that has failed, and not a partition.
            if self._troubles and leaders.failure:
                leaders.refresh_soon()
                if time.monotonic() > leaders.streak_began + _RETRY_SECONDS:
                    raise leaders.failure
            while True:
                try:
                    return await attempt()
                except KafkaError as error:
                    if not error.retriable or time.monotonic() > deadline:
                        raise
                leaders.refresh_soon()
                await asyncio.sleep(0.1)

    async def _by_leader(
        self, partitions: Iterable[TopicPartition]
    ) -> dict[int, list[TopicPartition]]:
        partitions = list(partitions)
        if new := {tp.topic for tp in partitions if not self._leaders.knows(tp.topic)}:
            await self._leaders.refresh(new)
        groups: dict[int, list[TopicPartition]] = {}
        for tp, leader in self._leaders_of(partitions).items():
            groups.setdefault(leader.node, []).append(tp)
        return groups

    def _leaders_of(self, partitions: list[TopicPartition]) -> dict[TopicPartition, Leader]:
        leaders = {}
        for tp in partitions:
            try:
                leaders[tp] = self._leaders.of(tp)
            except KafkaError as error:
                self._note(tp, error)
        return leaders

    def _fail(self, partitions: Iterable[TopicPartition], error: KafkaError) -> None:
        for tp in partitions:
            self._leaders.doubt(tp, error)
        for tp in partitions:
            self._note(tp, error)

    def _note(self, tp: TopicPartition, error: KafkaError) -> None:
        self._leaders.refresh_soon()
        if tp.topic not in self._followed:
            raise error
        since = self._troubles[tp][0] if tp in self._troubles else time.monotonic()
        self._troubles[tp] = since, error

    def _located(self, tp: TopicPartition) -> None:
        """Of a partition that is being fetched, only a fetch shows that the trouble is over."""
        if tp not in self._confirmed and str(tp) not in self._lineages:
            self._troubles.pop(tp, None)
