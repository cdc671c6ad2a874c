"""Makes one connection's records into events, and moves the cursor with them."""

import logging
from functools import lru_cache
from typing import Any

import databento_dbn as dbn

from monitor.daemon.bridge.cursor import Cursor, Place, Repeats
from monitor.daemon.bridge.datasets import CME, QUOTES, SCHEMA_OF, Dataset
from monitor.daemon.bridge.metrics import (
    OUTCOMES,
    REPEATED,
    TAKEN,
    UNREADABLE,
    UNUSED,
    BridgeMetrics,
)
from monitor.daemon.bridge.replay_order import ReplayOrder
from monitor.engine.policy import Policy
from monitor.feeds.dbn.instruments import Instruments, stamp_of
from monitor.feeds.dbn.records import LEVEL_STATS, Records
from monitor.feeds.options import Published, ReadOptions
from monitor.market.calendar import Calendar, Expiries
from monitor.market.errors import InvalidInput
from monitor.market.events import PAUSED
from monitor.market.symbols import EMINI, VX, Contract, parse_symbol
from monitor.market.times import DAY, MINUTE, SECOND

# The replay goes by the exchange's stamps, which lag ours and are in order only by instrument.
OVERLAP_NS = MINUTE
# How far back a first start looks for each contract's standing quote.
FIRST_LOOK_NS = 15 * MINUTE
# The gateway's heartbeats go on when it has lost the exchange, so they count only for this long.
QUIET_NS = 5 * MINUTE
_HEARTBEAT_NS = 4 * SECOND
# How long a silent schema other than quotes may hold up the rest without saying that it is done.
_PATIENCE_NS = 10 * SECOND

_logger = logging.getLogger(__name__)


