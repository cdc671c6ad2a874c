"""A consumer group as an election. It only saves work: the transactional id is what fences."""

import asyncio
import json
from collections.abc import Iterable
from typing import Any

from aiokafka import AIOKafkaConsumer
from aiokafka.coordinator.protocol import (
    ConsumerProtocolMemberAssignment,
    ConsumerProtocolMemberMetadata,
)

from monitor.log.base import Election
from monitor.log.kafka.client import kafka_errors


def share_out(partitions: Iterable[int], holding: dict[str, list[int]]) -> dict[str, list[int]]:
    """An even share for each member, moving as little as can be: a newcomer unseats nobody."""
    free = sorted(partitions)
    each, spare = divmod(len(free), len(holding))
    members = sorted(holding, key=lambda member: (-len(holding[member]), member))
    quotas = {member: each + (place < spare) for place, member in enumerate(members)}
    shares = {}
    for member in members:
        shares[member] = [kept for kept in holding[member] if kept in free][: quotas[member]]
        free = [partition for partition in free if partition not in shares[member]]
    for member in members:
        while len(shares[member]) < quotas[member]:
            shares[member].append(free.pop(0))
    return shares


class KafkaElection(Election):
    """Also the group's assignor. aiokafka's sticky one keeps its state in the class."""

    name = "haltmon-incumbent"

    def __init__(self, topic: str, **options: Any) -> None:
        self._topic = topic
        self._held: frozenset[int] | None = None
        self._assigned = asyncio.Event()
        self.consumer = AIOKafkaConsumer(
            partition_assignment_strategy=(self,),
            enable_auto_commit=False,
            # Nothing is read through this consumer, so it is never idle for too long.
            max_poll_interval_ms=2**31 - 1,
            metadata_max_age_ms=10_000,
            **options,
        )
        self.consumer.subscribe([topic])

    async def held(self, known: frozenset[int] | None) -> frozenset[int]:
        with kafka_errors("standing for election"):
            while self._held is None or self._held == known:
                self._assigned.clear()
                self.consumer.pause(*self.consumer.assignment())
                # Polling is how the consumer raises what went wrong in the background.
                await self.consumer.getmany()
                try:
                    await asyncio.wait_for(self._assigned.wait(), 1)
                except TimeoutError:
                    continue
        return self._held

    def metadata(self, topics: Iterable[str]) -> ConsumerProtocolMemberMetadata:
        holding = json.dumps(sorted(self._held or ())).encode()
        return ConsumerProtocolMemberMetadata(0, list(topics), holding)

    def assign(self, cluster: Any, members: dict[str, Any]) -> dict[str, Any]:
        holding = {member: json.loads(each.user_data) for member, each in members.items()}
        shares = share_out(cluster.partitions_for_topic(self._topic) or (), holding)
        return {
            member: ConsumerProtocolMemberAssignment(0, [(self._topic, share)], b"")
            for member, share in shares.items()
        }

    def on_assignment(self, assignment: ConsumerProtocolMemberAssignment) -> None:
        self._held = frozenset(each.partition for each in assignment.partitions())
        self._assigned.set()
