"""The engine, which turns events and the passing of time into decisions and alerts.

It reads no clock and does no I/O, so the same input always gives the same output. Before an
event is applied, the clock steps through every instant up to its stamp at which something is
due. Each step is a `_review`: every part compares its conditions with the time, acts on any
difference, and says when it next needs waking. A review that finds nothing does nothing.
"""

from collections.abc import Iterable
from typing import cast

from monitor.engine.alerts.feed_health import FeedHealth, quote_feed
from monitor.engine.alerts.findings import Findings
from monitor.engine.alerts.input_trouble import InputTrouble
from monitor.engine.alerts.queue import WARNING, AlertQueue
from monitor.engine.alerts.unknown_hours import warn_of_unknown_hours
from monitor.engine.context import Context, Record
from monitor.engine.desk.commands import Desk
from monitor.engine.partial_books import whole_quote
from monitor.engine.policy import Policy
from monitor.engine.records import Finding
from monitor.engine.rules.rulebook import EminiData, MarketData, ReferenceData, Rulebook
from monitor.engine.samples import Samples
from monitor.engine.state import Day, State
from monitor.engine.surveillance.checks import Surveillance
from monitor.market import events
from monitor.market.errors import InvalidInput
from monitor.market.events import Event, Quote
from monitor.market.origin import origin_fields
from monitor.market.prices import Price
from monitor.market.times import DAY, NEVER, SECOND, ts_text

# Across a longer silence the clock steps through the first half, then skips to the last session.
LONGEST_WALK_NS = 14 * DAY
# Events stamped together with the first may still bring the reference data.
_STARTUP_GRACE_NS = SECOND