class Stream:
    """`now` is the wall clock. A dataset with no cursor begins at `since`, by default now.

    What precedes that beginning is history, of which only the state that it left is published.
    """

    def __init__(
        self,
        dataset: Dataset,
        cursor: Cursor,
        policy: Policy,
        metrics: BridgeMetrics,
        now: int,
        since: int | None = None,
    ) -> None:
        self._dataset, self._cursor, self._roots = dataset, cursor, policy.roots
        self._connected_at = self._waited_from = now
        self._history: dict[tuple[Any, ...], Published] | None = None
        if dataset.name not in cursor:
            self._history = {}
        self._place = place = cursor.get(dataset.name) or Place(since or now)
        place.forget_old()
        self._repeats = Repeats(place, dataset.schemas)
        self._order: ReplayOrder[tuple[str, Any, bool]] = ReplayOrder(dataset.schemas)
        self._instruments = Instruments()
        self._records = Records(dataset.name, self._instruments, ReadOptions(policy=policy))
        self._records.paused, self._records.books = place.paused, place.books
        self._expiries = Expiries(Calendar(policy.calendar))
        self._contract = lru_cache(maxsize=4096)(self._contract_if_wanted)
        self._watched = lru_cache(maxsize=4)(self._watched_in)
        self._counts = {each: metrics.records.labels(dataset.name, each) for each in OUTCOMES}
        self._warned: set[int] = set()
        self._quoted_at = self._heartbeat_at = 0

    @property
    def is_caught_up(self) -> bool:
        return not self._order.replaying

    def starts(self) -> dict[str, int]:
        """The small schemas are replayed whole, to learn the standing limits and levels again."""
        back = OVERLAP_NS if self._history is None else FIRST_LOOK_NS
        return dict.fromkeys(self._dataset.schemas, 0) | {QUOTES: self._place.reached - back}

    def take(self, records: list[Any], now: int) -> list[Published]:
        events: list[Published] = []
        for record in records:
            if schema := SCHEMA_OF.get(type(record)):
                self._admit(schema, record, now)
            elif isinstance(record, dbn.SymbolMappingMsg):
                self._instruments.learn(record)
            elif isinstance(record, dbn.SystemMsg):
                self._note_system(record)
            else:
                continue
            events += self._release()
            if self.is_caught_up and (schema or _is_heartbeat(record)):
                events += self._heartbeat(stamp_of(record))
        if not self.is_caught_up and now - self._waited_from > _PATIENCE_NS:
            self._order.replaying &= {QUOTES}
            events += self._release()
        return events

    def _admit(self, schema: str, record: Any, now: int) -> None:
        ts, number = stamp_of(record), record.instrument_id
        if schema != QUOTES:
            self._waited_from = now
        if ts > self._connected_at + OVERLAP_NS:
            self._order.replaying.discard(schema)
        if getattr(record, "stat_type", None) not in LEVEL_STATS:
            if (symbol := self._instruments.symbol(number, ts)) is None:
                return self._unreadable(number, "the gateway has not said which contract it is")
            if self._contract(symbol, ts // DAY) is None:
                return self._counts[UNUSED].inc()
        is_repeat = self._repeats.is_repeat(schema, number, record.ts_event)
        return self._order.add(schema, ts, (schema, record, is_repeat))

    def _note_system(self, message: dbn.SystemMsg) -> None:
        if message.code == dbn.SystemCode.REPLAY_COMPLETED:
            # As in "Finished mbp-1 replay".
            for schema in set(message.msg.split()).intersection(self._dataset.schemas):
                self._order.replaying.discard(schema)
                self._repeats.end(schema)
        elif message.is_heartbeat() and self.is_caught_up:
            self._place.reached = message.ts_event

    def _release(self) -> list[Published]:
        events: list[Published] = []
        for schema, record, is_repeat in self._order.due():
            ts = stamp_of(record)
            if ts >= self._place.reached:
                events += self._end_history()
            if is_repeat:
                self._counts[REPEATED].inc()
                if schema != QUOTES:
                    self._read(record)
                continue
            self._counts[TAKEN].inc()
            self._place.mark(schema, record.instrument_id, record.ts_event)
            if self._history is None:
                events += self._read(record)
                if schema == QUOTES:
                    self._place.reached = ts
            else:
                for event in self._read(record):
                    _keep_newest(self._history, event)
        return events + self._end_history() if self.is_caught_up else events

    def _end_history(self) -> list[Published]:
        if self._history is None:
            return []
        history, self._history = self._history, None
        self._cursor[self._dataset.name] = self._place
        # A pause that is over is nobody's news, and quotes show whether the book is at a limit.
        standing = (each for each in history.values() if each.get("state", PAUSED) == PAUSED)
        return sorted(standing, key=lambda event: event["ts"])

    def _read(self, record: Any) -> list[Published]:
        try:
            found = self._records.events(record)
        except InvalidInput as error:
            self._unreadable(record.instrument_id, str(error))
            return []
        # Trades are for the exchange's own `activity` feed, which knows who made them.
        events = [event for event in found if event["type"] not in ("heartbeat", "trade")]
        for event in events:
            if event["type"] == "quote" and self._shows_life(event):
                self._quoted_at = event["ts"]
        return events

    def _shows_life(self, quote: Published) -> bool:
        bid, ask, ts = quote["bid"], quote["ask"], quote["ts"]
        is_market = bid <= ask if bid and ask else bool(bid or ask)
        return is_market and self._contract(quote["symbol"], ts // DAY) == self._watched(
            ts // MINUTE
        )

    def _heartbeat(self, ts: int) -> list[Published]:
        """Only while the contract that the rules read is quiet, and has not been for long."""
        last_sign = max(self._quoted_at, self._heartbeat_at)
        if not last_sign + _HEARTBEAT_NS <= ts <= self._quoted_at + QUIET_NS:
            return []
        self._heartbeat_at = ts
        return [{"type": "heartbeat", "ts": ts, "feed": self._dataset.feed}]

    def _watched_in(self, minute: int) -> Contract:
        if self._dataset == CME:
            return self._expiries.customary_emini(minute * MINUTE)
        return self._expiries.front_month(minute * MINUTE)

    def _contract_if_wanted(self, symbol: str, day: int) -> Contract | None:
        """Any VX future, or an E-mini that is the primary or next to it. No spread."""
        try:
            contract = parse_symbol(symbol, day * DAY, self._roots)
        except InvalidInput:
            return None
        if contract is None or contract.root != EMINI:
            return contract if contract and contract.root == VX else None
        primary = self._expiries.customary_emini(day * DAY)
        months = (contract.year - primary.year) * 12 + contract.month - primary.month
        return contract if abs(months) <= 3 else None

    def _unreadable(self, number: int, why: str) -> None:
        self._counts[UNREADABLE].inc()
        if number not in self._warned:
            self._warned.add(number)
            _logger.warning("%s: cannot read instrument %d: %s", self._dataset.name, number, why)


def _is_heartbeat(record: Any) -> bool:
    return isinstance(record, dbn.SystemMsg) and record.is_heartbeat()


def _keep_newest(history: dict[tuple[Any, ...], Published], event: Published) -> None:
    # A venue status and a breach are the product's, whichever contract told of them.
    symbol = None if event["type"] in ("venue_status", "mwcb_breach") else event.get("symbol")
    subject = event["type"], symbol, event.get("date"), event.get("level")
    if event["ts"] >= history.get(subject, event)["ts"]:
        history[subject] = event
    # The daemon would halt now for a market-wide halt that is already over.
    if event["type"] == "venue_status" and event["status"] != "halted":
        for ended in [each for each in history if each[0] == "mwcb_breach"]:
            del history[ended]
