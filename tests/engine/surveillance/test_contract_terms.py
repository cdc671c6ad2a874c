import pytest

from tests.engine.surveillance.watch import CALENDAR_SPREAD, Watch, leg

EXPIRED = ["expired_contract"]


@pytest.mark.parametrize("send", [Watch.order, Watch.trade])
@pytest.mark.parametrize("tas", [{"tas": True}, {"symbol": "VXT/Z5"}])
def test_tas_prices(send, tas):
    prices = [0, 0.1, -0.1, 0.03, 0.11, -0.11, 0.005, -0.0999]
    watch = Watch()
    watch.quote("09:00", 17, 17.05)
    found = {price: send(watch, "09:01", price, **tas) for price in prices}
    assert found == {price: ["tas_price"] if price in prices[4:] else [] for price in prices}


def test_a_tas_legs_own_differential():
    legs = [leg("VXT/Z5", "sell", price=0.1), leg("VXT/F6", "buy", price=-0.1)]
    assert Watch().trade("09:00", None, legs=legs) == []
    legs[1]["price"] = -0.11
    assert Watch().trade("09:00", None, legs=legs) == ["tas_price"]


@pytest.mark.parametrize(
    ("day", "symbol", "before", "ends"),
    [
        ("2014-10-21", "VX/V4", "15:29:59", "15:30"),
        ("2015-12-16", "VX/Z5", "06:59:59", "07:00"),
        ("2015-12-16", "VXM/Z5", "06:59:59", "07:00"),
        ("2015-12-09", "VX49/Z5", "06:59:59", "07:00"),
        ("2022-10-19", "VX/V2", "07:59:59", "08:00"),
    ],
)
def test_trading_ends(day, symbol, before, ends):
    watch = Watch(day)
    assert watch.order(before, symbol=symbol) == []
    assert watch.order(ends, symbol=symbol) == EXPIRED
    assert watch.trade(ends, symbol=symbol) == EXPIRED


def test_any_expired_leg_counts_and_so_does_a_block():
    watch = Watch("2015-12-16")
    assert watch.order("09:00", symbol="VX/F6") == []
    assert watch.order("09:00", 1, legs=CALENDAR_SPREAD[::-1]) == EXPIRED
    assert watch.trade("09:00", kind="block", quantity=200) == EXPIRED


@pytest.mark.parametrize("kind", ["regular", "block", "ecrp"])
@pytest.mark.parametrize(
    ("day", "symbol", "last", "late"),
    [
        ("2015-12-09", "VX/Z5", "15:12:01", "15:12:01.001"),
        ("2015-12-24", "VX/F6", "12:12:01", "12:13"),
        ("2019-05-07", "VX/K9", "15:12:01", "15:14"),
    ],
)
def test_tas_ends_three_minutes_before_regular_hours(day, symbol, last, late, kind):
    watch, tas = Watch(day), {"symbol": symbol, "tas": True, "kind": kind, "quantity": 200}
    assert watch.trade(last, 0, **tas) == []
    assert watch.trade(late, 0, **tas) == ["tas_hours"]
    assert watch.order(late, 0, symbol=symbol, tas=True) == ["order_after_cutoff"]
