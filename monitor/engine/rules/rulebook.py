"""The rules wired together: where each piece of market data goes, and the order of a review."""

from collections.abc import Iterator
from contextlib import contextmanager

from monitor.engine.alerts.queue import AlertQueue
from monitor.engine.context import Context
from monitor.engine.data.market import Market, MarketData, ReferencePrice
from monitor.engine.data.prices import is_emini, is_no_market
from monitor.engine.rules.blindness import Blindness, Rule
from monitor.engine.rules.emini_data import EminiData
from monitor.engine.rules.emini_limit import EminiLimit
from monitor.engine.rules.holds import Holds
from monitor.engine.rules.index_values import IndexValues
from monitor.engine.rules.late_triggers import LateTriggers
from monitor.engine.rules.market_decline import MarketDecline
from monitor.engine.rules.near_misses import NearMisses
from monitor.engine.rules.price_limits import PriceLimits
from monitor.engine.rules.price_move import PriceMove
from monitor.engine.rules.proposals import Proposals
from monitor.engine.rules.underlying import Underlying
from monitor.engine.rules.vx_quotes import VxQuotes
from monitor.engine.rulesets import EMINI_LIMIT, MARKET_DECLINE
from monitor.engine.state import Earlier
from monitor.market import events
from monitor.market.events import Quote
from monitor.market.symbols import VX

_MAX_EARLIER = 20


