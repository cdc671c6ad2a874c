"""Routes each order, trade and position to its checks."""

from monitor.alerts.findings import Findings
from monitor.alerts.queue import AlertQueue
from monitor.context import Context
from monitor.market.errors import InvalidInput
from monitor.market.events import Activity, VenueStatus
from monitor.market.fields import Fields
from monitor.rules.rulebook import Rulebook


class Surveillance:
    def __init__(
        self, context: Context, alerts: AlertQueue, findings: Findings, rules: Rulebook
    ) -> None:
        self._context = context

    def check(self, activity: Activity) -> None:
        """May raise `InvalidInput`, before changing anything, to reject the record."""

    def on_venue_status(self, event: VenueStatus) -> None:
        """Followed by a `review`."""

    def review(self) -> None:
        """Called at each step of the clock. Asks for its own wakes, and may be repeated."""

    def start_day(self) -> None:
        """The Business Day has changed."""

    def set_reasonability(self, request: Fields) -> str:
        raise InvalidInput("not available")
