"""The rule set cfe-2022."""

import pytest

from tests.timeline import Timeline


@pytest.fixture
def day():
    return Timeline("2022-10-05", rules="cfe-2022").settle(price=21.8527, symbol="VX/V2")


def test_an_emini_limit_is_a_critical_alert_and_no_hold(day):
    day.emini("01:00", "limit_offered")
    day.emini("01:10", "limit_halt")
    [alert] = day.alerts("emini_limit")
    assert (alert["severity"], alert["citation"]) == ("critical", "CFE Rule 1202(i)(ii)")
    assert day.of("decision") == []


def test_level_1_holds_three_products_for_ten_minutes(day):
    day.close().index("09:00", 1860)
    assert day.until("10:00").decisions() == ["09:00 halt level_1", "09:10 resume level_1"]
    assert [each["product"] for each in day.of("decision", action="halt")] == ["VX", "VXM", "VA"]


@pytest.mark.parametrize(
    ("when", "bid", "ask", "limit"),
    [
        ("02:00", 37.15, None, "37.15"),
        ("02:00", 37.1, 37.15, None),
        ("07:30", None, 15.3, "15.30"),
        ("07:30", 15.3, 15.35, None),
        ("09:00", 40, 40.05, None),
        ("15:30", 40, 40.05, "37.15"),
    ],
)
def test_price_limits_alert_once_and_no_price_move_halts(day, when, bid, ask, limit):
    day.quote(when, bid, ask, "VX/V2")
    day.quote(when, bid, ask, "VX/V2")
    limits = [each["evidence"]["limit"] for each in day.alerts("price_limit")]
    assert (limits, day.decisions()) == ([limit] if limit else [], [])


def test_each_contract_has_its_own_limits_rounded_half_up(day):
    day.settle(price=20.25, symbol="VX/X2").quote("02:00", 34.4, None, "VX/X2")
    assert day.alerts("price_limit") == []
    day.quote("02:01", 34.45, None, "VX/X2")
    assert [each["evidence"]["limit"] for each in day.alerts("price_limit")] == ["34.45"]


def test_there_is_nothing_to_waive_or_set(day):
    assert not day.command("01:00", "waive", rule="price_move")["applied"]
    assert not day.command("01:00", "set_thresholds", first=3)["applied"]


@pytest.mark.parametrize(("symbol", "limit"), [("VX/F3", "51.00"), ("VX44/X2", "34.00")])
def test_a_newly_listed_contract_takes_the_settlement_of_the_nearest(symbol, limit):
    day = Timeline("2022-10-05", rules="cfe-2022")
    for other, price in (("VX/V2", 20), ("VX/X2", 25), ("VX/Z2", 30)):
        day.settle("eve 16:30", price, other)
    day.quote("01:00", 60, None, symbol)
    assert [each["evidence"]["limit"] for each in day.alerts("price_limit")] == [limit]


def test_the_desk_changes_or_drops_the_price_limits():
    day = Timeline("2022-10-05", rules="cfe-2022").settle("eve 16:30", 20, "VX/V2")
    day.command("01:00", "set_price_limits", on=False)
    day.quote("01:01", 35, None, "VX/V2")
    assert day.alerts("price_limit") == []
    day.command("01:02", "set_price_limits", above=50)
    assert [each["evidence"]["limit"] for each in day.alerts("price_limit")] == ["30.00"]
    assert len(day.alerts("discretion")) == 2
