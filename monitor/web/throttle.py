"""Request rates, as a bucket of turns for each client."""

import math
import time
from collections.abc import Callable, Hashable

from fastapi import HTTPException

_MAX_CLIENTS = 10_000


class Throttle:
    def __init__(
        self,
        per_second: float,
        burst: float,
        refusal: str,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._rate, self._burst, self._refusal, self._clock = per_second, burst, refusal, clock
        # Turns left and when that was, with the longest idle client first.
        self._buckets: dict[Hashable, tuple[float, float]] = {}

    def take(self, client: Hashable) -> None:
        """A refusal costs no turn, so hammering does not lengthen the wait."""
        now = self._clock()
        turns, then = self._buckets.pop(client, (self._burst, now))
        turns = min(self._burst, turns + (now - then) * self._rate)
        self._buckets[client] = (turns - 1 if turns >= 1 else turns), now
        if len(self._buckets) > _MAX_CLIENTS:
            del self._buckets[next(iter(self._buckets))]
        if turns < 1:
            wait = math.ceil((1 - turns) / self._rate)
            message = f"{self._refusal}; try again in {wait} s"
            raise HTTPException(429, message, {"Retry-After": str(wait)})

    def give_back(self, client: Hashable) -> None:
        if bucket := self._buckets.get(client):
            self._buckets[client] = bucket[0] + 1, bucket[1]
