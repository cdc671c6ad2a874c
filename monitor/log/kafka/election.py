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
from aiokafka.protocol.group import LeaveGroupRequest

from monitor.log.base import Election
from monitor.log.kafka.client import kafka_errors

# In a member's list of what it holds: the group has dropped it since it was given those.
_LAPSED = -1
_COMPANY = b"company"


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


def standing_claims(holding: dict[str, list[int]]) -> dict[str, list[int]]:
    """A member that was dropped, and is back, keeps only what nobody has been given since."""
    taken = {_LAPSED}.union(*(held for held in holding.values() if _LAPSED not in held))
    return {
        member: [each for each in held if _LAPSED not in held or each not in taken]
        for member, held in holding.items()
    }


class KafkaElection(Election):
    """Also the group's assignor. aiokafka's sticky one keeps its state in the class."""

    name = "haltmon-incumbent"

    def __init__(self, topic: str, **options: Any) -> None:
        self._topic = topic
        self._held: frozenset[int] | None = None
        self._held_as = ""
        self._assigned = asyncio.Event()
        self.has_company = False
        self.consumer = AIOKafkaConsumer(
            partition_assignment_strategy=(self,),
            enable_auto_commit=False,
            # Nothing is read through this consumer, so it is never idle for too long.
            max_poll_interval_ms=2**31 - 1,
            metadata_max_age_ms=10_000,
            **options,
        )
        self.consumer.subscribe([topic])

    @property
    def member(self) -> str:
        return str(self.consumer._coordinator.member_id)

    @property
    def leads(self) -> bool:
        return 0 in (self._held or ()) and self._held_as == self.member

    async def remove(self, member: str) -> bool:
        """Drop a member from the group as its session's end would. False if it was not there."""
        group = self.consumer._coordinator
        if group.coordinator_id is None:
            return False
        with kafka_errors("removing a silent instance"):
            request = LeaveGroupRequest(group.group_id, member)
            response = await self.consumer._client.send(group.coordinator_id, request)
        if not response.error_code:
            group.request_rejoin()
        return not response.error_code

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
        holding = sorted(self._held or ())
        if holding and self._held_as != self.member:
            holding.append(_LAPSED)
        return ConsumerProtocolMemberMetadata(0, list(topics), json.dumps(holding).encode())

    def assign(self, cluster: Any, members: dict[str, Any]) -> dict[str, Any]:
        holding = {member: json.loads(each.user_data) for member, each in members.items()}
        shares = share_out(
            cluster.partitions_for_topic(self._topic) or (), standing_claims(holding)
        )
        company = _COMPANY if len(members) > 1 else b""
        return {
            member: ConsumerProtocolMemberAssignment(0, [(self._topic, share)], company)
            for member, share in shares.items()
        }

    def on_assignment(self, assignment: ConsumerProtocolMemberAssignment) -> None:
        self._held = frozenset(each.partition for each in assignment.partitions())
        self._held_as, self.has_company = self.member, assignment.user_data == _COMPANY
        self._assigned.set()
