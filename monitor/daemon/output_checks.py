"""Notices when published records disappear from the topics that must keep them."""

from monitor.engine.alerts.queue import CRITICAL, WARNING
from monitor.journal.chain import OUTPUT_CHAINS
from monitor.journal.checkpoint import Checkpoint
from monitor.journal.steps import Step, daemon_alert
from monitor.log.base import Log, LogError, Reader

_MISSING_SECONDS = 3


class OutputChecks:
    def __init__(self, log: Log, reader: Reader, checkpoint: Checkpoint) -> None:
        self._log, self._reader, self._checkpoint = log, reader, checkpoint

    @property
    def topics(self) -> list[str]:
        return [self._log.topics[chain] for chain in self._chains()]

    def _chains(self) -> list[str]:
        """Those that have been written to, which for a worker is none."""
        return [chain for chain in (*OUTPUT_CHAINS, "audit") if chain in self._checkpoint.heads]

    async def look(self) -> list[Step]:
        """An alert for each topic that has lost records since the last look by any instance."""
        chains = {self._log.partition_of(chain): chain for chain in self._chains()}
        starts = await self._reader.offsets_at(list(chains), None)
        ends = await self._reader.ends(list(chains), uncommitted=True)
        for tp, outage in self._reader.outages().items():
            if tp in chains and outage.is_missing and outage.seconds > _MISSING_SECONDS:
                # Standing for election again creates it, and it is then found to be empty.
                raise LogError(outage.reason)
        steps = []
        for tp in sorted(starts.keys() & ends.keys()):
            start, end, head = starts[tp], ends[tp], self._checkpoint.heads[chains[tp]]
            was_start, was_end, was_head = self._checkpoint.spans.get(chains[tp], (0, 0, ""))
            self._checkpoint.spans[chains[tp]] = start, end, head
            evidence = {"topic": tp.topic, "start": start, "end": end}
            if start == end:
                is_lost = head != was_head or was_start < was_end
            else:
                is_lost = end < was_end or was_start < was_end <= start
            if is_lost:
                text = f"Published records are lost: {tp.topic} was emptied or cut back"
                steps.append(daemon_alert("output_lost", CRITICAL, text, **evidence))
            elif start > was_start:
                text = f"Published records are lost: {tp.topic} now starts at offset {start}"
                steps.append(daemon_alert("output_lost", WARNING, text, **evidence))
        return steps
