"""The latest quotes and index value that are a market, and what the venue says of VX."""

import datetime
from bisect import bisect_left, insort

from monitor.engine.bounds import nanoseconds
from monitor.engine.context import Context
from monitor.market.calendar import REGULAR
from monitor.market.errors import InvalidInput
from monitor.market.events import Index, Quote, VenueStatus
from monitor.market.prices import Price
from monitor.market.symbols import EMINI, VX, contract_of
from monitor.market.times import in_chicago

MAX_SYMBOLS = 2000
_MAX_RECENT_VALUES = 1000
_MAX_VENUE_CHANGES = 20


def is_emini(symbol: str) -> bool:
    return contract_of(symbol).root == EMINI


def is_no_market(quote: Quote) -> bool:
    """Whether it is crossed, or is an E-mini's empty book. A locked quote is a market."""
    return 0 < quote.ask < quote.bid or (not quote.bid and not quote.ask and is_emini(quote.symbol))


def admit(symbol: str, held: int) -> None:
    """Refuse a new symbol past the limit, but never one that can halt the market."""
    contract = contract_of(symbol)
    if held >= MAX_SYMBOLS and (contract.week or contract.root not in (VX, EMINI)):
        raise InvalidInput(f"more than {MAX_SYMBOLS:,} distinct symbols; {contract.label} is new")


class Prices:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._state = context.state

    def keep_quote(self, quote: Quote) -> int:
        """Hold a quote and return 0, or return by how much it is older than the one held."""
        quotes = self._state.quotes
        held = quotes.get(quote.symbol)
        if held is None:
            admit(quote.symbol, len(quotes))
        elif quote.ts < held.ts:
            return held.ts - quote.ts
        elif (midpoint := self._midpoint(held)) and not self._is_same_rth(quote, midpoint[0]):
            self._state.midpoints[quote.symbol] = midpoint
        quotes[quote.symbol] = quote
        return 0

    def keep_index(self, index: Index) -> int:
        """The same as `keep_quote`, for an index value."""
        state, bounds = self._state, self._context.policy.bounds
        recent, held = state.recent_index, state.index
        insort(recent, (index.ts, index.value), key=lambda each: each[0])
        kept_ns = nanoseconds(bounds.late_seconds + bounds.lone_tick_lookback_seconds)
        oldest = bisect_left(recent, (recent[-1][0] - kept_ns, 0))
        del recent[: max(oldest, len(recent) - _MAX_RECENT_VALUES)]
        if held and index.ts < held.ts:
            return held.ts - index.ts
        if held and held.ts < self._context.previous_session.end <= index.ts:
            state.closing_index = held
        state.index = index
        return 0

    def keep_venue_status(self, event: VenueStatus) -> None:
        changes, trading = self._state.vx_trading, event.status == "trading"
        if event.product != VX:
            return
        # A repeat is kept only while it is the latest: a late change may yet come before it.
        if len(changes) > 1 and changes[-2][1] == changes[-1][1] and changes[-1][0] <= event.ts:
            changes.pop()
        insort(changes, (event.ts, trading), key=lambda change: change[0])
        del changes[:-_MAX_VENUE_CHANGES]

    def venue_trading_since(self, ts: int) -> int | None:
        """Since when the venue had been trading VX at `ts`. 0 if it had never said otherwise."""
        since: int | None = 0
        for at, trading in self._state.vx_trading:
            if at > ts:
                break
            since = None if not trading else at if since is None else since
        return since

    def last_midpoint(self, symbol: str, date: datetime.date) -> Price | None:
        """The last one in that date's RTH."""
        quote = self._state.quotes.get(symbol)
        known = (quote and self._midpoint(quote), self._state.midpoints.get(symbol))
        return next((each[1] for each in known if each and each[0] == date), None)

    def last_index_value(self, date: datetime.date) -> Price | None:
        known = filter(None, (self._state.index, self._state.closing_index))
        return next((each.value for each in known if in_chicago(each.ts).date() == date), None)

    def start_day(self) -> None:
        state, previous = self._state, self._context.previous_session
        for symbol in [symbol for symbol, held in state.quotes.items() if held.ts < previous.start]:
            del state.quotes[symbol]
        state.midpoints = {
            s: each for s, each in state.midpoints.items() if each[0] >= previous.day
        }

    def _midpoint(self, quote: Quote) -> tuple[datetime.date, Price] | None:
        day = self._context.day_at(quote.ts)
        if day and quote.bid and quote.ask and self._context.kind_at(quote.ts) == REGULAR:
            return day.date, (quote.bid + quote.ask) // 2
        return None

    def _is_same_rth(self, quote: Quote, date: datetime.date) -> bool:
        midpoint = self._midpoint(quote)
        return midpoint is not None and midpoint[0] == date
