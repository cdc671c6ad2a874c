"""Puts a replay back in order of time. The gateway replays each schema at its own pace."""

import heapq
import itertools
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

MAX_HELD = 200_000

_T = TypeVar("_T")


class ReplayOrder(Generic[_T]):
    """Holds an item until every schema that is still being replayed has reached its time."""

    def __init__(self, schemas: Iterable[str]) -> None:
        self.replaying = set(schemas)
        self._reached = dict.fromkeys(self.replaying, 0)
        self._held: list[tuple[int, int, _T]] = []
        self._arrivals = itertools.count()

    def add(self, schema: str, ts: int, item: _T) -> None:
        # A schema's own order is kept whatever its stamps, because the cursor counts on it.
        self._reached[schema] = ts = max(ts, self._reached[schema])
        heapq.heappush(self._held, (ts, next(self._arrivals), item))

    def due(self) -> Iterator[_T]:
        until = min((self._reached[schema] for schema in self.replaying), default=None)
        held = self._held
        while held and (until is None or held[0][0] <= until or len(held) > MAX_HELD):
            yield heapq.heappop(held)[2]
