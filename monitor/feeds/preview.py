"""What a mapping makes of a sample of records, for a person who is writing it."""

import dataclasses
from collections import Counter
from collections.abc import Iterator
from typing import Any

import orjson

from monitor.engine.partial_books import whole_quote
from monitor.engine.policy import Policy
from monitor.engine.state import State
from monitor.feeds.decoder import Decoder, array_items
from monitor.feeds.input_file import CHUNK_BYTES, InputFile, peek
from monitor.feeds.json_document import top_level_objects
from monitor.feeds.lines import as_utf8, numbered_lines
from monitor.feeds.options import ReadOptions, Rows
from monitor.feeds.preview_doubts import Doubts
from monitor.market.errors import InvalidInput
from monitor.market.events import Event, Heartbeat, PartialQuote, Quote, Rejected
from monitor.market.mapping import RECORD_TIME, Source
from monitor.market.origin import Origin, origin_fields, origin_text
from monitor.market.paths import NO_ITEM, NO_NAME, at
from monitor.market.prices import optional_price_text
from monitor.market.symbols import label
from monitor.market.times import ts_text

READ, PASSED_OVER, REJECTED = "read", "passed over", "rejected"
_NOTHING = (None, NO_NAME, NO_ITEM)


@dataclasses.dataclass(frozen=True)
class Outcome:
    """What became of one object: an `event` in the published format, or a `reason`."""

    origin: Origin
    result: str
    event: dict[str, Any] | None = None
    reason: str | None = None

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"origin": origin_fields(self.origin)}

    def __str__(self) -> str:
        said = orjson.dumps(self.event).decode() if self.event else f"{self.result}: {self.reason}"
        return f"{origin_text(self.origin)}  {said}"


class Preview:
    """Reads records as the daemon would, and counts what became of them."""

    def __init__(self, source: Source, policy: Policy) -> None:
        self._source, self._roots, self._state = source, policy.roots, State()
        self.counts: Counter[str] = Counter()
        self.crossed = 0
        self.doubts = Doubts(source, policy.roots)
        self._only_unseen = dict(source.mapping.only)
        self._found = {name for name, path in source.fields.items() if path == RECORD_TIME}

    def unused_paths(self) -> dict[str, Any]:
        """The fields whose path led to a value in no record. It may be mistyped."""
        return {name: path for name, path in self._source.fields.items() if name not in self._found}

    def unused_filters(self) -> list[str]:
        """The paths in `only` that led to a value in no record."""
        return list(self._only_unseen)

    def of_record(self, origin: Origin, raw: bytes, timestamp_ms: int) -> Iterator[Outcome]:
        name, partition, offset, _ = origin
        decoder = Decoder(name, partition, self._source.feed, self._roots, self._source)
        events = {each.origin: each for each in decoder.decode([(offset, raw)], [timestamp_ms])}
        items = array_items(raw)
        for place, item in enumerate([raw] if items is None else items):
            origin = name, partition, offset, place
            record, published = self._published(item, timestamp_ms)
            if isinstance(event := events.get(origin), Rejected):
                yield self.of_rejection(event)
            elif event is not None:
                self.counts[READ] += 1
                if isinstance(event, PartialQuote):
                    # It is shown whole, as the rules would see it.
                    event = whole_quote(self._state, event)
                self.doubts.add(event, published, record)
                yield Outcome(origin, READ, self._as_read(event, published))
            elif isinstance(published, str):
                self.counts[PASSED_OVER] += 1
                yield Outcome(origin, PASSED_OVER, reason=published)

    def of_rejection(self, fault: Rejected) -> Outcome:
        self.counts[REJECTED] += 1
        return Outcome(fault.origin, REJECTED, reason=fault.reason)

    def _published(self, raw: bytes, timestamp_ms: int) -> tuple[Any, Any]:
        """The record as it was sent, and as the mapping translates it."""
        mapping = self._source.mapping
        try:
            value = orjson.loads(raw)
            for name in self.unused_paths():
                paths = mapping.time_paths if name == "ts" else [mapping.paths[name]]
                if any(at(value, path) not in _NOTHING for path in paths):
                    self._found.add(name)
            self._only_unseen = {
                text: path
                for text, path in self._only_unseen.items()
                if at(value, path) in _NOTHING
            }
            return value, mapping.translate(value, timestamp_ms)
        except (orjson.JSONDecodeError, InvalidInput):
            return None, {}

    def _as_read(self, event: Event, published: dict[str, Any]) -> dict[str, Any]:
        ts = ts_text(event.ts)
        if isinstance(event, Heartbeat):
            return {"type": "heartbeat", "ts": ts}
        if isinstance(event, Quote):
            self.crossed += event.bid > event.ask > 0
            bid, ask = optional_price_text(event.bid), optional_price_text(event.ask)
            published = {"type": "quote", "symbol": event.symbol, "bid": bid, "ask": ask}
        shown = {"type": published["type"], "ts": ts}
        shown |= {name: each for name, each in published.items() if name not in shown}
        if symbol := getattr(event, "symbol", None):
            shown["symbol"] = label(symbol)
        return shown


def sample_rows(path: str, options: ReadOptions) -> tuple[str, Rows]:
    """A file's name and its records: one on each line, or indented, or in one array."""
    file = InputFile(path)
    head, chunks = peek(
        as_utf8(file.chunks(), None), lambda head: b"\n" in head.lstrip() or len(head) > CHUNK_BYTES
    )
    first, ended, _ = head.strip().partition(b"\n")
    is_open = first.startswith((b"{", b"[")) and first.rstrip().endswith((b"{", b"[", b","))
    is_long = first.startswith(b"[") and not ended
    read = top_level_objects if is_open or is_long else numbered_lines
    return file.name, read(chunks, file.name, options)
