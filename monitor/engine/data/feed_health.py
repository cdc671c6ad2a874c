"""Whether each feed is alive. One is stale if it is silent while it should be live."""

from collections.abc import Callable, Collection
from datetime import time

from monitor.engine.alerts.queue import CRITICAL, WARNING, AlertQueue
from monitor.engine.bounds import nanoseconds
from monitor.engine.context import Context
from monitor.engine.data.emini_book import EminiBook
from monitor.engine.data.lack import Lack
from monitor.engine.data.prices import Prices
from monitor.engine.rulesets import LEVELS
from monitor.market.calendar import EXTENDED
from monitor.market.calendar.session import period_at
from monitor.market.events import LIMIT_HALT, PAUSED
from monitor.market.symbols import VX
from monitor.market.times import MINUTE, chicago_ns, clock_text, in_chicago, optional_ts_text

WATCHED = {"vx": "VX", "emini": "E-mini", "index": "S&P 500"}

# Stocks stop for this long after a Level 1 or 2 decline, whatever CFE's own hold is.
_STOCK_HALT_NS = 15 * MINUTE


class FeedHealth:
    def __init__(
        self, context: Context, alerts: AlertQueue, prices: Prices, emini: EminiBook
    ) -> None:
        self._context = context
        self._state = context.state
        self._alerts = alerts
        self._prices = prices
        self._emini = emini
        self._live_since: dict[str, Callable[[], int | None]] = {
            "vx": self._open_since,
            "emini": self._emini_live_since,
            "index": self._index_live_since,
        }

    def heard(self, feed: str, ts: int) -> bool:
        """Note a sign of life other than a quote. True if that calls for a review."""
        was_live = feed in self._state.feeds_seen and feed not in self._state.stale_feeds
        self._state.feeds_seen[feed] = max(ts, self._state.feeds_seen.get(feed, 0))
        return not was_live

    def watched_symbol(self, feed: str) -> str | None:
        """The one contract whose quotes show that a feed is alive: the one that the rules read."""
        if feed == "vx":
            return self._context.expiries.front_month(self._state.now).symbol
        return self._emini.primary() if feed == "emini" else None

    def last_heard(self, feed: str) -> int | None:
        """The held quotes carry their own stamps, so quotes need no bookkeeping."""
        state, symbol = self._state, self.watched_symbol(feed) or ""
        stamps = [
            held[symbol].ts for held in (state.quotes, state.suspect_quotes) if symbol in held
        ]
        if feed == "vx":
            stamps = [ts for ts in stamps if self._prices.venue_trading_since(ts) is not None]
        return max([*stamps, state.feeds_seen.get(feed, 0)]) or None

    def is_expected(self, feed: str) -> bool:
        return feed in WATCHED and self._live_since[feed]() is not None

    def lack(self, feed: str) -> Lack | None:
        """What the rules that read a feed lack, if it cannot be read or is stale."""
        if reason := self._state.outages.get(feed):
            return Lack("feed_outage", f"{WATCHED[feed]} feed: {reason}")
        if feed in self._state.stale_feeds:
            return Lack("stale_feed", f"live {WATCHED[feed]} feed", silent_feed=feed)
        return None

    def review(self) -> None:
        self._state.stale_feeds = [feed for feed in WATCHED if self._is_stale(feed)]

    def alert(self, blinding: Collection[str | None]) -> None:
        """Tell the desk of each stale feed. It is critical for those that are `blinding` a rule."""
        alerted = self._state.stale_alerts
        for feed in [feed for feed in alerted if feed not in self._state.stale_feeds]:
            del alerted[feed]
            self._alerts.clear(f"stale:{feed}")
        for feed in self._state.stale_feeds:
            severity = CRITICAL if feed in blinding else WARNING
            if alerted.get(feed) in (severity, CRITICAL):
                continue
            if feed in alerted:
                self._alerts.clear(f"stale:{feed}")
            alerted[feed], last = severity, optional_ts_text(self.last_heard(feed))
            since = clock_text(self._silent_since(feed) or 0)
            self._alerts.announce(
                "stale_feed",
                severity,
                f"The {WATCHED[feed]} feed has been silent since {since}"
                + (", so a halt could be missed" if feed in blinding else ""),
                {"feed": feed, "last_event": last, "limit_seconds": self._limit_seconds(feed)},
                key=f"stale:{feed}",
                lasting=True,
            )

    def _limit_seconds(self, feed: str) -> float:
        policy = self._context.policy.alerts
        limits = policy.stale_vx_seconds, policy.stale_emini_seconds, policy.stale_index_seconds
        return dict(zip(WATCHED, limits, strict=True))[feed]

    def _silent_since(self, feed: str) -> int | None:
        live_since = self._live_since[feed]()
        if live_since is None:
            return None
        return max(live_since, self.last_heard(feed) or 0, self._state.started_at or 0)

    def _is_stale(self, feed: str) -> bool:
        seconds = self._limit_seconds(feed)
        if not seconds or (since := self._silent_since(feed)) is None:
            return False
        self._context.wake_at(deadline := since + nanoseconds(seconds))
        return deadline <= self._state.now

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
        """A topic that carries only states is quiet when all is well, and so is a stopped book."""
        now, reading = self._state.now, self._emini.reading(self._emini.primary())
        period = period_at(self._context.session.periods, now)
        if period is None or period.kind != EXTENDED or "emini" not in self._state.feeds_seen:
            return None
        if reading and reading.state in (PAUSED, LIMIT_HALT):
            return None
        since = max(period.start, reading.ts if reading else 0)
        today = in_chicago(now).date()
        pause, restart = chicago_ns(today, time(16)), chicago_ns(today, time(17))
        self._context.wake_at(pause, restart)
        if pause <= now < restart:
            return None
        return max(since, restart) if now >= restart else since

    def _index_live_since(self) -> int | None:
        times = self._context.decline_times(self._state.day)
        if times is None or self._state.day.deepest_level == len(LEVELS):
            return None
        opens, _, closes = times
        halts = (firing.acted_at + _STOCK_HALT_NS for firing in self._state.day.fired(*LEVELS))
        # A voided level was no halt in stocks, but the silence during it went unwatched.
        since = max(opens, self._state.day.voided_at(*LEVELS), *halts)
        self._context.wake_at(since, closes)
        return since if since <= self._state.now < closes else None