class Engine:
    def __init__(self, policy: Policy | None = None, state: State | None = None) -> None:
        self.state = state or State()
        self.context = context = Context(policy or Policy(), self.state)
        self._alerts = alerts = AlertQueue(context)
        self.rules = Rulebook(context, alerts)
        self.feeds = FeedHealth(context, alerts)
        self._trouble = InputTrouble(context, alerts)
        self._findings = Findings(context, alerts)
        self._surveillance = Surveillance(context, alerts, self._findings, self.rules)
        self._desk = Desk(context, alerts, self.rules, self._surveillance)
        self._samples = Samples(context, self.rules)
        # By symbol: from when, and between which prices, a quote needs only to be remembered.
        self._quiet: dict[str, tuple[int, Price, Price]] = {}

    def apply(self, event: Event) -> list[Record]:
        """Apply one event, and return what follows from it and from the time it moved on."""
        self._apply(event)
        return self._take_records()

    def apply_all(self, batch: Iterable[Event]) -> list[Record]:
        """The same as `apply` for each event in turn, but quick for quotes far from a trigger."""
        state, quotes, quiet = self.state, self.state.quotes, self._quiet
        now, due = state.now, state.due
        for event in batch:
            if type(event) is Quote:
                ts, symbol, bid, ask, _ = event
                band = quiet.get(symbol)
                if band and ts < due and bid < band[2] and (ask > band[1] or not ask):
                    if ts >= now:
                        quotes[symbol], now = event, ts
                        continue
                    if ts >= band[0] and ts >= quotes[symbol].ts:
                        quotes[symbol] = event
                        continue
            state.now = now
            self._apply(event)
            if type(event) is Quote and event.symbol not in quiet:
                self._find_quiet_band(event)
            now, due = state.now, state.due
        state.now = now
        return self._take_records()

    def advance(self, ts: int) -> list[Record]:
        """Move the clock to `ts`, and return what falls due. It never goes back."""
        self._advance(ts)
        return self._take_records()

    def finish(self) -> list[Record]:
        """At the end of the input: judge the positions that waited for more of their stamp."""
        self._surveillance.finish()
        return self._take_records()

    def begin_at(self, ts: int) -> None:
        """Before the clock starts: remember earlier market data, but decide nothing on it."""
        self.state.now = ts
        self.state.day = Day(self.context.calendar.session_at(ts).day)

    def review(self) -> list[Record]:
        """Act on a policy that differs from the one under which the state was saved."""
        state, calendar = self.state, self.context.calendar
        if state.started_at is not None:
            # A new calendar may have closed the Business Day, or opened an earlier one.
            if not calendar.is_business_day(state.day.date) or (
                calendar.session_at(state.now).day < state.day.date
            ):
                self._start_day()
            self._review()
        return self._take_records()

    def _take_records(self) -> list[Record]:
        records, self.context.records = self.context.records, []
        return cast("list[Record]", records)

    def _apply(self, event: Event) -> None:
        if isinstance(event, events.PartialQuote):
            event = whole_quote(self.state, event)
        if event.ts >= self.state.now and event.ts:
            self._advance(event.ts)
        emitted = len(self.context.records)
        try:
            changed = self._dispatch(event)
        except InvalidInput as error:
            self._trouble.reject(events.Rejected.of(event, str(error)))
            changed = False
        # Findings and rejections come in floods, and change nothing that a review looks at.
        acted = len(self.context.records) > emitted and isinstance(event, MarketData)
        if (changed or acted) and self.state.started_at is not None:
            self._review()

    def _dispatch(self, event: Event) -> bool:
        """True if the event may have changed what a review would find."""
        if isinstance(event, events.Rejected):
            self._trouble.reject(event)
        elif isinstance(event, events.DaemonAlert):
            self._trouble.alert(event)
        elif isinstance(event, events.FeedOutage | events.EminiFixing | events.PartialQuote):
            pass
        elif self.state.started_at is None:
            if isinstance(event, MarketData) and not self._is_history(event):
                self.rules.remember(event)
        elif isinstance(event, MarketData):
            return self._on_market_data(event)
        elif isinstance(event, events.Activity):
            self._surveillance.check(event)
        elif isinstance(event, events.Heartbeat):
            self.feeds.heard(event.feed, event.ts)
        elif isinstance(event, events.WorkerFinding):
            self._findings.queue(cast("Finding", event.record))
        elif isinstance(event, events.VenueStatus):
            self._surveillance.on_venue_status(event)
            return True
        else:
            self._desk.take(event)
            return True
        return False

    def _on_market_data(self, event: MarketData) -> bool:
        if event.ts < self.state.now and self._is_history(event):
            self._alert_old_input(event)
            return False
        changed = self.rules.apply(event)
        if isinstance(event, Quote):
            self.feeds.heard_quote(event.symbol, event.ts)
        elif isinstance(event, events.Index):
            self.feeds.heard("index", event.bar[1] if event.bar else event.ts)
        if not isinstance(event, EminiData):
            self._samples.market_moved()
        return changed

    def _is_history(self, event: MarketData) -> bool:
        """Old prices are no market, however late they come. Reference data carries its date."""
        if isinstance(event, ReferenceData | events.EminiPrimary):
            return False
        return event.ts < self.context.previous_session.start

    def _alert_old_input(self, event: MarketData) -> None:
        self.state.superseded += 1
        if self.context.first_time_today("old_input"):
            self._alerts.announce(
                "old_input",
                WARNING,
                f"Market data stamped {ts_text(event.ts)[:10]} is too old to act on. "
                "To play back history, run with --clock event and a new prefix",
                {"event_ts": ts_text(event.ts), "origin": origin_fields(event.origin)},
            )

    def _find_quiet_band(self, quote: Quote) -> None:
        state = self.state
        held = state.started_at is not None and quote.symbol in state.quotes
        if held and state.sample_due and self.feeds.is_live(quote_feed(quote.symbol)):
            self._quiet[quote.symbol] = (state.now, *self.rules.quiet_band(quote.symbol))

    def _advance(self, ts: int) -> None:
        state = self.state
        if state.started_at is None:
            if ts < state.now:
                return
            self._start(ts)
        skip_from = state.now + LONGEST_WALK_NS // 2 if ts - state.now > LONGEST_WALK_NS else NEVER
        while state.due <= ts:
            state.now = max(state.due, self._skip_to(ts)) if state.due > skip_from else state.due
            self._review()
        state.now = max(state.now, ts)

    def _skip_to(self, ts: int) -> int:
        """Even in a long silence, a hold ends on time."""
        ends = (hold.until for hold in self.state.holds if hold.until)
        return min(ts, self.context.calendar.session_at(ts).start, *ends)

    def _start(self, ts: int) -> None:
        state, book = self.state, self.rules.emini_book
        # A limit state that stood when the session opened halts from the open.
        if not state.now or book.state_of(book.primary()) == events.NORMAL:
            self.begin_at(ts)
        state.started_at, state.grace_ends_at = state.now, state.now + _STARTUP_GRACE_NS
        self._review()

    def _start_day(self) -> None:
        self.state.day = Day(self.context.calendar.session_at(self.state.now).day)
        self.rules.start_day()
        self._surveillance.start_day()

    def _review(self) -> None:
        state, context = self.state, self.context
        self._quiet.clear()
        state.due = NEVER
        if state.now >= context.day_ends:
            self._start_day()
        context.wake_at(*context.session.boundaries, context.day_ends)
        self.rules.review()
        self.feeds.review()
        self._trouble.review()
        warn_of_unknown_hours(context, self._alerts)
        self._surveillance.review()
        self._alerts.review()
        self._samples.review()
