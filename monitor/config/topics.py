"""The topics, and the settings that each one needs."""

from monitor.market.events import FEEDS

# From our name for a topic to its name on the broker.
Topics = dict[str, str]

_KEPT = {"retention.ms": "-1", "retention.bytes": "-1", "cleanup.policy": "delete"}
# Only closed segments are compacted or deleted. Managed services refuse much smaller ones.
_SMALL_SEGMENTS = {"segment.bytes": "67108864", "segment.ms": "14400000"}
_COMPACTED = {"cleanup.policy": "compact", **_SMALL_SEGMENTS}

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
    "election": {"retention.ms": "3600000", **_SMALL_SEGMENTS},
    "worker_output": {},
    "worker_checkpoint": _COMPACTED,
    "bridge": _COMPACTED,
}
# Small, and needed to account for a decision. Market data keeps the broker's default.
INPUT_TOPICS: dict[str, dict[str, str]] = {
    feed: _KEPT if feed in ("reference", "commands") else {} for feed in FEEDS
}
TOPIC_NAMES = (*INPUT_TOPICS, *OWN_TOPICS)
WORKER_TOPICS = "worker_output", "worker_checkpoint"
