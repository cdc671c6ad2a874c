"""All that is known of the market, in one place for the rules to read."""

from monitor.engine.alerts.queue import AlertQueue
from monitor.engine.bounds import nanoseconds
from monitor.engine.context import Context
from monitor.engine.data.emini_book import EminiBook
from monitor.engine.data.feed_health import FeedHealth
from monitor.engine.data.lack import Lack
from monitor.engine.data.prices import Prices, admit, is_emini, is_no_market
from monitor.engine.data.reference import Reference
from monitor.engine.data.reference_checks import ReferenceChecks
from monitor.engine.data.suspects import Suspects
from monitor.market import events
from monitor.market.events import Quote

ReferencePrice = events.Settlement | events.IndexClose | events.MwcbLevels
ReferenceData = ReferencePrice | events.EminiFixing | events.EminiPrimary
MarketData = (
    Quote
    | events.Index
    | events.MwcbBreach
    | events.EminiState
    | events.EminiLimits
    | events.VenueStatus
    | ReferenceData
)


class Market:
    def __init__(self, context: Context, alerts: AlertQueue) -> None:
        self._context = context
        self.prices = Prices(context)
        self.reference = Reference(context)
        self.emini = EminiBook(context)
        self.suspects = Suspects(context, alerts)
        self.feeds = FeedHealth(context, alerts, self.prices, self.emini)
        self.checks = ReferenceChecks(context, alerts, self.reference, self.prices)

    def remember(self, event: MarketData) -> bool:
        """Keep an event without judging it. False if it is no market, or something outranks it."""
        if isinstance(event, Quote):
            if is_no_market(event) or self.prices.keep_quote(event):
                return False
            if is_emini(event.symbol):
                self.emini.take_quote(event, event.ts)
        elif isinstance(event, events.Index):
            return not self.prices.keep_index(event)
        elif isinstance(event, events.VenueStatus):
            self.prices.keep_venue_status(event)
        elif isinstance(event, events.EminiState):
            return self.emini.take_state(self.emini_of(event), event)
        elif isinstance(event, events.EminiLimits | events.EminiFixing):
            if not self.emini.limits.remember(self.emini_of(event), event):
                return False
            self.emini.take_new_limits(self.emini_of(event), event.ts)
            self.reference.forget_old()
        elif isinstance(event, events.EminiPrimary):
            return self.emini.name_primary(event)
        elif isinstance(event, ReferencePrice):
            return self._remember_price(event)
        return True

    def emini_of(self, event: events.EminiState | events.EminiLimits | events.EminiFixing) -> str:
        """The contract that an event is about. With no symbol, that is the primary."""
        return event.symbol or self.emini.primary()

    def front_month_lack(self, ts: int) -> Lack | None:
        """What a rule lacks that holds the front month's quotes against its settlement at `ts`."""
        front, wanted = self._context.expiries.front_month(ts), self._context.previous_session.day
        if self.reference.settlement(front.symbol) is None:
            evidence = {"symbol": front.label, "date": str(wanted)}
            return Lack("settlement", f"{front.label} settlement for {wanted}", evidence)
        return self.feeds.lack("vx") or self.suspects.lack(front.symbol) or self._venue_lack(ts)

    def start_day(self) -> None:
        self.reference.forget_old()
        self.prices.start_day()
        self.emini.start_day()
        self.suspects.start_day()

    def _venue_lack(self, ts: int) -> Lack | None:
        """Quotes count for nothing while the venue says that VX is not trading."""
        if self.prices.venue_trading_since(ts) is not None:
            return None
        context, state = self._context, self._context.state
        opens = (period.start for period in context.session.periods if period.start <= ts)
        # The venue takes a moment to follow an open or a resume.
        since = max(state.vx_resumed_at, *opens, 0)
        grace_ns = nanoseconds(context.policy.surveillance.venue_grace_seconds)
        what = "word from the venue that VX is trading"
        return Lack("venue_status", what, awaited_until=since + grace_ns)

    def _remember_price(self, event: ReferencePrice) -> bool:
        state = self._context.state
        if isinstance(event, events.Settlement):
            settlements = state.settlements.get(event.date, {})
            admit(event.symbol, len(settlements) - (event.symbol in settlements))
        kept = self.reference.remember(event)
        if kept and isinstance(event, events.IndexClose):
            for symbol in state.emini.fixings.get(event.date, ()):
                self.emini.take_new_limits(symbol, event.ts)
        return kept
