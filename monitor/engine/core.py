"""The engine, which turns events and the passing of time into decisions and alerts.

It reads no clock and does no I/O, so the same input always gives the same output. Before an
event is applied, the clock steps through every instant up to its stamp at which something is
due. Each step is a `_review`: every part compares its conditions with the time, acts on any
difference, and says when it next needs waking. A review that finds nothing does nothing.
"""

from collections.abc import Iterable
from typing import cast

from monitor.engine.alerts.findings import Findings
from monitor.engine.alerts.input_trouble import InputTrouble
from monitor.engine.alerts.queue import WARNING, AlertQueue
from monitor.engine.alerts.unknown_hours import warn_of_unknown_hours
from monitor.engine.context import Context, Record
from monitor.engine.data.emini_states import LIMIT_STATES
from monitor.engine.data.market import MarketData, ReferenceData, ReferencePrice
from monitor.engine.desk.commands import Desk
from monitor.engine.partial_books import whole_quote
from monitor.engine.policy import Policy
from monitor.engine.records import Finding
from monitor.engine.rules.fast_path import Quiet, quiet_prices
from monitor.engine.rules.rulebook import Rulebook
from monitor.engine.samples import Samples
from monitor.engine.state import Day, State
from monitor.engine.surveillance.checks import Surveillance
from monitor.market import events
from monitor.market.errors import InvalidInput
from monitor.market.events import Event, Quote
from monitor.market.origin import origin_fields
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
        self.feeds = self.rules.market.feeds
        self._trouble = InputTrouble(context, alerts)
        self._findings = Findings(context, alerts)
        self._surveillance = Surveillance(context, alerts, self._findings, self.rules)
        self._desk = Desk(context, alerts, self.rules, self._surveillance)
        self._samples = Samples(context, self.rules)
        self._quiet: dict[str, Quiet] = {}
        # Nothing that the rules read has changed since, so a quote stamped after it is not late.
        self._reviewed_at = self.state.now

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
                if symbol in quiet and ts < due:
                    least, most, low, high = quiet[symbol]
                    if least <= bid <= ask <= most and bid < high and ask > low:
                        if ts >= now:
                            quotes[symbol], now = event, ts
                            continue
                        if ts >= quotes[symbol].ts:
                            quotes[symbol] = event
                            continue
            state.now = now
            self._apply(event)
            if type(event) is Quote:
                self._find_quiet_prices(event.symbol)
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
        self._place_clock(ts)

    def _place_clock(self, ts: int) -> None:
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
        is_due = self.state.due <= self.state.now
        if (changed or acted or is_due) and self.state.started_at is not None:
            self._review()

    def _dispatch(self, event: Event) -> bool:
        """Pass an event to its part. True if it may have changed what a review would find."""
        state = self.state
        if isinstance(event, events.Rejected):
            self._trouble.reject(event)
        elif isinstance(event, events.DaemonAlert):
            self._trouble.alert(event)
        elif isinstance(event, events.FeedOutage):
            self._trouble.outage(event)
            return True
        elif state.started_at is None:
            if isinstance(event, MarketData) and not self._is_history(event):
                self.rules.market.remember(event)
        elif isinstance(event, MarketData):
            return self._on_market_data(event)
        elif isinstance(event, events.Activity):
            self._surveillance.check(event)
        elif isinstance(event, events.Heartbeat):
            return not event.from_quote and self._on_heartbeat(event)
        elif isinstance(event, events.WorkerFinding):
            self._findings.queue(cast("Finding", event.record))
        elif isinstance(event, events.Command):
            self._desk.take(event)
            return True
        return False

    def _on_heartbeat(self, heartbeat: events.Heartbeat) -> bool:
        emini, is_first = self.state.emini, False
        if heartbeat.feed == "emini":
            is_first = emini.heartbeat_at < self.context.previous_session.end
            emini.heartbeat_at = max(emini.heartbeat_at, heartbeat.ts)
        return self.feeds.heard(heartbeat.feed, heartbeat.ts) or is_first

    def _on_market_data(self, event: MarketData) -> bool:
        if isinstance(event, events.VenueStatus):
            self._surveillance.on_venue_status(event)
        elif event.ts < self.state.now and self._is_history(event):
            self._alert_old_input(event)
            return False
        if isinstance(event, Quote | events.Index | ReferencePrice):
            self._samples.market_moved()
        return self.rules.apply(event)

    def _is_history(self, event: MarketData) -> bool:
        """Old prices are no market, however late they come. Reference data carries its date."""
        return (
            not isinstance(event, ReferenceData) and event.ts < self.context.previous_session.start
        )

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

    def _find_quiet_prices(self, symbol: str) -> None:
        """Open the fast path for a contract whose held quote is two-sided and not late."""
        held, found = self.state.quotes.get(symbol), None
        if held and held.bid and held.ask and held.ts >= self._reviewed_at:
            found = self.state.started_at and quiet_prices(self.context, self.rules, symbol)
        if found:
            self._quiet[symbol] = found
        else:
            self._quiet.pop(symbol, None)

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
        state, book = self.state, self.rules.market.emini
        # A limit state that stood when the session opened halts from the open.
        if not state.now or book.state_of(book.primary()) not in (*LIMIT_STATES, events.PAUSED):
            self._place_clock(ts)
        state.started_at, state.grace_ends_at = state.now, state.now + _STARTUP_GRACE_NS
        self._review()

    def _start_day(self) -> None:
        state, date = self.state, self.context.calendar.session_at(self.state.now).day
        self.rules.blindness.end_day()
        prepared = state.next_day if state.next_day and state.next_day.date == date else None
        state.day_before, state.day, state.next_day = state.day, prepared or Day(date), None
        self.rules.start_day()
        self._surveillance.start_day()

    def _review(self) -> None:
        state, context = self.state, self.context
        self._quiet.clear()
        state.due, self._reviewed_at = NEVER, state.now
        if state.now >= context.day_ends:
            self._start_day()
        context.wake_at_boundaries()
        self.rules.review()
        self._trouble.review()
        warn_of_unknown_hours(context, self._alerts)
        self._surveillance.review()
        self._alerts.review()
        self._samples.review()
