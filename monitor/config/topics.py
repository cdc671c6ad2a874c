"""The topics, and the settings that each one needs."""

from monitor.market.events import FEEDS

# From our name for a topic to its name on the broker.
Topics = dict[str, str]

_KEPT = {"retention.ms": "-1", "retention.bytes": "-1", "cleanup.policy": "delete"}
# Only closed segments are compacted, so small ones keep these topics small.
_COMPACTED = {"cleanup.policy": "compact", "segment.bytes": "33554432", "segment.ms": "3600000"}

# Each has one partition, because its order matters.
OWN_TOPICS: dict[str, dict[str, str]] = {
    "decisions": _KEPT,
    "alerts": _KEPT,
    "status": _COMPACTED,
    "rejected": {},
    "findings": _KEPT,
    "trail": _KEPT,
    "audit": _KEPT,
    "checkpoint": _COMPACTED,
    "deliveries": _COMPACTED,
    "election": {},
    "worker_output": {},
    "worker_checkpoint": _COMPACTED,
}
# Small, and needed to account for a decision. Market data keeps the broker's default.
INPUT_TOPICS: dict[str, dict[str, str]] = {
    feed: _KEPT if feed in ("reference", "commands") else {} for feed in FEEDS
}
TOPIC_NAMES = (*INPUT_TOPICS, *OWN_TOPICS)
