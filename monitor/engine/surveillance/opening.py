"""The market-clearing price of an opening or a reopening (Rule 405B(d) and (h))."""

from collections.abc import Sequence
from math import gcd
from typing import NamedTuple

from monitor.engine.surveillance.evidence import Flagger
from monitor.engine.surveillance_policy import SurveillancePolicy
from monitor.market.activity import BookOrder, Opening
from monitor.market.legs import BUY, SELL
from monitor.market.prices import BEYOND, Price, optional_price_text, parse_price, price_text

# A market order sorts, and crosses, as a limit that nothing can better.
_MARKET_LIMIT = {BUY: BEYOND, SELL: 0}


class Clearing(NamedTuple):
    """`low` and `high` differ only where two prices are equally close to the midpoint."""

    low: Price
    high: Price
    quantity: int


def clearing(book: Sequence[BookOrder], increment: Price) -> Clearing | None:
    """None if nothing in the book can trade."""
    buys, sells = _queue(book, BUY), _queue(book, SELL)
    quantity, lowest_buy, highest_sell = 0, BEYOND, 0
    while buys and sells and buys[-1][0] >= sells[-1][0]:
        lowest_buy, highest_sell = buys[-1][0], sells[-1][0]
        traded = min(buys[-1][1], sells[-1][1])
        quantity += traded
        for queue in (buys, sells):
            limit, size = queue.pop()
            if size > traded:
                queue.append((limit, size - traded))
    if not quantity:
        return None
    bid, ask = buys[-1][0] if buys else 0, sells[-1][0] if sells else BEYOND
    floor, ceiling = max(highest_sell, bid), min(lowest_buy, ask)
    if buys and sells:
        # A book with finer prices shows that its contract has a finer increment.
        tick = gcd(increment, *(order.price or 0 for order in book))
        low = -((tick - bid - ask) // (2 * tick)) * tick
        high = (bid + ask + tick) // (2 * tick) * tick
        low, high = (min(max(each, floor), ceiling) for each in (low, high))
        return Clearing(low, high, quantity)
    # Where the order that the rule points to is a market order, the nearest limit stands in.
    buyers_price = lowest_buy if lowest_buy < BEYOND else floor
    price = buyers_price if buys else highest_sell or ceiling
    return Clearing(price, price, quantity)


def _queue(book: Sequence[BookOrder], side: str) -> list[tuple[Price, int]]:
    """One side's limits and sizes, best last, less the market orders that cannot be filled."""
    room = sum(order.quantity for order in book if order.side != side and order.price)
    queue = []
    for order in book:
        if order.side == side and (order.price or order.quantity <= room):
            queue.append((order.price or _MARKET_LIMIT[side], order.quantity))
            room -= 0 if order.price else order.quantity
    return sorted(queue, reverse=side == SELL)


class Openings:
    def __init__(self, policy: SurveillancePolicy, flagger: Flagger) -> None:
        self._flag = flagger.flag
        self._increment = parse_price(policy.opening_increment)

    def check(self, opening: Opening) -> None:
        due, price = clearing(opening.book, self._increment), opening.price
        low, high = (due.low, due.high) if due else (0, 0)
        if low <= (price or 0) <= high:
            return
        prices = [price_text(each) for each in sorted({low, high})] if due else []
        was = f"is at {price_text(price)}" if price else "has no trade"
        clears = f"clears at {' or '.join(prices)}" if due else "has nothing that can trade"
        self._flag(
            "opening_price",
            "CFE Rule 405B(d) and (h)",
            opening,
            f"{was}, but its book {clears}",
            price=optional_price_text(price),
            clearing_prices=prices,
            clearing_quantity=due.quantity if due else 0,
        )
