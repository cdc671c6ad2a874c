"""Decides when a partition that cannot be read is no longer waited for, and its feed is blind."""

from monitor.engine.alerts.input_trouble import INPUT_UNREADABLE
from monitor.engine.alerts.queue import CRITICAL
from monitor.journal.checkpoint import Checkpoint
from monitor.journal.steps import Step, daemon_alert
from monitor.log.base import Outage, Reader, TopicPartition

_PATIENCE_SECONDS = 3
# With no clock to go by, order matters more than speed: a broker's failover is waited out.
_EVENT_CLOCK_PATIENCE_SECONDS = 15


class Outages:
    def __init__(self, reader: Reader, checkpoint: Checkpoint, *, on_wall: bool) -> None:
        self._reader, self._checkpoint, self._on_wall = reader, checkpoint, on_wall
        self.given_up: set[TopicPartition] = set()

    def steps(self) -> list[Step]:
        """Brings `given_up` up to date. A feed's outage starts and ends with a step."""
        feeds, standing = self._checkpoint.feeds, self._checkpoint.outages
        lasting = {tp: o for tp, o in sorted(self._reader.outages().items()) if self._lasts(tp, o)}
        self.given_up = set(lasting)
        steps: list[Step] = []
        reasons: dict[str, str] = {}
        for tp, outage in lasting.items():
            feed = feeds[tp.topic]
            if feed not in standing and feed not in reasons:
                text = f"The {feed} feed cannot be read: {outage.reason}"
                steps += [
                    {"outage": {"feed": feed, "reason": outage.reason}},
                    daemon_alert(INPUT_UNREADABLE, CRITICAL, text, feed=feed, lane=str(tp)),
                ]
            reasons[feed] = outage.reason
        return steps + [
            {"outage": {"feed": f, "reason": None}} for f in standing if f not in reasons
        ]

    def _lasts(self, tp: TopicPartition, outage: Outage) -> bool:
        checkpoint = self._checkpoint
        if tp.topic not in checkpoint.feeds:
            return False
        if outage.is_missing and tp.partition and str(tp) not in checkpoint.positions:
            # It was dropped, because its topic now has fewer partitions.
            return False
        is_prompt = self._on_wall or outage.is_missing
        patience = _PATIENCE_SECONDS if is_prompt else _EVENT_CLOCK_PATIENCE_SECONDS
        return checkpoint.feeds[tp.topic] in checkpoint.outages or outage.seconds >= patience
