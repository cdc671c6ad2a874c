"""Records chained by hash, so that an edit or a gap shows."""

from hashlib import sha256
from typing import Any

import orjson

from monitor.engine.context import Record

# The topic for each type of record that the engine makes. The rest go to `trail`.
_TOPICS = {"decision": "decisions", "alert": "alerts", "finding": "findings"}
OUTPUT_CHAINS = ("decisions", "alerts", "findings", "trail")
# What the daemon adds to a record, and a second run would not repeat.
PUBLISHING_FIELDS = ("published_at", "late", "commit", "prev_hash", "hash")


def chain_of(record: Record) -> str | None:
    """Rejected input is not chained: its topic is not kept for ever."""
    return None if record["type"] == "rejected" else _TOPICS.get(record["type"], "trail")


def seal(record: Record, previous: str | None) -> tuple[bytes, str]:
    """The record's bytes, and its hash: the SHA-256 of those bytes without the `hash` field."""
    body = orjson.dumps({**record, "prev_hash": previous})
    digest = sha256(body).hexdigest()
    return b'%b,"hash":"%b"}' % (body[:-1], digest.encode()), digest


def is_intact(value: bytes) -> bool:
    body, found, tail = value.rpartition(b',"hash":"')
    return bool(found) and tail == sha256(body + b"}").hexdigest().encode() + b'"}'


def parse(value: bytes) -> dict[str, Any] | None:
    """A stored record, or None for bytes that are none."""
    try:
        record = orjson.loads(value)
    except orjson.JSONDecodeError:
        return None
    return record if isinstance(record, dict) else None
