import pytest

from monitor.market.activity import partition_key
from monitor.market.errors import InvalidInput
from monitor.market.reading import read_event


def read(type, **fields):
    return read_event({"type": type, "ts": "2015-12-09T09:00:00-06:00", **fields})


def legs(*entries):
    return [
        {"symbol": symbol, **entry} for symbol, entry in zip(("VXZ5", "VXF6"), entries, strict=True)
    ]


def test_defaults():
    order = read("order", symbol="VXZ5", side="BUY", price="19.25")
    assert (order.id, order.order_type, order.tif, order.price) == (None, "limit", "day", 192_500)
    assert read("order", symbol="VXZ5", side="sell", order_type="market", id=7).price is None
    assert read("trade", symbol="VXZ5", price=19, legs=[]).kind == "regular"
    assert read("position", symbol="VXZ5", account="a1", net=-5).owner == "a1"


@pytest.mark.parametrize("fields", [{"symbol": "VXT/Z5"}, {"symbol": "VX/Z5", "tas": True}])
def test_tas_is_a_differential_in_the_future_itself(fields):
    trade = read("trade", price=-0.05, **fields)
    assert (trade.tas, trade.price, trade.contract.symbol) == (True, -500, "VX/Z2015")


@pytest.mark.parametrize(
    "fields",
    [
        {"symbol": "VX/Z5:1:S - VX/F6:2:B", "quantity": 100},
        {"legs": legs({"side": "sell"}, {"side": "buy", "ratio": 2}), "quantity": 100},
        {"legs": legs({"ratio": -1}, {"ratio": 2}), "quantity": 100, "symbol": "a name"},
        {"legs": legs({"side": "sell", "quantity": 100}, {"side": "buy", "quantity": 200})},
        {"legs": legs({"quantity": -100}, {"quantity": 200}), "quantity": 300},
        {"legs": legs({"quantity": 100}, {"quantity": 200})},
    ],
)
def test_the_spellings_of_one_spread(fields):
    trade = read("trade", price=-0.5, **fields)
    assert [(leg.weight, leg.quantity) for leg in trade.legs] == [(-1, 100), (2, 200)]
    assert (trade.price, trade.is_strip) == (-5000, False)


@pytest.mark.parametrize(
    "fields",
    [
        {"symbol": "VXZ5 + VXF6"},
        {"symbol": "VXZ5:1:B - VXF6:1:B"},
        {"legs": legs(*[{"side": "sell"}] * 2)},
    ],
)
def test_a_strip_is_all_on_one_side(fields):
    assert read("trade", **fields).is_strip


def test_the_price_of_the_whole_comes_from_priced_legs():
    order = read("order", legs=legs({"side": "sell", "price": 17}, {"side": "buy", "price": 16.5}))
    assert (order.side, order.price) == ("buy", -5000)


def test_partition_keys():
    records = [
        read("order", symbol="VXZ15", side="buy", price=1),
        read("trade", symbol="VXT/Z5", price=0),
        read("trade", symbol="VX/Z5-VX/F6"),
        read("opening", symbol="VXZ5", book=[]),
        read("allocation", symbol="VXZ2015", quantity=1, book=[]),
    ]
    assert set(map(partition_key, records)) == {"VX/Z2015"}
    assert partition_key(read("position", symbol="VXZ5", account="a", owner="f", net=1)) == "f"


@pytest.mark.parametrize(
    ("type", "fields", "problem"),
    [
        ("order", {"price": 1}, "side is missing"),
        ("order", {"side": "buy"}, "price is missing"),
        ("order", {"side": "buy", "price": -1}, "price is negative"),
        ("order", {"side": "buy", "price": 1, "tif": "week"}, "tif must be one of"),
        ("order", {"side": "buy", "price": 1, "quantity": 0}, "quantity must be from 1"),
        ("trade", {"price": 1, "kind": "block"}, "quantity is missing"),
        ("trade", {"price": 1, "tas": "yes"}, "tas must be true or false"),
        ("trade", {"legs": "VXZ5"}, "legs must be an array of objects"),
        ("trade", {"legs": [{"symbol": "VXZ5"}] * 41}, "more than 40"),
        ("trade", {"legs": legs({"ratio": 0}, {})}, "ratio is zero"),
        ("position", {"net": 1}, "account is missing"),
        ("position", {"account": "a", "net": 1.5}, "net must be a whole number"),
        ("opening", {"symbol": "VXZ5-VXF6", "book": []}, "is a spread"),
        ("allocation", {"book": [{"quantity": 1, "price": 1}, {"quantity": 1}]}, "some entries"),
    ],
)
def test_bad_records_are_named(type, fields, problem):
    with pytest.raises(InvalidInput, match=problem):
        read(type, **{"symbol": "VXZ5", **fields})
