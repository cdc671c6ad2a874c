"""Routes each order, trade and position to its checks."""

from monitor.engine.alerts.findings import Findings
from monitor.engine.alerts.queue import AlertQueue
from monitor.engine.context import Context
from monitor.engine.rules.rulebook import Rulebook
from monitor.engine.state import Day
from monitor.engine.surveillance.allocation import Allocations
from monitor.engine.surveillance.blocks import Blocks
from monitor.engine.surveillance.contract_terms import ContractTerms
from monitor.engine.surveillance.evidence import Flagger
from monitor.engine.surveillance.market_view import MarketView
from monitor.engine.surveillance.opening import Openings
from monitor.engine.surveillance.orders import OrderTiming
from monitor.engine.surveillance.positions import Positions
from monitor.engine.surveillance.price_limits import BeyondPriceLimits
from monitor.engine.surveillance.reasonability import Reasonability
from monitor.engine.surveillance.tas import Tas
from monitor.engine.surveillance.trades import Trades
from monitor.engine.surveillance.venue import VenueWatch
from monitor.market.activity import Allocation, Dealing, Opening, Order, Position, Trade
from monitor.market.events import Activity, VenueStatus
from monitor.market.fields import Fields
from monitor.market.symbols import EMINI


class Surveillance:
    def __init__(
        self, context: Context, alerts: AlertQueue, findings: Findings, rules: Rulebook
    ) -> None:
        policy, flagger = context.policy.surveillance, Flagger(findings)
        self._on = policy.mode != "off" and not context.state.surveillance.handed_over
        self._rule_1202_products = policy.rule_1202_products
        self._venue = VenueWatch(context, alerts, rules.holds)
        view = MarketView(context, rules, self._venue)
        self._terms = ContractTerms(context, flagger)
        self._order_timing = OrderTiming(context, view, flagger)
        self._reasonability = Reasonability(context, view, flagger)
        self._trades = Trades(context, view, flagger)
        self._price_limits = BeyondPriceLimits(context, rules.price_limits, flagger)
        self._tas = Tas(context, view, flagger)
        self._blocks = Blocks(context, flagger)
        self._positions = Positions(context, findings)
        self._openings = Openings(policy, flagger)
        self._allocations = Allocations(policy, flagger)

    def check(self, activity: Activity) -> None:
        """May raise `InvalidInput`, before changing anything, to reject the record."""
        if not self._on:
            return
        if isinstance(activity, Dealing):
            self._check_dealing(activity)
        elif isinstance(activity, Position):
            self._positions.check(activity)
        elif isinstance(activity, Opening):
            self._openings.check(activity)
        elif isinstance(activity, Allocation):
            self._allocations.check(activity)

    def on_venue_status(self, event: VenueStatus) -> None:
        """Followed by a `review`."""
        self._venue.remember(event)

    def review(self) -> None:
        """Called at each step of the clock. Asks for its own wakes, and may be repeated."""
        self._venue.review()
        if self._on:
            self._positions.review()

    def finish(self) -> None:
        """The input has ended, so no snapshot of positions can grow."""
        if self._on:
            self._positions.end_snapshots()

    def start_day(self) -> None:
        """The Business Day has changed."""
        self._reasonability.start_day()
        self._trades.start_day()
        self._positions.start_day()

    def set_reasonability(self, request: Fields, day: Day) -> str:
        return self._reasonability.set_bands(request, day)

    def _check_dealing(self, dealing: Dealing) -> None:
        if dealing.contract.root == EMINI:
            return
        under_1202 = all(leg.contract.root in self._rule_1202_products for leg in dealing.legs)
        if isinstance(dealing, Trade):
            if under_1202:
                # First, because it is the one that can refuse the record.
                self._trades.check_prices(dealing)
                self._blocks.check(dealing)
            self._trades.check_timing(dealing)
        elif isinstance(dealing, Order):
            if under_1202:
                self._reasonability.check(dealing)
                self._order_timing.check_schedule(dealing)
            self._order_timing.check_opening_limits(dealing)
        if under_1202:
            self._price_limits.check(dealing)
            self._tas.check(dealing)
        self._terms.check_expiry(dealing)
