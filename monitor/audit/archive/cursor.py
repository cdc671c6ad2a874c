"""How far the Business Days are archived. It is kept in the log, so a new leader carries on."""

from dataclasses import dataclass
from datetime import date

import orjson
from pydantic import TypeAdapter, ValidationError

from monitor.journal.chain import parse
from monitor.log.base import Log, LogError, Message, Reader
from monitor.log.scan import last

FORMAT_VERSION = 1
_TYPE = "archive_cursor"
# It shares a compacted topic with the delivery cursors. No destination can have this name.
_TOPIC, _KEY = "deliveries", b"/archive"


@dataclass
class ArchiveCursor:
    # The Business Day on which archiving was first turned on.
    since: date
    # Days up to these are dealt with. The journal files what precedes the first event under min.
    archived_through: date = date.min
    removed_through: date = date.min
    # When a day last failed to verify, in seconds since the epoch.
    failed_at: float = 0

    async def save(self, log: Log) -> None:
        record = {"type": _TYPE, "version": FORMAT_VERSION, **vars(self)}
        await log.append(Message(_TOPIC, orjson.dumps(record), _KEY))


async def load_cursor(log: Log, reader: Reader) -> ArchiveCursor | None:
    return await last(reader, log.partition_of(_TOPIC), _read)


def _read(value: bytes) -> ArchiveCursor | None:
    """None for a damaged cursor too: going back to an older one loses nothing."""
    record = parse(value)
    if not record or record.get("type") != _TYPE:
        return None
    if isinstance(version := record.get("version"), int) and version > FORMAT_VERSION:
        raise LogError(f"the archive cursor has format {version}; upgrade haltmon")
    try:
        return TypeAdapter(ArchiveCursor).validate_python(record)
    except ValidationError:
        return None
