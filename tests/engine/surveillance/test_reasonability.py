from decimal import Decimal

import pytest

from tests.engine.surveillance.watch import CALENDAR_SPREAD, Watch, leg

FLAGGED = ["price_reasonability"]


def quoted(bid=17, ask=17.05, **configuration):
    watch = Watch(**configuration)
    watch.quote("09:00", bid, ask)
    return watch


@pytest.mark.parametrize(("side", "way"), [("buy", 1), ("sell", -1)])
@pytest.mark.parametrize(
    ("market", "amount"),
    [
        *[("15", 1), ("15.01", 2), ("25", 2), ("25.01", 3)],
        *[("35", 3), ("35.01", 5), ("50", 5), ("50.01", 7)],
    ],
)
def test_each_band_at_its_amount_and_past_it(market, amount, side, way):
    watch, limit = quoted(market, market), Decimal(market) + way * amount
    assert watch.order("09:01", str(limit), side) == []
    assert watch.order("09:01", str(limit + way * Decimal("0.0001")), side) == FLAGGED


def test_the_finding_says_what_and_why():
    watch = quoted()
    watch.order("09:01", 19.25, id="o1")
    assert watch.last["text"] == (
        "Order o1 in VX/Z5 buys at 19.25, 2.20 above the best offer of 17.05, where 2.00 is allowed"
    )
    assert "513A(b)" in watch.last["citation"]
    assert {"id": "o1", "price": "19.25", "market": "17.05"}.items() <= watch.last[
        "evidence"
    ].items()
    assert watch.alerts("price_reasonability")[0]["severity"] == "warning"


def test_exemptions():
    watch = quoted()
    assert watch.order("09:01", 30, order_type="stop_limit") == []
    assert watch.order("09:01", "-0.05", "sell", tas=True) == []
    assert watch.order("09:01", 1, "buy") == []
    assert quoted(17, None).order("09:01", 30) == []
    assert quoted(None, 17).order("09:01", 1, "sell") == []


def test_not_before_a_restart_or_an_open():
    watch = Watch().price_move()
    assert watch.order("02:14:59", 30) == []
    assert watch.order("02:15", 30) == FLAGGED
    watch.quote("15:20", 22, 22.05)
    assert watch.order("15:29:59", 30) == []
    assert watch.order("15:30", 30) == FLAGGED


def test_a_later_quote_or_yesterdays_is_not_the_market():
    watch = quoted()
    assert watch.order("08:59:59", 30) == []
    assert watch.order("15:30", 30) == []


@pytest.mark.parametrize("spread", [{"legs": CALENDAR_SPREAD}, {"symbol": "VX/Z5:1:S - VX/F6:1:B"}])
def test_a_spread_uses_the_market_derived_from_its_legs(spread):
    watch = quoted(17, 17.05)
    assert watch.order("09:00", 9, **spread) == []
    watch.quote("09:00", 16.5, 16.6, "VX/F6")
    # Derived: -0.55 bid, -0.40 offered.
    assert watch.order("09:01", 0.6, **spread) == []
    assert watch.order("09:01", 0.61, **spread) == FLAGGED
    assert watch.order("09:01", -1.55, "sell", **spread) == []
    assert watch.order("09:01", -1.56, "sell", **spread) == FLAGGED


def test_a_ratio_weights_its_leg():
    watch = quoted(17, 17.05)
    watch.quote("09:00", 18, 18.1, "VX/F6")
    legs = [leg("VX/Z5", "sell"), leg("VX/F6", "buy", ratio=2)]
    assert watch.order("09:01", 21.2, legs=legs) == []
    assert watch.order("09:01", 21.21, legs=legs) == FLAGGED


def test_the_desks_amount_lasts_from_its_stamp_to_the_end_of_the_business_day():
    watch = quoted()
    result = watch.command("09:01", "set_reasonability", amount=4)
    assert result["message"].startswith("set the price reasonability amount to 4.00 at all prices")
    watch.restart()
    assert watch.order("09:02", 21.05) == []
    assert watch.order("09:02", 21.06) == FLAGGED
    assert watch.order("09:00:30", 21.05) == FLAGGED
    watch.quote("15:30", 17, 17.05)
    assert watch.order("15:31", 21.05) == FLAGGED


def test_the_desks_bands():
    watch = quoted()
    bands = [{"up_to": 17, "amount": "0.5"}, {"amount": 9}]
    assert (
        "0.50 up to 17.00, then 9.00"
        in watch.command("09:01", "set_reasonability", bands=bands)["message"]
    )
    assert watch.order("09:02", 16.45, "sell") == FLAGGED
    assert watch.order("09:02", 26.05) == []


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ({}, "either amount or bands"),
        ({"amount": 1, "bands": [{"amount": 1}]}, "either amount or bands"),
        ({"amount": -1}, "negative"),
        ({"bands": []}, "from 1 to 50"),
        ({"bands": [{"up_to": 9, "amount": 9}]}, "the last must have none"),
        ({"bands": [{"up_to": 9, "amount": 9}] * 2 + [{"amount": 9}]}, "must rise"),
        ({"amount": 9, "role": "staff"}, "needs the role senior"),
    ],
)
def test_a_refused_change_changes_nothing(arguments, problem):
    watch = quoted()
    result = watch.command("09:01", "set_reasonability", **arguments)
    assert not result["applied"]
    assert problem in result["message"]
    assert watch.order("09:02", 19.1) == FLAGGED
