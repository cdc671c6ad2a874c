"""Stale-feed alerts, raised only while the feed should be live."""

from collections.abc import Callable
from datetime import time

from monitor.engine.alerts.queue import WARNING, AlertQueue
from monitor.engine.context import Context
from monitor.engine.rulesets import LEVELS
from monitor.market.calendar import EXTENDED
from monitor.market.calendar.session import period_at
from monitor.market.symbols import EMINI, VX, contract_of
from monitor.market.times import (
    MINUTE,
    SECOND,
    chicago_ns,
    clock_text,
    in_chicago,
    optional_ts_text,
)

WATCHED = {"vx": "VX", "emini": "E-mini", "index": "S&P 500"}
# Stocks stop for this long after a Level 1 or 2 decline, whatever CFE's own hold is.
_STOCK_HALT_NS = 15 * MINUTE


def quote_feed(symbol: str) -> str:
    return "emini" if contract_of(symbol).root == EMINI else "vx"


class FeedHealth:
    def __init__(self, context: Context, alerts: AlertQueue) -> None:
        self._context = context
        self._state = context.state
        self._alerts = alerts
        self._live_since: dict[str, Callable[[], int | None]] = {
            "vx": self._open_since,
            "emini": self._emini_live_since,
            "index": self._index_live_since,
        }

    def heard(self, feed: str, ts: int) -> None:
        known = feed in self._state.feeds_seen
        self._state.feeds_seen[feed] = max(ts, self._state.feeds_seen.get(feed, 0))
        if not known or feed in self._state.stale_feeds:
            self.review()

    def heard_quote(self, symbol: str, ts: int) -> None:
        """The held quotes carry their own stamps, so most quotes need no bookkeeping."""
        if not self.is_live(quote_feed(symbol)):
            self.heard(quote_feed(symbol), ts)

    def is_live(self, feed: str) -> bool:
        return feed in self._state.feeds_seen and feed not in self._state.stale_feeds

    def last_heard(self, feed: str) -> int | None:
        stamps = [
            each.ts for each in self._state.quotes.values() if quote_feed(each.symbol) == feed
        ]
        return max([*stamps, self._state.feeds_seen.get(feed, 0)]) or None

    def is_expected(self, feed: str) -> bool:
        return feed in WATCHED and self._live_since[feed]() is not None

    def review(self) -> None:
        state = self._state
        for feed, name in WATCHED.items():
            seconds = getattr(self._context.policy.alerts, f"stale_{feed}_seconds")
            live_since = self._live_since[feed]() if seconds else None
            stale = False
            if live_since is not None:
                last = self.last_heard(feed)
                silent_since = max(live_since, last or 0, state.started_at or 0)
                deadline = silent_since + int(seconds * SECOND)
                self._context.wake_at(deadline)
                stale = deadline <= state.now
            if stale and feed not in state.stale_feeds:
                state.stale_feeds.append(feed)
                self._alerts.announce(
                    "stale_feed",
                    WARNING,
                    f"The {name} feed has been silent since {clock_text(silent_since)}",
                    {"feed": feed, "last_event": optional_ts_text(last), "limit_seconds": seconds},
                    key=f"stale:{feed}",
                    lasting=True,
                )
            elif not stale and feed in state.stale_feeds:
                state.stale_feeds.remove(feed)
                self._alerts.clear(f"stale:{feed}")

    def _open_since(self) -> int | None:
        """The start of unbroken VX trading. The step from ETH to RTH is no break."""
        periods = self._context.session.periods
        period = period_at(periods, self._state.now)
        if period is None or any(hold.product == VX for hold in self._state.holds):
            return None
        while before := period_at(periods, period.start - 1):
            period = before
        return max(period.start, self._state.vx_resumed_at)

    def _emini_live_since(self) -> int | None:
        """A topic that carries only limit states is quiet when all is well."""
        now = self._state.now
        since = self._open_since()
        if since is None or "emini" not in self._state.feeds_seen:
            return None
        if self._context.session.kind_at(now) != EXTENDED:
            return None
        today = in_chicago(now).date()
        pause, restart = chicago_ns(today, time(16)), chicago_ns(today, time(17))
        self._context.wake_at(pause, restart)
        if pause <= now < restart:
            return None
        return max(since, restart) if now >= restart else since

    def _index_live_since(self) -> int | None:
        times = self._context.session.decline_times
        if times is None or self._state.day.deepest_level == len(LEVELS):
            return None
        since, _, closes = times
        for hold in (*self._state.lifted, *self._state.holds):
            if hold.rule in LEVELS:
                since = max(since, hold.since + _STOCK_HALT_NS)
        self._context.wake_at(since, closes)
        return since if since <= self._state.now < closes else None
