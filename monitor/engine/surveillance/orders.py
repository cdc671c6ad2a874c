"""When an order of each type may be accepted (Rules 405B(g), 1202(b) and 1202(q))."""

from monitor.engine.context import Context
from monitor.engine.surveillance.evidence import Flagger
from monitor.engine.surveillance.market_view import MarketView
from monitor.engine.surveillance.tas import tas_close
from monitor.market.activity import IMMEDIATE, MARKET, Order
from monitor.market.calendar import REGULAR
from monitor.market.times import SECOND, clock_text, ts_text

_OPENING_LIMITS, _SCHEDULE = "CFE Rule 405B(g)", "CFE Rule 1202(b)"


class OrderTiming:
    def __init__(self, context: Context, view: MarketView, flagger: Flagger) -> None:
        self._policy = policy = context.policy.surveillance
        self._need_open = context.rule_set.dealing.market_orders_need_open_contract
        self._view = view
        self._flag = flagger.flag
        self._wait_ns = round((policy.market_order_wait_seconds or 0) * SECOND)

    def check_opening_limits(self, order: Order) -> None:
        """Rule 405B is for every product, and by its paragraph (k) not for spreads."""
        if not order.is_outright:
            return
        regular = self._view.session(order.ts).regular
        if order.order_type == MARKET and regular and 0 <= order.ts - regular.start < self._wait_ns:
            self._flag(
                "market_order",
                _OPENING_LIMITS,
                order,
                f"is a market order in the first {self._wait_ns / SECOND:g} seconds of regular "
                "trading hours",
                opened_at=ts_text(regular.start),
            )
        if order.tif in IMMEDIATE and (status := self._view.not_trading(order)):
            hold = self._view.halt(order)
            text = f"is {order.tif.upper()}, while the contract is {status}"
            self._flag("order_before_open", _OPENING_LIMITS, order, text, rule=hold and hold.rule)

    def check_schedule(self, order: Order) -> None:
        session = self._view.session(order.ts)
        hours = session.kind_at(order.ts)
        if order.order_type == MARKET and hours != REGULAR:
            text = "is a market order outside regular trading hours"
            self._flag("market_order", _SCHEDULE, order, text, hours=hours or "closed")
        elif order.order_type == MARKET and self._need_open and self._view.not_trading(order):
            text = "is a market order while the contract is halted"
            self._flag("market_order", _SCHEDULE, order, text, hours=hours)
        policy = self._policy
        tas = order.tas and hours == REGULAR and policy.tas_cutoff_seconds is not None
        seconds = policy.tas_cutoff_seconds if tas else policy.cutoff_seconds
        # After the close an order queues for the next session, which is allowed.
        if seconds is None or hours is None:
            return
        cutoff = (tas_close(session) if tas else session.end) - round(seconds * SECOND)
        if order.ts > cutoff:
            self._flag(
                "order_after_cutoff",
                "CFE Rule 1202(q)" if tas else _SCHEDULE,
                order,
                f"came after the {'TAS ' if tas else ''}cut-off of {clock_text(cutoff)}",
                cutoff=ts_text(cutoff),
            )
