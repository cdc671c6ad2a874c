"""Price reasonability of limit orders (Rules 513A and 1202), and the desk's changes to it."""

from bisect import insort
from fractions import Fraction
from math import ceil

from monitor.engine.context import Context
from monitor.engine.state import Day
from monitor.engine.surveillance.evidence import Flagger
from monitor.engine.surveillance.market_view import MarketView
from monitor.engine.surveillance_policy import MAX_BANDS, Bands, checked_bands
from monitor.market.activity import LIMIT, Order
from monitor.market.errors import InvalidInput
from monitor.market.fields import Fields
from monitor.market.legs import BUY
from monitor.market.prices import BEYOND, Price, price_text

MAX_DESK_CHANGES = 100


class Reasonability:
    def __init__(self, context: Context, view: MarketView, flagger: Flagger) -> None:
        self._state = context.state
        self._view = view
        self._flag = flagger.flag
        self._bands = context.policy.surveillance.reasonability_bands()
        self._percent = context.policy.surveillance.reasonability_percent
        self._checks_spreads = context.rule_set.dealing.reasonability_of_spreads
        self._citation = context.rule_set.citation("price_reasonability")
        self._desk_bands = context.state.surveillance.desk_bands

    def check(self, order: Order) -> None:
        if order.order_type != LIMIT or order.tas or order.price is None:
            return
        market = self._far_side(order) if order.is_outright or self._checks_spreads else None
        if market is None:
            return
        buying = order.side == BUY
        through = order.price - market if buying else market - order.price
        amount, allowed = self._allowance(abs(market), order.ts)
        if through <= amount or self._view.not_trading(order):
            return
        verb, way, side = ("buys", "above", "offer") if buying else ("sells", "below", "bid")
        self._flag(
            "price_reasonability",
            self._citation,
            order,
            f"{verb} at {price_text(order.price)}, {price_text(through)} {way} the "
            f"{'best' if order.is_outright else 'derived'} {side} of {price_text(market)}, "
            f"where {allowed} is allowed",
            market=price_text(market),
            amount=price_text(amount),
        )

    def set_bands(self, request: Fields, day: Day) -> str:
        if request.has("amount") == request.has("bands"):
            raise InvalidInput("give either amount or bands")
        entries = request.objects("bands", MAX_BANDS) if request.has("bands") else [request]
        bands = checked_bands(
            [
                (entry.price("up_to") if entry.has("up_to") else None, entry.price("amount"))
                for entry in entries
            ]
        )
        if day is self._state.day:
            insort(self._desk_bands, (request.ts, bands), key=lambda change: change[0])
            del self._desk_bands[:-MAX_DESK_CHANGES]
        else:
            day.opening_bands = bands
        *lower, (_, last) = bands
        said = "".join(f"{price_text(each)} up to {price_text(top)}, " for top, each in lower)
        rest = f"then {price_text(last)}" if lower else f"{price_text(last)} at all prices"
        return f"set the price reasonability amount to {said}{rest}"

    def start_day(self) -> None:
        bands = self._state.day.opening_bands
        self._desk_bands[:] = [(0, bands)] if bands else []

    def _allowance(self, market: Price, ts: int) -> tuple[Price, str]:
        """The furthest that an order may go through the market, and that in words."""
        if bands := self._bands_at(ts):
            amount = next((amount for up_to, amount in bands if market <= up_to), BEYOND)
            return amount, price_text(amount)
        if self._percent is None:
            return BEYOND, "any price"
        # An order exactly that far through is already too far.
        return max(
            ceil(market * Fraction(self._percent) / 100) - 1, 0
        ), f"less than {self._percent}%"

    def _bands_at(self, ts: int) -> Bands | None:
        changes = reversed(self._desk_bands)
        return next((bands for since, bands in changes if since <= ts), self._bands)

    def _far_side(self, order: Order) -> Price | None:
        """What the order would trade against: each leg's offer if it buys it, else its bid."""
        total = 0
        for leg in order.legs:
            quote = self._view.quote(leg.contract, order.ts)
            price = quote and (quote.ask if leg.side == order.side else quote.bid)
            if not price:
                return None
            total += leg.weight * price
        return total
