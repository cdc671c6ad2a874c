"""What DBN's numbered instruments are. Databento puts each schema in its own file, so the files
of one replay share this."""

import datetime
from bisect import bisect_right, insort
from collections import defaultdict
from typing import Any, Generic, TypeVar

import databento_dbn as dbn

from monitor.market.times import HOUR, SECOND

# CME's pauses have a status record at least hourly. A file that ends in one must not hide a night.
_LONGEST_PAUSE_NS = HOUR
_KEPT = 2000
_TRADING = {dbn.StatusAction.TRADING, dbn.StatusAction.NEW_PRICE_INDICATION}
_SILENT = {dbn.StatusAction.NONE, dbn.StatusAction.SSR_CHANGE}

_T = TypeVar("_T")


class History(Generic[_T]):
    """A value that changes with time."""

    def __init__(self) -> None:
        self._times: list[int] = []
        self._values: dict[int, _T] = {}

    def set(self, ts: int, value: _T) -> None:
        if ts not in self._values:
            insort(self._times, ts)
        self._values[ts] = value
        if len(self._times) > _KEPT:
            del self._values[self._times.pop(0)]

    def at(self, ts: int, *, within: int | None = None) -> _T | None:
        place = bisect_right(self._times, ts)
        if not place or (within and ts - self._times[place - 1] > within):
            return None
        return self._values[self._times[place - 1]]

    def nearest(self, ts: int) -> _T | None:
        return self.at(max(ts, self._times[0])) if self._times else None


def is_trading(status: dbn.StatusMsg) -> bool | None:
    if status.is_trading is not None:
        return status.is_trading
    return None if status.action in _SILENT else status.action in _TRADING


class Instruments:
    """One dataset's. An instrument's number may be given to another contract on a later day."""

    def __init__(self) -> None:
        self.symbols: defaultdict[int, History[str]] = defaultdict(History)
        self.limits: defaultdict[int, History[tuple[int, int]]] = defaultdict(History)
        self._pauses: defaultdict[int, History[bool]] = defaultdict(History)

    def symbol(self, number: int, ts: int) -> str | None:
        return self.symbols[number].nearest(ts) if number in self.symbols else None

    def is_paused(self, number: int, ts: int) -> bool:
        pauses = self._pauses.get(number)
        return bool(pauses and pauses.at(ts, within=_LONGEST_PAUSE_NS))

    def learn_metadata(self, metadata: dbn.Metadata) -> None:
        for asked, intervals in metadata.mappings.items():
            for interval in intervals:
                number, symbol = interval["symbol"], asked
                # The request may have been by number, with symbols for an answer.
                if number and not number.isdecimal():
                    number, symbol = symbol, number
                # A continuous symbol, such as ES.c.0, does not say which contract it is.
                if number.isdecimal() and symbol and not symbol.isdecimal() and "." not in symbol:
                    start = datetime.datetime.combine(
                        interval["start_date"], datetime.time(), datetime.UTC
                    )
                    self.symbols[int(number)].set(int(start.timestamp()) * SECOND, symbol)

    def learn(self, record: Any) -> None:
        number = record.instrument_id
        if isinstance(record, dbn.SymbolMappingMsg):
            names = (record.stype_out_symbol, record.stype_in_symbol)
            if symbol := next((each for each in names if each and not each.isdecimal()), None):
                ts = record.ts_event
                self.symbols[number].set(0 if ts == dbn.UNDEF_TIMESTAMP else ts, symbol)
        elif isinstance(record, dbn.InstrumentDefMsg):
            ts = stamp_of(record)
            if self.symbol(number, ts) != record.raw_symbol:
                self.symbols[number].set(ts, record.raw_symbol)
            if record.instrument_class == dbn.InstrumentClass.FUTURE:
                limits = record.low_limit_price, record.high_limit_price
                self.limits[number].set(defined_at(record), limits)
        elif isinstance(record, dbn.StatusMsg) and (trading := is_trading(record)) is not None:
            scheduled = record.reason == dbn.StatusReason.SCHEDULED
            self._pauses[number].set(stamp_of(record), scheduled and not trading)


def stamp_of(record: Any) -> int:
    """Files are in order of receipt. A snapshot's or a sampled book's own stamp may be days old."""
    ts: int = getattr(record, "ts_recv", 0)
    return ts if 0 < ts < dbn.UNDEF_TIMESTAMP else record.ts_event


def defined_at(definition: dbn.InstrumentDefMsg) -> int:
    """Databento sends Sunday's definition again every day, so its receipt says nothing."""
    received = stamp_of(definition)
    return min(definition.ts_event or received, received)
