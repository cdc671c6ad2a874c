"""What the venue says of its own status, and the alert when that differs from ours."""

from bisect import insort

from monitor.engine.alerts.queue import CRITICAL, WARNING, AlertQueue
from monitor.engine.context import Context
from monitor.engine.rules.holds import Holds
from monitor.engine.surveillance_state import Venue
from monitor.market.calendar import EXTENDED
from monitor.market.events import VenueStatus
from monitor.market.symbols import VX
from monitor.market.times import SECOND, clock_text, ts_text

TRADING, HALTED, CLOSED = "trading", "halted", "closed"
# Earlier changes are kept so that a late trade can be judged by its own stamp.
MAX_STATUSES = 100


class VenueWatch:
    def __init__(self, context: Context, alerts: AlertQueue, holds: Holds) -> None:
        self._context = context
        self._alerts = alerts
        self._holds = holds
        self._venues = context.state.surveillance.venues
        self._grace_ns = round(context.policy.surveillance.venue_grace_seconds * SECOND)

    def remember(self, event: VenueStatus) -> None:
        statuses = self._venues.setdefault(event.product, Venue()).statuses
        # A venue that repeats itself must not push its last change out.
        if len(statuses) > 1 and statuses[-2][1] == statuses[-1][1] and statuses[-1][0] <= event.ts:
            statuses.pop()
        insort(statuses, (event.ts, event.status), key=lambda status_at: status_at[0])
        del statuses[:-MAX_STATUSES]

    def has_halted(self, product: str, since: int, ts: int) -> bool | None:
        """Whether it had stopped trading between two times. None if it had reported nothing."""
        venue = self._venues.get(product)
        statuses = (
            [status_at for status_at in venue.statuses if status_at[0] <= ts] if venue else []
        )
        if not statuses:
            return None
        return statuses[-1][1] != TRADING or any(
            at >= since and status != TRADING for at, status in statuses
        )

    def halted_at(self, product: str, ts: int) -> int | None:
        """The stamp of its last word at `ts`, if that was `halted`."""
        venue = self._venues.get(product)
        for at, status in reversed(venue.statuses if venue else []):
            if at <= ts:
                return at if status == HALTED else None
        return None

    def review(self) -> None:
        now = self._context.now
        for product, venue in self._venues.items():
            ours = self._our_status(product)
            if self._agree(product, ours, venue.statuses[-1][1]):
                if venue.alerted:
                    self._alerts.clear(f"venue:{product}")
                venue.differs_since, venue.alerted = None, False
                continue
            since = venue.differs_since = venue.differs_since or now
            self._context.wake_at(since + self._grace_ns)
            if not venue.alerted and since + self._grace_ns <= now:
                venue.alerted = True
                self._alert(product, ours, venue.statuses[-1], since)

    def _our_status(self, product: str) -> str:
        context = self._context
        session = context.policy.terms_of(product).session(context.session)
        context.wake_at(*session.boundaries)
        if session.kind_at(context.now) is None:
            return CLOSED
        return HALTED if self._holds.on(product) else TRADING

    def _agree(self, product: str, ours: str, theirs: str) -> bool:
        """CFE calls some scheduled gaps halts, and only VX is known to have extended hours."""
        extended = self._context.session.kind_at(self._context.now) == EXTENDED
        if theirs == CLOSED and product != VX and extended:
            return True
        return (ours == TRADING) == (theirs == TRADING)

    def _alert(self, product: str, ours: str, status_at: tuple[int, str], since: int) -> None:
        reported_at, theirs = status_at
        rules = [hold.rule for hold in self._holds.on(product)]
        self._alerts.announce(
            "venue_mismatch",
            CRITICAL if ours == HALTED else WARNING,
            f"The venue reports {product} {theirs}, but by the rules it is {ours}. "
            f"They have differed since {clock_text(since)}",
            {
                "venue_status": theirs,
                "our_status": ours,
                "holds": rules,
                "reported_at": ts_text(reported_at),
                "since": ts_text(since),
            },
            key=f"venue:{product}",
            lasting=True,
            citation=self._context.rule_set.citation(rules[0]) if rules else "CFE Rule 1202(b)",
            product=product,
        )
