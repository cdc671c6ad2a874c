"""DBN records as events in the published format."""

import datetime
from functools import lru_cache
from typing import Any

import databento_dbn as dbn

from monitor.feeds.dbn.instruments import Instruments, defined_at, is_trading, stamp_of
from monitor.feeds.options import Published, ReadOptions
from monitor.market.calendar import Calendar, Expiries
from monitor.market.errors import InvalidInput, shown
from monitor.market.events import LIMIT_BID, LIMIT_OFFERED, NORMAL, PAUSED
from monitor.market.symbols import EMINI, TAS_VX, VX, Contract, parse_symbol
from monitor.market.times import DAY, MINUTE, SECOND, chicago_ns, in_chicago, parse_ts

# An event's type, and its fields other than the time and the symbol.
_Parts = list[tuple[str, Published]]

_BOOKS = (dbn.MBP1Msg, dbn.BBOMsg, dbn.MBP10Msg, dbn.CMBP1Msg, dbn.CBBOMsg)
_USED = (*_BOOKS, dbn.TradeMsg, dbn.InstrumentDefMsg, dbn.StatMsg, dbn.StatusMsg)
LEVEL_STATS = (dbn.StatType.MWCB_LEVEL_1, dbn.StatType.MWCB_LEVEL_2, dbn.StatType.MWCB_LEVEL_3)
_LEVEL_HALTS = (
    dbn.StatusReason.MARKET_WIDE_HALT_LEVEL1,
    dbn.StatusReason.MARKET_WIDE_HALT_LEVEL2,
    dbn.StatusReason.MARKET_WIDE_HALT_LEVEL3,
)
_CLOSES = (dbn.StatusAction.PRE_CLOSE, dbn.StatusAction.CLOSE, dbn.StatusAction.POST_CLOSE)
_STOCK_HOURS_NS = 390 * MINUTE
_NO_LIMITS = (dbn.UNDEF_PRICE, dbn.UNDEF_PRICE)


class Unnamed(InvalidInput):
    """Nothing says which contract an instrument's number stands for."""


def _points(price: int) -> float | None:
    """The float nearest a short decimal prints as that decimal, so nothing is lost."""
    return None if price == dbn.UNDEF_PRICE else price / dbn.FIXED_PRICE_SCALE


def _above_zero(price: int) -> float | None:
    return _points(price) if price > 0 else None


def _side(price: int, size: int) -> float | None:
    return _points(price) if size else None


def _limit_fields(low: int, high: int) -> Published | None:
    limits = {"low": _above_zero(low), "high": _above_zero(high)}
    return limits if any(limits.values()) else None