class Rulebook:
    def __init__(self, context: Context, alerts: AlertQueue) -> None:
        self._context = context
        self._state = context.state
        self.market = market = Market(context, alerts)
        self.reference = market.reference
        self.holds = holds = Holds(context, alerts)
        self.proposals = proposals = Proposals(context, alerts, holds)

        self.price_move = PriceMove(context, market, holds, proposals)
        self.price_limits = PriceLimits(context, alerts, market)
        self.emini_limit = EminiLimit(context, alerts, market, holds, proposals)
        self.market_decline = MarketDecline(context, market, holds)
        self.underlying = Underlying(context, holds)

        self.near = near = NearMisses(context, alerts)
        late = LateTriggers(context, alerts)
        self.vx = VxQuotes(
            context, market, self.price_move, self.price_limits, proposals, near, late
        )
        self.emini = EminiData(
            context, alerts, market, self.emini_limit, holds, proposals, near, late
        )
        self.index = IndexValues(context, alerts, market, self.market_decline, near, late)

        in_force: list[Rule] = [self.emini_limit, self.market_decline]
        if context.rule_set.price_limits:
            in_force.insert(0, self.price_limits)
        if context.rule_set.price_move:
            in_force.insert(0, self.price_move)
        self.blindness = Blindness(context, alerts, market.feeds, in_force)

    def apply(self, event: MarketData) -> bool:
        """Remember and judge an event. True if it calls for a `review`."""
        if isinstance(event, Quote):
            return self._apply_quote(event)
        if isinstance(event, events.Index):
            return self._apply_index(event)
        before = self.emini.states()
        if isinstance(event, events.MwcbBreach):
            self.blindness.note_data(MARKET_DECLINE, event.ts)
            self.index.take_breach(event)
        elif isinstance(event, events.EminiState):
            self.emini.take_state(event)
            if self.market.emini_of(event) == self.market.emini.primary():
                # A feed of states says nothing while nothing changes.
                self.blindness.note_data(EMINI_LIMIT, None)
        elif isinstance(event, ReferencePrice):
            self._apply_reference(event)
        elif not self._remember(event):
            self._state.superseded += 1
        elif isinstance(event, events.EminiLimits | events.EminiFixing):
            self.emini.on_limits(self.market.emini_of(event), event.ts)
        elif isinstance(event, events.VenueStatus) and event.product == VX:
            # It may have come late, after quotes that it shows to have been a market.
            self.vx.judge_again(event.ts)
        self.emini.alert_changes(before)
        return True

    @contextmanager
    def changing(self, ts: int) -> Iterator[None]:
        """Keep how things stood before a change stamped `ts`, for late events to be judged by."""
        before, day = self._standing(ts), self._state.day
        yield
        if self._standing(ts) != before and ts >= self._context.previous_session.end:
            day.earlier = sorted([*day.earlier, before], key=lambda each: each.until)[
                -_MAX_EARLIER:
            ]

    def review(self) -> None:
        """Act on the time. Holds are placed before any is lifted, so the status never flickers."""
        before = self.emini.states()
        self.market.emini.review()
        self.emini.alert_changes(before)
        self.emini_limit.review()
        self.index.review()
        self.proposals.review()
        self.underlying.place()
        self._lift_due()
        self.underlying.lift()
        self.market.checks.review()
        self.market.feeds.review()
        self.blindness.review()
        context = self._context
        context.wake_at(context.expiries.trading_ends(context.expiries.front_month(context.now)))

    def start_day(self) -> None:
        state, oldest = self._state, self._context.previous_session.start
        self.market.start_day()
        state.lifted = [hold for hold in state.lifted if (hold.lifted_at or 0) >= oldest]

    def _remember(self, event: MarketData) -> bool:
        with self.changing(event.ts):
            return self.market.remember(event)

    def _standing(self, ts: int) -> Earlier:
        day, levels = self._state.day, self.reference.levels()
        settlement = self.reference.settlement(self.market.feeds.watched_symbol("vx") or "")
        limits = self.market.emini.limits.in_force(self.market.emini.primary())
        band = (limits.band.low, limits.band.high) if limits else None
        waived = tuple(day.waived)
        return Earlier(ts, day.thresholds, waived, settlement, levels and levels.levels, band)

    def _lift_due(self) -> None:
        held = self.holds.on(VX)
        self.holds.lift_due()
        if held and not self.holds.on(VX):
            # A hold that came late runs its full length, and so ends late too.
            delays = (hold.since - hold.trigger.ts for hold in held if hold.rule_until)
            self.vx.on_resume(self._state.now - min(delays, default=0))

    def _apply_quote(self, quote: Quote) -> bool:
        state, symbol = self._state, quote.symbol
        if is_no_market(quote):
            state.no_market += 1
            return False
        feed = "emini" if is_emini(symbol) else "vx"
        is_watched = symbol == self.market.feeds.watched_symbol(feed)
        if is_watched:
            self.blindness.note_data(
                EMINI_LIMIT if feed == "emini" else self.blindness.rules[0].name, quote.ts
            )
        before, states = self._seen(symbol), self.emini.states()
        if feed == "vx":
            self.vx.take(quote)
        else:
            self.emini.take_quote(quote)
            self.emini.alert_changes(states)
        if not is_watched:
            return before != self._seen(symbol) and feed == "emini"
        is_first = feed == "emini" and feed not in state.feeds_seen
        if is_first:
            self.market.feeds.heard(feed, 0)
        return is_first or feed in state.stale_feeds or before != self._seen(symbol)

    def _seen(self, symbol: str) -> tuple[object, ...]:
        """What a quote can change that a review looks at."""
        state, quote = self._state, self._state.quotes.get(symbol)
        return (
            quote is not None and quote.ts >= self._context.previous_session.end,
            symbol in state.suspect_quotes,
            symbol in state.emini.quoted_at_limit,
            self.market.emini.state_of(symbol),
            state.day.needs_new_limits,
            state.day.emini_limit_at,
        )

    def _apply_index(self, index: events.Index) -> bool:
        was_suspect = self._state.suspect_index is not None
        self.blindness.note_data(MARKET_DECLINE, index.ts)
        self.index.take(index)
        is_news = self.market.feeds.heard("index", index.bar[1] if index.bar else index.ts)
        return is_news or was_suspect != (self._state.suspect_index is not None)

    def _apply_reference(self, event: ReferencePrice) -> None:
        reference, primary = self.reference, self.market.emini.primary()
        symbol = event.symbol if isinstance(event, events.Settlement) else ""
        settlement, levels = reference.settlement(symbol), reference.levels()
        limits = self.market.emini.limits.in_force(primary)
        is_kept = self._remember(event)
        self.market.checks.on_arrival(event)
        if not is_kept:
            self._state.superseded += 1
        elif isinstance(event, events.Settlement):
            if reference.settlement(symbol) is event:
                is_new = settlement is None or settlement.price != event.price
                self.vx.on_settlement(symbol, event.ts, is_new=is_new)
        else:
            now = reference.levels()
            is_new = (levels and levels.levels) != (now and now.levels)
            self.index.judge_again(event.ts, is_correction=is_new)
            if self.market.emini.limits.in_force(primary) != limits:
                self.emini.on_limits(primary, event.ts)
