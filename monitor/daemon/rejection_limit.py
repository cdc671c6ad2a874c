"""Keeps a flood of bad records from becoming a flood on the `rejected` topic."""

from collections import Counter

import orjson

from monitor.engine.context import Record
from monitor.log.base import Message
from monitor.market.times import SECOND

# For each input topic, so that a flood on one hides nothing on another.
AT_ONCE, A_SECOND = 1000, 100


class RejectionLimit:
    """A token bucket. Each record that is written says how many were `omitted` before it."""

    def __init__(self) -> None:
        self._allowed: dict[str, tuple[float, int]] = {}
        self._omitted = Counter[str]()

    def messages(self, records: list[Record], wall: int) -> list[Message]:
        messages = []
        for record in records:
            topic = (record["origin"] or {}).get("topic", "")
            allowed, since = self._allowed.get(topic, (AT_ONCE, wall))
            allowed = min(AT_ONCE, allowed + max(0, wall - since) * A_SECOND / SECOND)
            if allowed >= 1:
                allowed -= 1
                omitted = {"omitted": self._omitted.pop(topic, 0)}
                messages.append(Message("rejected", orjson.dumps(record | omitted)))
            else:
                self._omitted[topic] += 1
            self._allowed[topic] = allowed, wall
        return messages
