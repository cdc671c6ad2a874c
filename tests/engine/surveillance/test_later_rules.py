"""Orders and trades under the rulebooks of 2022 and 2026."""

import pytest

from tests.engine.surveillance.watch import Watch, leg

MARCH, APRIL, MAY = "VX/H6", "VX/J6", "VX/K6"
BEYOND, BLOCK, LATE = ["price_limit"], ["block_trade"], ["tas_hours"]


class Later(Watch):
    def kinds(self, when, type, **fields):
        return super().kinds(when, type, **{"symbol": MARCH, **fields})


@pytest.fixture(params=["cfe-2022", "cfe-2026"])
def rules(request):
    return request.param


@pytest.fixture
def watch(rules):
    """March's price limits are 14 and 34, and April's 21 and 51."""
    watch = Later("2026-03-10", rules=rules)
    for symbol, price in ((MARCH, 20), (APRIL, 30)):
        watch.send("eve 15:20", "settlement", symbol=symbol, date="2026-03-09", price=price)
    return watch


def test_an_order_ten_percent_or_more_through_the_market(watch):
    watch.quote("09:00", 19, 20, MARCH)
    watch.quote("09:00", 29, 30, APRIL)
    assert watch.order("09:01", 21.9999) == watch.order("09:01", 17.1001, "sell") == []
    assert watch.order("09:01", 22) == watch.order("09:01", 17.1, "sell") == ["price_reasonability"]
    assert watch.last["citation"] == "CFE Rule 513A(d) and Rule 1202(r)"
    assert watch.order("09:01", 40, symbol=f"{MARCH}-{APRIL}") == []


@pytest.mark.parametrize(
    ("price", "kind", "lawful"),
    [
        (-0.5, "regular", True),
        (0.51, "regular", False),
        (0.015, "regular", False),
        (0.015, "block", True),
        (0.015, "ecrp", True),
        (0.505, "block", False),
    ],
)
def test_tas_prices(watch, price, kind, lawful):
    found = watch.trade("09:00", price, tas=True, kind=kind, quantity=200)
    assert found == ([] if lawful else ["tas_price"])


@pytest.mark.parametrize(("day", "hour"), [("2026-03-10", "15"), ("2026-11-27", "12")])
def test_tas_ends_at_the_settlement_time(rules, day, hour):
    watch, tas = Later(day, rules=rules), {"symbol": "VXT/Z6"}
    assert watch.order(f"{hour}:00", 0, **tas) == watch.trade(f"{hour}:00:01", 0, **tas) == []
    assert watch.order(f"{hour}:00:01", 0, **tas) == watch.trade(f"{hour}:05", 0, **tas) == LATE
    assert watch.order("16:30", 0, **tas) == []
    assert watch.trade("16:30", 0, kind="block", quantity=200, **tas) == LATE


def test_no_tas_in_the_expiring_contract_on_its_last_business_day(rules):
    watch = Later("2026-03-18", rules=rules)
    assert watch.trade("eve 14:00", 0, tas=True) == []
    assert watch.trade("eve 17:00", 0, tas=True) == watch.order("02:00", 0, tas=True) == LATE
    assert watch.trade("02:00", 0, tas=True, symbol=APRIL) == watch.trade("02:00", 20) == []


@pytest.mark.parametrize(
    ("sizes", "tas", "kinds"),
    [
        ((200, -100), False, []),
        ((200, -99), False, BLOCK),
        ((199, -199), False, BLOCK),
        ((100, 100, 100), False, []),
        ((200, -200), True, []),
        ((200, -100), True, BLOCK),
        ((200, -200, 200), True, BLOCK),
        ((200, 200), True, BLOCK),
    ],
)
def test_block_spreads_and_strips(watch, sizes, tas, kinds):
    legs = [
        leg(symbol, "buy" if size > 0 else "sell", abs(size))
        for symbol, size in zip((MARCH, APRIL, MAY), sizes, strict=False)
    ]
    assert watch.trade("09:00", 0.05, kind="block", legs=legs, tas=tas) == kinds


@pytest.mark.parametrize("kind", ["block", "ecrp"])
def test_the_increment_off_the_exchange(watch, kind):
    assert watch.trade("09:00", 20.005, kind=kind, quantity=200) == []
    assert watch.trade("09:00", 20.004, kind=kind, quantity=200) == BLOCK


def test_market_orders_need_an_open_contract_in_regular_hours(watch):
    market = {"order_type": "market"}
    assert watch.order("08:29:59", **market) == ["market_order"]
    assert watch.order("08:30", **market) == []
    watch.command("09:00", "halt", minutes=5)
    assert watch.order("09:01", **market) == ["market_order"]
    assert watch.order("09:05", **market) == []


def test_there_is_no_cut_off(watch):
    assert watch.order("15:59:59.5", 20) == []


def test_orders_beyond_the_price_limits(watch):
    assert watch.order("02:00", 34) == watch.order("02:00", 14, "sell") == []
    assert watch.order("02:00", 13) == watch.order("02:00", 35, "sell") == []
    assert watch.order("02:00", 34.05) == watch.order("02:00", 13.95, "sell") == BEYOND
    assert watch.order("02:00", 35, order_type="stop_limit") == []
    assert watch.order("02:00", 35, order_type="stop_limit", triggered=True) == BEYOND
    assert watch.order("02:00", 0, "sell", tas=True) == watch.order("09:00", 35) == []


def test_each_leg_of_a_spread_has_its_own_limits(watch):
    legs = [leg(MARCH, "sell", price=13), leg(APRIL, "buy", price=30)]
    assert watch.order("02:00", None, "sell", legs=legs) == []
    assert watch.order("02:00", None, legs=legs) == watch.trade("02:00", None, legs=legs) == BEYOND
    assert "VX/H6 leg at 13.00, beyond the lower" in watch.last["text"]


def test_a_spreads_price_that_no_legs_within_their_limits_could_give(watch):
    spread = {"symbol": f"{MARCH}-{APRIL}"}
    assert watch.order("02:00", 37, **spread) == watch.trade("02:00", -13, **spread) == []
    assert watch.order("02:00", 37.05, **spread) == watch.trade("02:00", -14, **spread) == BEYOND


def test_options_have_their_own_hours_and_none_of_rule_1202s_checks():
    watch, option = Watch("2026-03-10", rules="cfe-2026"), {"symbol": "UX/J6"}
    assert watch.order("02:00", order_type="market", **option) == []
    assert watch.trade("02:00", 1, **option) == ["trade_while_halted"]
    assert watch.last["citation"] == "CFE Rule 2602"
    assert watch.trade("09:00", 1, **option) == watch.trade("09:01", 3, **option) == []
    assert watch.trade("09:02", 1.001, kind="block", **option) == []
    watch.command("10:00", "halt", product="UX", minutes=5)
    assert watch.trade("10:01", 1, **option) == ["trade_while_halted"]
    watch.venue("15:00", "closed", "UX")
    assert watch.until("16:00").alerts("venue_mismatch") == []
