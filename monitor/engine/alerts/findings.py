"""Surveillance findings. Each is kept as a record; a flood of them becomes one counted alert."""

from typing import Any

from monitor.engine.alerts.queue import AlertQueue
from monitor.engine.context import Context, stable_id
from monitor.engine.records import Finding
from monitor.engine.state import Burst
from monitor.market.times import MINUTE, ts_text

OWN_ALERTS_PER_BURST = 10
BURST_GAP_NS = MINUTE


class Findings:
    def __init__(self, context: Context, alerts: AlertQueue) -> None:
        self._context = context
        self._alerts = alerts

    def flag(
        self,
        kind: str,
        severity: str,
        text: str,
        evidence: dict[str, Any],
        *,
        ts: int,
        subject: str,
        citation: str,
        product: str,
    ) -> None:
        """`ts` and `subject` (an order's id, an owner) tell it from others of its kind."""
        record = Finding(
            type="finding",
            id=stable_id(kind, ts, subject, text),
            ts=ts_text(ts),
            # The day on which it was found, whatever its stamp: the log is searched by that.
            business_day=self._context.business_day,
            rule_set=self._context.rule_set.name,
            kind=kind,
            severity=severity,
            text=text,
            product=product,
            citation=citation,
            evidence=evidence,
        )
        self._context.emit(record)
        self.queue(record)

    def queue(self, finding: Finding) -> None:
        """Put a finding, our own or a worker's, before the desk."""
        kind, now, bursts = finding["kind"], self._context.now, self._context.state.bursts
        if kind not in bursts or now - bursts[kind].last_ts > BURST_GAP_NS:
            bursts[kind] = Burst(0, now)
        burst = bursts[kind]
        burst.count, burst.last_ts = burst.count + 1, now
        alone = burst.count <= OWN_ALERTS_PER_BURST
        text = finding["text"]
        self._alerts.announce(
            kind,
            finding["severity"],
            text if alone else f"Further {kind} findings are counted here. The first: {text}",
            {**finding["evidence"], "finding": finding["id"]},
            key="" if alone else f"flood:{kind}",
            alert_id=finding["id"] if alone else None,
            citation=finding["citation"],
            product=finding["product"],
            finding=True,
        )
