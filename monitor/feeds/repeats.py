"""Most quotes in a file are an earlier line again with a later stamp, and need no parsing."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from monitor.feeds.decoder import Decoder
from monitor.market.events import Event, Quote
from monitor.market.origin import FILE
from monitor.market.prices import Price
from monitor.market.times import MINUTE, SECOND, utc_year

_STAMP = re.compile(
    rb'(?P<before>\{[^\\]*?"ts": ?"?)(?:'
    rb"\d{5}(?P<count>\d{14})(?![\d.eE])"
    rb"|\d{4}-\d\d-\d\dT\d\d:\d\d:(?P<seconds>\d\d)(?:\.(?P<decimals>\d{1,9}))?"
    rb'(?P<zone>Z|[+-]\d\d:\d\d)")'
)
_COUNT_NS = 10**14
_TENS_OF_SECONDS = {b"%d" % tens: 10 * tens * SECOND for tens in range(6)}
_SECONDS = {b"%02d." % second: second * SECOND for second in range(60)}
_MAX_LINE_BYTES, _MAX_ENDINGS = 400, 20_000
# A miss costs about as much as this many hits save. Out of credit, lines are decoded as usual.
_MISS_COST, _FULL_CREDIT, _RETRY_CREDIT, _RESTING_LINES = 8, 80_000, 4000, 100_000

_new_tuple = tuple.__new__


class _Shape(NamedTuple):
    """A line is `head`, a key of `middles` up to `digits`, digits up to `end`, and an ending."""

    head: bytes
    head_ns: int
    middles: dict[bytes, int]
    digits: int
    end: int
    digit_ns: int


class FileDecoder(Decoder):
    """Gives what `Decoder` gives: it only reuses lines that `Decoder` has read as quotes."""

    def __init__(self, name: str, roots: Collection[str]) -> None:
        super().__init__(name, FILE, roots=roots)
        self._shape = _Shape(b"", 0, {}, 0, 0, 0)
        # What follows the stamp's digits. They hold for one beginning, zone and year.
        self._endings: dict[bytes, tuple[str, Price, Price]] = {}
        self._endings_for: object = None
        self._credit, self._resting = _FULL_CREDIT, 0

    def decode(
        self, records: Iterable[tuple[int, bytes]], timestamps: Sequence[int] = ()
    ) -> list[Event]:
        if self._resting > 0:
            decoded = super().decode(records)
            self._resting -= len(decoded)
            return decoded
        decoded, misses = [], 0
        keep, name, known_ending = decoded.append, self._name, self._endings.get
        head, head_ns, middles, start, end, digit_ns = self._shape
        middle = len(head)
        for line, raw in records:
            if (known := known_ending(raw[end:])) and raw[:middle] == head:
                digits, ns = raw[start:end], middles.get(raw[middle:start])
                if ns is not None and digits.isdigit():
                    symbol, bid, ask = known
                    ts = head_ns + ns + int(digits) * digit_ns
                    keep(_new_tuple(Quote, (ts, symbol, bid, ask, (name, FILE, line, 0))))
                    continue
            misses += 1
            decoded += super().decode([(line, raw)])
            if decoded and type(quote := decoded[-1]) is Quote and quote.origin[2] == line:
                self._learn_line(raw, quote)
                head, head_ns, middles, start, end, digit_ns = self._shape
                middle = len(head)
        self._credit = min(_FULL_CREDIT, self._credit + len(decoded) - misses * _MISS_COST)
        if self._credit < 0:
            self._credit, self._resting = _RETRY_CREDIT, _RESTING_LINES
        return decoded

    def _learn_line(self, raw: bytes, quote: Quote) -> None:
        # With no escapes and one "ts", that one is the event's own.
        plain = len(raw) <= _MAX_LINE_BYTES and raw.count(b'"ts"') == 1 and b"\\" not in raw
        if not plain or (match := _STAMP.match(raw)) is None:
            return
        if match["count"]:
            start, end = match.span("count")
            middle, span, middles, digit_ns = start, _COUNT_NS, {b"": 0}, 1
        elif match["decimals"]:
            middle, (start, end) = match.start("seconds"), match.span("decimals")
            span, middles, digit_ns = MINUTE, _SECONDS, SECOND // 10 ** (end - start)
        else:
            middle, end = match.span("seconds")
            start, span, middles, digit_ns = middle + 1, MINUTE, _TENS_OF_SECONDS, SECOND
        head_ns = quote.ts - quote.ts % span
        # A short year in a symbol depends on the stamp's.
        if (year := utc_year(head_ns)) != utc_year(head_ns + span - 1):
            return
        endings_for = match["before"], match["zone"], year
        if endings_for != self._endings_for or len(self._endings) > _MAX_ENDINGS:
            self._endings.clear()
            self._endings_for = endings_for
        self._shape = _Shape(raw[:middle], head_ns, middles, start, end, digit_ns)
        self._endings[raw[end:]] = quote.symbol, quote.bid, quote.ask
