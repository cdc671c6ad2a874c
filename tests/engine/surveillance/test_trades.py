import pytest

from tests.engine.surveillance.watch import Watch, leg

BUST, HALTED, AFTER = ["no_bust_range"], ["trade_while_halted"], ["trade_after_trigger"]


@pytest.mark.parametrize(("price", "kinds"), [(22, []), (22.0001, BUST), (18, []), (17.9999, BUST)])
@pytest.mark.parametrize("when", ["02:00", "09:00"])
def test_no_bust_range_from_the_midpoint(when, price, kinds):
    watch = Watch()
    watch.trade(when, 30)
    watch.quote(when, 19.95, 20.05)
    assert watch.trade(when, price) == kinds


def test_a_midpoint_with_a_fifth_decimal_is_exact():
    watch = Watch()
    watch.quote("09:00", "20.0000", "20.0001")
    assert watch.trade("09:01", "18.0000") == BUST
    assert watch.last["evidence"]["market"] == "20.00005"


def test_the_last_trade_stands_in_for_a_one_sided_quote():
    watch = Watch()
    watch.quote("09:00", 10, None)
    assert watch.trade("09:01", 20) == []
    watch.restart()
    assert watch.trade("09:02", 22) == []
    assert watch.trade("09:03", 24.21) == BUST
    assert watch.last["evidence"]["market_source"] == "last trade"


def test_only_an_outright_trade_on_the_exchange_sets_the_market():
    watch = Watch()
    watch.trade("09:00", 20)
    assert watch.trade("09:01", 30, kind="block", quantity=200) == BUST
    assert watch.trade("09:02", 0.05, tas=True) == []
    assert watch.trade("09:03", 1, symbol="VX/Z5-VX/F6") == []
    assert watch.trade("08:59", 40) == []
    assert watch.trade("09:04", 20) == []


def test_a_priced_leg_is_held_against_its_quote():
    watch = Watch()
    watch.quote("09:00", 19.95, 20.05, "VX/F6")
    legs = [leg("VX/Z5", "sell", price=17), leg("VX/F6", "buy", price=22.05)]
    assert watch.trade("09:01", None, legs=legs) == BUST
    assert "VX/F6 leg at 22.05" in watch.last["text"]


def test_the_grace_time_then_the_halt():
    watch = Watch().price_move()
    assert watch.trade("02:00", 22) == AFTER
    assert watch.last["severity"] == "info"
    assert watch.trade("02:00:00.999999", 22) == AFTER
    assert watch.trade("02:00:01", 22) == HALTED
    assert watch.trade("02:14:59.999999", 22) == HALTED
    assert watch.trade("02:15", 22) == []


def test_a_late_trade_is_judged_by_its_stamp():
    watch = Watch().price_move().until("03:00")
    assert watch.trade("01:59:59", 22) == []
    assert watch.trade("02:00:00.5", 22) == AFTER
    assert watch.trade("02:10", 22) == HALTED


@pytest.mark.parametrize(
    ("before", "halts"), [("02:00:00.1", "02:00:00.2"), ("02:00:29", "02:00:30")]
)
def test_a_venue_that_reports_replaces_the_grace_time(before, halts):
    watch = Watch()
    watch.venue("eve 15:10", "trading")
    watch.price_move()
    assert watch.trade(before, 22) == AFTER
    watch.venue(halts, "halted")
    assert watch.trade(halts, 22) == HALTED
    watch.venue("02:05", "trading")
    assert watch.trade("02:06", 22) == HALTED
    assert watch.trade(before, 22) == AFTER


def test_an_emini_trigger_has_a_grace_time_and_a_market_decline_has_none():
    watch = Watch()
    watch.send("02:00", "emini_state", state="limit_offered")
    assert watch.trade("02:00:00.5") == AFTER
    assert watch.trade("02:00:00.5", symbol="VXM/Z5") == []
    assert watch.trade("02:01") == HALTED
    watch.send("09:00", "mwcb_breach", level=1)
    assert watch.trade("09:00") == HALTED
    assert watch.trade("09:00", symbol="VXM/Z5") == HALTED
    assert watch.last["citation"] == "CFE Rule 417A"


def test_a_trade_while_a_halt_is_proposed():
    watch = Watch(desk={"halt": "confirm"}).price_move()
    assert watch.trade("02:00:20", 22) == AFTER
    assert watch.trade("02:00:30.5", 22) == AFTER
    assert watch.trade("02:00:31", 22) == HALTED


def test_closed():
    watch = Watch()
    found = [watch.trade(when) for when in ("15:14:59.999999", "15:15:01", "15:29:59", "15:30")]
    assert found == [[], HALTED, HALTED, []]


@pytest.mark.parametrize("kind", ["block", "ecrp"])
@pytest.mark.parametrize("when", ["02:00", "02:05", "15:20"])
def test_trades_off_the_exchange_are_exempt(kind, when):
    assert Watch().price_move().trade(when, 22, kind=kind, quantity=200) == []


@pytest.mark.parametrize(
    ("rules", "when", "fields", "flagged"),
    [
        ("cfe-2022", "02:00", {"price": 37.15}, False),
        ("cfe-2022", "02:00", {"price": 37.16}, True),
        ("cfe-2022", "02:00", {"price": 15.30}, False),
        ("cfe-2022", "02:00", {"price": 15.29}, True),
        ("cfe-2022", "02:00", {"price": 0.05, "tas": True}, False),
        ("cfe-2022", "08:30", {"price": 37.16}, False),
        ("cfe-2015", "02:00", {"price": 37.16}, False),
    ],
)
def test_price_limits(rules, when, fields, flagged):
    watch = Watch(rules=rules).settle("21.8527")
    assert watch.trade(when, **fields) == (["price_limit"] if flagged else [])


def test_a_trade_in_one_contract_too_many_is_refused_whole(monkeypatch):
    monkeypatch.setattr("monitor.engine.surveillance.trades.MAX_SYMBOLS", 1)
    watch = Watch()
    watch.trade("15:20")
    watch.send("15:21", "trade", symbol="VX/F6", price=17)
    assert "VX/F6 is new" in watch.of("rejected")[0]["reason"]
    assert len(watch.of("finding")) == 1
    assert watch.trade("2015-12-14 09:00", symbol="VX/F6") == []


@pytest.mark.parametrize(("when", "kinds"), [("15:15:00.999", []), ("15:15:01", HALTED)])
def test_a_trade_in_process_at_the_close(when, kinds):
    assert Watch().trade(when) == kinds


def test_a_trade_outside_the_no_bust_range_does_not_become_the_market():
    watch = Watch()
    found = [watch.trade(f"09:0{n}", price) for n, price in enumerate((17, 25, 17.1, 25))]
    assert found == [[], ["no_bust_range"], [], ["no_bust_range"]]


def test_the_contract_is_not_trading_while_the_venue_says_that_it_is_halted():
    watch = Watch()
    watch.quote("09:00", 17, 17.05)
    watch.venue("09:01", "halted")
    assert watch.trade("09:00:59") == []
    assert watch.trade("09:02") == HALTED
    assert watch.trade("09:02", kind="block", quantity=200) == []
    assert watch.order("09:02", tif="ioc") == ["order_before_open"]
    assert watch.order("09:02", 30) == []
    watch.venue("09:03", "trading")
    assert watch.trade("09:03") == watch.order("09:03", tif="ioc") == []
