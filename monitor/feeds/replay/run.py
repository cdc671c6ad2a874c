"""One pass of the engine over a set of files."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator

from monitor.engine.context import Record
from monitor.engine.core import Engine
from monitor.engine.records import is_alert, is_blind_spell
from monitor.feeds.batches import Batch
from monitor.feeds.files import Files
from monitor.feeds.replay.coverage import Coverage
from monitor.market.events import Rejected


class Replay:
    """Once `records` is exhausted, the attributes sum the replay up."""

    def __init__(self, files: Files, until: int | None = None) -> None:
        self._files, self._until = files, until
        self.engine = Engine(files.options.policy)
        self.coverage = Coverage(self.engine)
        self.events = 0
        # Records by type, alerts by kind, and halts by rule, once for all their products.
        self.counts: Counter[str] = Counter()
        self.alerts: Counter[str] = Counter()
        self.halts: Counter[str] = Counter()
        # Warnings of a nearing trigger that no halt has followed, by Business Day and rule.
        self._near: Counter[tuple[str, str]] = Counter()

    @property
    def near_misses(self) -> int:
        return self._near.total()

    def records(self, on_batch: Callable[[], None] = lambda: None) -> Iterator[list[Record]]:
        for batch in self._batches():
            on_batch()
            self.events += len(batch.items)
            if records := self._counted(self.engine.apply_all(batch.items)):
                yield records
        state = self.engine.state
        if state.started_at is not None:
            yield self._counted(self.engine.advance(self._until or state.now))
            yield self._counted(self.engine.finish())
            self.coverage.finish()

    def _batches(self) -> Iterator[Batch]:
        batches = self._files.batches(until=self._until)
        for batch in batches:
            if self._files.only_daily:
                # Dates alone are no market to replay.
                faults = [item for item in batch.items if isinstance(item, Rejected)]
                self.events += len(batch.items) - len(faults)
                yield Batch(faults, [0] * len(faults))
            elif self._until is None or batch.clock[-1] <= self._until:
                yield batch
            else:
                end = bisect_right(batch.clock, self._until)
                yield Batch(batch.items[:end], batch.clock[:end])
                if not self._files.rereadable:
                    return
                # A line further on may yet show that its file is out of order.
                for _ in batches:
                    yield Batch([], [])

    def _counted(self, records: list[Record]) -> list[Record]:
        for record in records:
            self.counts[record["type"]] += 1
            if is_blind_spell(record):
                self.coverage.note(record)
            elif is_alert(record):
                self.alerts[record["kind"]] += 1
                if record["kind"] == "halt":
                    self.halts[record["evidence"]["rule"]] += 1
                    del self._near[record["business_day"], record["evidence"]["rule"]]
                elif record["kind"] == "near_trigger":
                    self._near[record["business_day"], record["evidence"].get("rule", "")] += 1
        return records
