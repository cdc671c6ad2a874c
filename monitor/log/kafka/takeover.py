"""Lets a standby take over from a dead leader before the group's session runs out.

While an instance has company in the group, it writes a heartbeat to the election topic four times
a second, and reads them all back. A standby removes the leader from the group once several of its
own heartbeats have come back with none of the leader's among them. It counts records in one
partition, and not seconds, so a broker that is slow for both removes nobody. A mistake costs only
a takeover: the transactional id is what fences.
"""

import asyncio
import logging
import math
import time
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager

import orjson

from monitor.log.base import Log, LogError
from monitor.log.kafka.election import KafkaElection

_logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
HEARTBEAT_SECONDS = 0.25
# After a heartbeat of our own that took this long, the leader's may still be on its way.
_SLOW_SECONDS, _WARY_SECONDS = 0.75, 10
# One that keeps winning and losing the lead is short of CPU, as its rival may be.
_MOST_REMOVALS, _REMOVALS_SECONDS = 2, 600


Write = Callable[[bytes], Awaitable[None]]


class Silence:
    """Judges from the heartbeats, in the topic's order, whether the leader is gone."""

    def __init__(self, seconds: float) -> None:
        self._enough = math.ceil(seconds / HEARTBEAT_SECONDS)
        self._leader: str | None = None
        self._own = 0
        self._wary_until = 0.0
        self._removals = deque[float](maxlen=_MOST_REMOVALS)

    def heard(self, member: str, *, leads: bool, is_own: bool) -> None:
        if leads:
            self._leader, self._own = None if is_own else member, 0
        elif is_own:
            self._own += 1
        elif member == self._leader:
            self._leader = None

    def was_slow(self, now: float) -> None:
        self._own, self._wary_until = 0, now + _WARY_SECONDS

    def removed(self, now: float) -> None:
        self._removals.append(now)

    def forget(self) -> None:
        self._leader = None

    def dead_leader(self, now: float) -> str | None:
        """Only one that has sent a heartbeat, which a leader of an earlier release never does."""
        removals = sum(now - at < _REMOVALS_SECONDS for at in self._removals)
        if now < self._wary_until or removals >= _MOST_REMOVALS or self._own < self._enough:
            return None
        return self._leader


class Takeover:
    def __init__(
        self,
        log: Log,
        election: KafkaElection,
        silence: Silence,
        writer: Callable[[], AbstractAsyncContextManager[Write]],
    ) -> None:
        self._log, self._election, self._silence, self._writer = log, election, silence, writer

    async def run(self) -> None:
        """Runs until cancelled. While it fails, the group's session still ends a dead leader."""
        self._silence.forget()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep(self._send))
            tasks.create_task(self._keep(self._listen))

    async def _keep(self, work: Callable[[], Awaitable[None]]) -> None:
        while True:
            if self._election.has_company:
                try:
                    await work()
                except LogError as error:
                    _logger.debug("heartbeats have failed", extra={"cause": str(error)})
                    self._silence.was_slow(time.monotonic())
            await asyncio.sleep(HEARTBEAT_SECONDS)

    async def _send(self) -> None:
        election, label = self._election, {"type": "heartbeat", "version": FORMAT_VERSION}
        async with self._writer() as write:
            while election.has_company:
                started = time.monotonic()
                await write(
                    orjson.dumps(label | {"member": election.member, "leads": election.leads})
                )
                if time.monotonic() > started + _SLOW_SECONDS or self._log.throttle.is_on:
                    self._silence.was_slow(time.monotonic())
                await asyncio.sleep(HEARTBEAT_SECONDS)

    async def _listen(self) -> None:
        tp, election, silence = self._log.partition_of("election"), self._election, self._silence
        async with self._log.reader() as reader:
            offset = (await reader.ends([tp]))[tp]
            while election.has_company:
                if (fetched := (await reader.fetch({tp: offset}, 1)).get(tp)) is None:
                    continue
                offset = fetched.next_offset
                for value in fetched.values:
                    self._hear(value)
                dead = silence.dead_leader(time.monotonic())
                if dead and offset >= fetched.end and not election.leads:
                    _logger.warning("the active instance is silent", extra={"member": dead})
                    silence.forget()
                    if await election.remove(dead):
                        silence.removed(time.monotonic())

    def _hear(self, value: bytes) -> None:
        try:
            record = orjson.loads(value)
            if record["type"] == "heartbeat":
                member, leads = record["member"], record["leads"] is True
                self._silence.heard(
                    str(member), leads=leads, is_own=member == self._election.member
                )
        except (orjson.JSONDecodeError, KeyError, TypeError):
            return
