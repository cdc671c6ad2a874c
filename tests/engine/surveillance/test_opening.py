import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.engine.surveillance.opening import clearing
from monitor.market.activity import BookOrder
from tests.engine.surveillance.watch import Watch


def book(text):
    """Such as "b5@20 s5@", where no price is a market order."""
    orders = [(each[0], *each[1:].split("@")) for each in text.split()]
    return [{"side": side, "quantity": size, "price": at or None} for side, size, at in orders]


@pytest.mark.parametrize(
    ("orders", "prices"),
    [
        ("b5@21 s5@19 b1@19.5 s1@20.5", [20]),
        ("b5@21 s5@19 b1@20 s1@20.05", [20, 20.05]),
        ("b5@21 s5@19 b1@20 s1@20.02", [20.01]),
        ("b5@20 s5@19.9 b1@18 s1@20.1", [19.9]),
        ("b10@20 s5@19 s1@21", [20]),
        ("b5@21 s2@19 s3@19.5", [19.5]),
        ("b2@21 b3@20.5 s5@19 b1@18", [20.5]),
        ("b5@21 s2@19 s3@19.5 s1@22", [19.5]),
        ("b5@ b5@20 s5@19 s5@20.5", [20.25]),
        ("b5@ s5@20 b1@19", [20]),
        ("s5@ b5@20", [20]),
        ("b9@ b5@21 s5@20", [20]),
        ("b5@19 s5@20", [None]),
        ("", [None]),
    ],
)
def test_the_opening_price(orders, prices):
    watch = Watch()
    for price in prices:
        assert watch.kinds("08:30", "opening", price=price, book=book(orders)) == []
    wrong = [None, prices[0] - 0.01, prices[-1] + 0.01] if prices[0] else [19.5]
    for price in wrong:
        assert watch.kinds("08:30", "opening", price=price, book=book(orders)) == ["opening_price"]


ORDERS = st.builds(
    BookOrder,
    st.sampled_from(["buy", "sell"]),
    st.integers(396, 404).map(lambda ticks: ticks * 500),
    st.integers(1, 9),
)


@given(st.lists(ORDERS, max_size=10))
def test_no_price_trades_more_than_the_clearing_price(orders):
    def volume(price):
        bought = sum(o.quantity for o in orders if o.side == "buy" and o.price >= price)
        return min(bought, sum(o.quantity for o in orders if o.side == "sell" and o.price <= price))

    most, due = max((volume(order.price) for order in orders), default=0), clearing(orders, 500)
    if most:
        assert due.quantity == volume(due.low) == volume(due.high) == most
    else:
        assert due is None
