import pytest

from tests.engine.surveillance.watch import CALENDAR_SPREAD, Watch


@pytest.mark.parametrize(
    ("when", "citation"),
    [
        ("02:00", "1202(b)"),
        ("08:29:59.999999", "1202(b)"),
        ("08:30", "405B(g)"),
        ("08:30:29.999999", "405B(g)"),
        ("08:30:30", None),
        ("15:14:59", None),
        ("15:15", "1202(b)"),
    ],
)
def test_market_orders(when, citation):
    watch = Watch()
    assert watch.order(when, None, order_type="market") == (["market_order"] if citation else [])
    assert not citation or citation in watch.last["citation"]


def test_a_market_order_may_wait_for_a_reopening():
    watch = Watch()
    watch.command("10:00", "halt", product="VX")
    assert watch.order("10:01", None, order_type="market") == []


def test_the_opening_limits_are_not_for_spreads():
    watch = Watch()
    assert watch.order("08:00", None, order_type="market", legs=CALENDAR_SPREAD) == ["market_order"]
    assert watch.order("08:30", None, order_type="market", legs=CALENDAR_SPREAD) == []
    assert watch.order("15:20", 1, tif="ioc", legs=CALENDAR_SPREAD) == []


@pytest.mark.parametrize("tif", ["ioc", "fok"])
def test_immediate_orders_need_an_open_contract(tif):
    watch = Watch().price_move()
    times = ["02:00:00.5", "02:00:01", "02:14:59", "02:15", "15:15", "15:29:59", "15:30"]
    flagged = [when for when in times if watch.order(when, 22, tif=tif) == ["order_before_open"]]
    assert flagged == ["02:00:01", "02:14:59", "15:15", "15:29:59"]


@pytest.mark.parametrize("tif", ["day", "gtc"])
def test_other_orders_may_queue(tif):
    assert Watch().order("15:20", tif=tif) == []


@pytest.mark.parametrize(
    ("day", "symbol", "last"),
    [
        ("2015-12-09", "VX/Z5", "15:14:59"),
        ("2015-12-09", "VXT/Z5", "15:11:59"),
        ("2015-11-27", "VX/Z5", "12:14:59"),
        ("2015-11-27", "VXT/Z5", "12:11:59"),
        ("2022-10-05", "VX/Z2", "15:59:59"),
    ],
)
def test_cutoffs(day, symbol, last):
    watch = Watch(day)
    assert watch.order(last, 0.05, symbol=symbol) == []
    assert watch.order(f"{last}.000001", 0.05, symbol=symbol) == ["order_after_cutoff"]


@pytest.mark.parametrize(
    ("day", "symbol", "when"),
    [
        ("2015-12-09", "VX/Z5", "08:29:59.5"),
        ("2015-12-09", "VXT/Z5", "08:29:59.5"),
        ("2015-12-09", "VX/Z5", "15:15"),
        ("2015-09-07", "VX/Z5", "10:29:59.5"),
        ("2014-03-04", "VX/Z4", "16:14:59.5"),
        ("2022-10-05", "VX/Z2", "14:59:59.5"),
        ("2022-10-05", "VXT/Z2", "14:59:59.5"),
    ],
)
def test_no_cutoff_at_the_end_of_other_periods_or_after_the_close(day, symbol, when):
    assert Watch(day).order(when, 0.05, symbol=symbol) == []


def test_the_cutoff_follows_the_desks_hours():
    watch = Watch()
    assert watch.command("09:00", "set_hours", regular="08:30-14:00")["applied"]
    assert watch.order("13:59:59.5") == ["order_after_cutoff"]
    assert watch.trade("14:30") == ["trade_while_halted"]


def test_a_late_order_is_judged_by_its_own_day_and_recorded_under_the_day_it_was_found():
    watch = Watch()
    watch.quote("15:31", 17, 17.05)
    assert watch.order("15:14:59.5") == ["order_after_cutoff"]
    assert watch.last["ts"] == "2015-12-09T21:14:59.500000000Z"
    assert watch.last["business_day"] == "2015-12-10"