class Records:
    """Reads one file or stream. Other products, options and spreads give no events.

    `paused` holds the numbers of the E-minis whose reopening must be reported, and `books` the
    last bid and offer of each contract, by which a reopening is judged.
    """

    def __init__(self, dataset: str, instruments: Instruments, options: ReadOptions) -> None:
        self._instruments, self._options = instruments, options
        self._feed = "vx" if dataset.startswith("XCBF") else "emini"
        self._calendar = Calendar(options.policy.calendar)
        self._expiries = Expiries(self._calendar)
        self._contract = lru_cache(maxsize=4096)(self._contract_on)
        self.books: dict[int, tuple[float | None, float | None]] = {}
        self.paused: set[int] = set()
        self._levels: dict[str, Any] = {}
        self._assumed: int | None = None

    def events(self, record: Any) -> list[Published]:
        if isinstance(record, dbn.ErrorMsg):
            raise InvalidInput(f"Databento reported an error: {record.err}")
        if isinstance(record, dbn.SystemMsg) and (
            record.is_heartbeat() or record.msg == "Heartbeat"
        ):
            return [{"type": "heartbeat", "ts": record.ts_event, "feed": self._feed}]
        if not isinstance(record, _BOOKS):
            self._instruments.learn(record)
        if not isinstance(record, _USED):
            return []
        ts = parse_ts(stamp_of(record))
        if isinstance(record, dbn.StatMsg) and record.stat_type in LEVEL_STATS:
            return self._level(record, ts)
        symbol = self._symbol(record.instrument_id, ts)
        if (contract := self._contract(symbol, ts // DAY)) is None:
            return []
        if isinstance(record, dbn.InstrumentDefMsg):
            return self._definition(record, ts, symbol) if contract.root == EMINI else []
        if isinstance(record, _BOOKS):
            events = self._book(record, ts, contract)
        elif isinstance(record, dbn.TradeMsg):
            events = self._trade(record, contract)
        elif isinstance(record, dbn.StatusMsg):
            events = self._status(record, ts, contract)
        elif contract.root == EMINI:
            events = self._limits(record, ts)
        else:
            events = self._settlement(record, ts, contract)
        if not events:
            # It shows that the feed lives, and moves the clock.
            feed = "emini" if contract.root == EMINI else "vx"
            return [{"type": "heartbeat", "ts": ts, "feed": feed}]
        return [{"type": kind, "ts": ts, "symbol": symbol, **fields} for kind, fields in events]

    def _symbol(self, number: int, ts: int) -> str:
        if symbol := self._instruments.symbol(number, ts):
            return symbol
        if self._options.symbol and self._assumed in (None, number):
            self._assumed = number
            return self._options.symbol
        example = (
            self._expiries.front_month if self._feed == "vx" else self._expiries.customary_emini
        )
        raise Unnamed(
            f"nothing says which contract instrument {shown(number)} is. Add the definition "
            "file or, for a file of one contract, name it, as in "
            + self._options.flag("symbol", example(ts).label)
        )

    def _contract_on(self, symbol: str, day: int) -> Contract | None:
        try:
            return parse_symbol(symbol, day * DAY, self._options.policy.roots)
        except InvalidInput:
            return None

    def _book(self, record: Any, ts: int, contract: Contract) -> _Parts:
        traded = getattr(record, "action", None) == dbn.Action.TRADE
        events = self._trade(record, contract) if traded else []
        if contract.root == TAS_VX:
            return events
        bid = _side(record.bid_px_00, record.bid_sz_00)
        ask = _side(record.ask_px_00, record.ask_sz_00)
        # A crossed book goes on as it is, for the engine to count.
        if not (bid and ask and bid > ask):
            # Orders that wait for an open are no market.
            if self._instruments.is_paused(record.instrument_id, ts) and not traded:
                return events
            self.books[record.instrument_id] = bid, ask
        return [*events, ("quote", {"bid": bid, "ask": ask})]

    def _trade(self, record: Any, contract: Contract) -> _Parts:
        if contract.root == EMINI or record.price == dbn.UNDEF_PRICE:
            return []
        trade = {"price": _points(record.price), "quantity": record.size or None}
        return [("trade", {"id": getattr(record, "sequence", 0) or None, **trade})]

    def _definition(self, record: dbn.InstrumentDefMsg, ts: int, symbol: str) -> list[Published]:
        """Its limits bear the time at which they were set, so they never replace newer ones."""
        set_at = parse_ts(defined_at(record))
        if not (limits := _limit_fields(record.low_limit_price, record.high_limit_price)):
            return []
        # No night can use these, and in a replay they would start the clock days early.
        if set_at < self._previous_close(ts) - _STOCK_HOURS_NS:
            self._options.note(
                f"the definition of {symbol} repeats limits that were set on "
                f"{in_chicago(set_at).date()} and have lapsed: add the statistics schema"
            )
            return []
        return [{"type": "emini_limits", "ts": set_at, "symbol": symbol, **limits}]

    def _limits(self, record: dbn.StatMsg, ts: int) -> _Parts:
        """A statistic changes one limit."""
        low, high = self._standing_limits(record.instrument_id, ts)
        deleted = record.update_action == dbn.StatUpdateAction.DELETE
        price = dbn.UNDEF_PRICE if deleted else record.price
        if record.stat_type == dbn.StatType.LOWER_PRICE_LIMIT:
            low, high = price, high if deleted or high > price else dbn.UNDEF_PRICE
        elif record.stat_type == dbn.StatType.UPPER_PRICE_LIMIT:
            low, high = low if low < price else dbn.UNDEF_PRICE, price
        else:
            return []
        self._instruments.limits[record.instrument_id].set(ts, (low, high))
        limits = _limit_fields(low, high)
        return [("emini_limits", limits)] if limits else []

    def _standing_limits(self, number: int, ts: int) -> tuple[int, int]:
        """Last night's upper limit must not be sent again with tonight's lower one."""
        age = max(1, ts - self._previous_close(ts))
        return self._instruments.limits[number].at(ts, within=age) or _NO_LIMITS

    def _previous_close(self, ts: int) -> int:
        """The stock market's latest close, at or before `ts`."""
        day = in_chicago(ts).date() + datetime.timedelta(days=1)
        while True:
            day = self._calendar.previous_stock_day(day)
            session = self._calendar.session(day)
            early = session.day == day and session.early_close
            if (close := chicago_ns(day, datetime.time(12 if early else 15))) <= ts:
                return close

    def _settlement(self, record: Any, ts: int, contract: Contract) -> _Parts:
        settles = (
            isinstance(record, dbn.StatMsg) and record.stat_type == dbn.StatType.SETTLEMENT_PRICE
        )
        if not settles or record.update_action == dbn.StatUpdateAction.DELETE:
            return []
        if contract.root == TAS_VX or not (price := _above_zero(record.price)):
            return []
        if 0 < record.ts_ref < dbn.UNDEF_TIMESTAMP:
            day = datetime.datetime.fromtimestamp(record.ts_ref // SECOND, datetime.UTC).date()
        else:
            day = in_chicago(ts).date()
            session = self._calendar.session(day)
            if ts < min(session.at(15), session.end):
                day = self._calendar.previous_business_day(day)
        return [("settlement", {"date": day.isoformat(), "price": price})]

    def _level(self, record: dbn.StatMsg, ts: int) -> list[Published]:
        session = self._calendar.session_at(ts)
        day = session.day if ts <= session.at(15) else self._calendar.next_business_day(session.day)
        if self._levels.get("date") != day.isoformat():
            self._levels = {"date": day.isoformat()}
        if record.update_action != dbn.StatUpdateAction.DELETE and _above_zero(record.price):
            level = LEVEL_STATS.index(record.stat_type) + 1
            self._levels[f"level{level}"] = _points(record.price)
        whole = len(self._levels) > len(LEVEL_STATS)
        return [{"type": "mwcb_levels", "ts": ts, **self._levels}] if whole else []

    def _status(self, record: dbn.StatusMsg, ts: int, contract: Contract) -> _Parts:
        if (trading := is_trading(record)) is None:
            return []
        events: _Parts = []
        if not trading and record.reason in _LEVEL_HALTS:
            events.append(("mwcb_breach", {"level": _LEVEL_HALTS.index(record.reason) + 1}))
        if contract.root == EMINI:
            if state := self._emini_state(record, ts, trading):
                events.append(("emini_state", {"state": state}))
        elif contract == self._expiries.front_month(ts):
            closed = record.reason == dbn.StatusReason.SCHEDULED or record.action in _CLOSES
            status = "trading" if trading else "closed" if closed else "halted"
            events.append(("venue_status", {"product": VX, "status": status}))
        return events

    def _emini_state(self, record: dbn.StatusMsg, ts: int, trading: bool) -> str | None:
        """A stop for a "market event" may be a circuit breaker, or a pause of a few seconds."""
        number = record.instrument_id
        if not trading and record.reason == dbn.StatusReason.MARKET_EVENT:
            self.paused.add(number)
            return PAUSED
        if not trading or number not in self.paused:
            return None
        self.paused.remove(number)
        # Reopening at the limit must not resume VX for an instant.
        low, high = map(_above_zero, self._standing_limits(number, ts))
        bid, ask = self.books.get(number, (None, None))
        if bid and high and bid >= high:
            return LIMIT_BID
        return LIMIT_OFFERED if ask and low and ask <= low else NORMAL
