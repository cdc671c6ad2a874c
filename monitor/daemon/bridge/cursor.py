"""How far each dataset is published. It is committed in one transaction with the events."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import orjson
from pydantic import TypeAdapter, ValidationError

from monitor.config import ConfigError
from monitor.journal.chain import parse
from monitor.log.base import Log, Message
from monitor.log.scan import last, wait_until_stable
from monitor.market.times import DAY

FORMAT_VERSION = 1
TOPIC = "bridge"
_TYPE = "bridge_cursor"
# Longer than any replay: the gateway keeps definitions for a week.
_FORGOTTEN_NS = 9 * DAY

# By schema and instrument, the highest `ts_event` taken and how many records had it.
Marks = dict[str, dict[int, tuple[int, int]]]


@dataclass
class Place:
    """Where one dataset stands."""

    # The time of the last quote or gateway heartbeat.
    reached: int
    marks: Marks = field(default_factory=dict)
    # What an E-mini's reopening is judged by, which may be older than the replay.
    paused: set[int] = field(default_factory=set)
    books: dict[int, tuple[float | None, float | None]] = field(default_factory=dict)

    def mark(self, schema: str, number: int, ts_event: int) -> None:
        marks = self.marks.setdefault(schema, {})
        highest, count = marks.get(number, (0, 0))
        if ts_event >= highest:
            marks[number] = ts_event, count + 1 if ts_event == highest else 1

    def forget_old(self) -> None:
        oldest = self.reached - _FORGOTTEN_NS
        for marks in self.marks.values():
            for number in [number for number, (ts, _) in marks.items() if ts < oldest]:
                del marks[number]
        for number in self.books.keys() - {n for marks in self.marks.values() for n in marks}:
            del self.books[number]


class Repeats:
    """Picks out the records of a replay that were taken before, as Databento's manual advises."""

    def __init__(self, place: Place, schemas: Iterable[str]) -> None:
        self._left = {schema: dict(place.marks.get(schema, {})) for schema in schemas}
        self._forgotten = place.reached - _FORGOTTEN_NS

    def is_repeat(self, schema: str, number: int, ts_event: int) -> bool:
        if (left := self._left.get(schema)) is None:
            return False
        if number not in left:
            return ts_event < self._forgotten
        highest, count = left[number]
        if ts_event == highest and count > 1:
            left[number] = highest, count - 1
        elif ts_event >= highest:
            del left[number]
        return ts_event <= highest

    def end(self, schema: str) -> None:
        """After its replay every record is new, however old its stamp."""
        self._left.pop(schema, None)


# By dataset. One that has never been published has no entry.
Cursor = dict[str, Place]
_CURSOR = TypeAdapter(Cursor)


def cursor_message(cursor: Cursor) -> Message:
    datasets = orjson.Fragment(_CURSOR.dump_json(cursor))
    record = {"type": _TYPE, "version": FORMAT_VERSION, "datasets": datasets}
    return Message(TOPIC, orjson.dumps(record), b"databento")


async def load_cursor(log: Log) -> Cursor:
    """Open the writer first. That ends the transaction of a bridge that was killed."""
    tp = log.partition_of(TOPIC)
    async with log.reader() as reader:
        await wait_until_stable(reader, tp)
        return await last(reader, tp, read_cursor) or {}


def read_cursor(value: bytes) -> Cursor | None:
    """None for a damaged one. Going back to an older one repeats events, but loses none."""
    record = parse(value)
    if not record or record.get("type") != _TYPE:
        return None
    if isinstance(version := record.get("version"), int) and version > FORMAT_VERSION:
        raise ConfigError(f"the bridge's cursor has format {version}; upgrade haltmon")
    try:
        return _CURSOR.validate_python(record.get("datasets"))
    except ValidationError:
        return None
