"""Where an event came from, so that a decision can point at the record behind it."""

from typing import Any

# (topic or file, partition, offset or line, place in the record's array).
# A plain tuple, because one is built for every quote.
Origin = tuple[str, int, int, int]

FILE = -1
NO_ORIGIN: Origin = ("", FILE, 0, 0)


def origin_fields(origin: Origin) -> dict[str, Any] | None:
    name, partition, offset, index = origin
    if not name:
        return None
    if partition == FILE:
        return {"file": name, "line": offset, "index": index}
    return {"topic": name, "partition": partition, "offset": offset, "index": index}


def origin_text(origin: Origin) -> str:
    name, partition, offset, _ = origin
    return f"{name}:{offset}" if partition == FILE else f"{name}[{partition}]@{offset}"
