"""The kinds of alert and finding that may be a label. Any other is counted as `other`."""

from monitor.engine.alerts.next_steps import FINDING_STEPS, NEXT_STEPS

OTHER = "other"
FINDING_KINDS = tuple(FINDING_STEPS)
ALERT_KINDS = tuple(NEXT_STEPS)
