"""What is no market, and what is out of scale. VX settled at 17, and the index closed at 2000."""

import pytest

from monitor.engine.board import board
from monitor.market.events import FeedOutage
from tests.timeline import Timeline


@pytest.fixture
def day():
    day = Timeline("2015-12-08").settle().close("eve 15:21")
    day.send("eve 15:22", "emini_limits", symbol="ESZ5", low=1900, high=2100)
    return day


def blind(day):
    return {each["rule"]: each["lacks"] for each in board(day.engine)["rules"] if each["blind"]}


@pytest.mark.parametrize(
    ("fields", "halts"),
    [
        ({"bid": 23, "ask": 22.95}, False),
        ({"bid": 23, "ask": 23}, True),
        ({"bid": 23, "ask": 23.05, "bid_size": 0}, False),
        ({"bid": 23, "ask": 1, "ask_size": "0"}, True),
        ({"bid": 85, "ask": None}, True),
        ({"bid": 85.05, "ask": None}, False),
        ({"bid": None, "ask": 3.4}, True),
        ({"bid": None, "ask": 3.35}, False),
        ({"bid": 23, "ask": 999}, True),
        ({"bid": 38.55, "ask": 38.6}, True),
        ({"bid": 10.15, "ask": 10.2}, True),
    ],
)
def test_which_vx_quotes_halt(day, fields, halts):
    day.send("01:00", "quote", symbol="VX/Z5", **fields)
    day.quote("03:00", 22, 22.05)
    assert day.decisions()[0] == f"{'01:00' if halts else '03:00'} halt price_move_1"


@pytest.mark.parametrize(("value", "halts"), [(1590, True), (1000, True), (999.99, False)])
def test_a_fall_of_a_fifth_halts_and_one_of_more_than_half_is_suspect(day, value, halts):
    day.index("09:00", value)
    assert day.decisions() == (["09:00 halt level_3"] if halts else [])
    assert len(day.alerts("suspect_data")) == (not halts)


def test_a_value_out_of_scale_blinds_its_rule_until_one_in_scale_comes(day):
    day.index("09:00", 0.01)
    [alert] = day.alerts("suspect_data")
    assert (
        alert["severity"] == "critical" and "0.01" in alert["text"] and "2000.00" in alert["text"]
    )
    assert blind(day) == dict.fromkeys(("level_1", "level_2", "level_3"), "suspect_data")
    day.index("09:00:10", 1990)
    spells = day.of("blind_spell", lacks="suspect_data")
    assert [(day.when(each), each["blind"]) for each in spells] == [
        ("09:00", True),
        ("09:00:10", False),
    ]
    assert not blind(day)


def test_a_corrected_reference_judges_the_value_that_was_out_of_scale():
    day = Timeline().settle(price=170)
    day.quote("01:00", 22, 22.05)
    assert day.settle("01:05", 17).decisions() == ["01:05 halt price_move_1"]


def test_a_settlement_that_puts_the_standing_quote_out_of_scale_halts_nothing(day):
    day.quote("01:00", 17, 17.05)
    assert day.settle("01:01", 170).decisions() == []
    assert blind(day)["price_move_1"] == "suspect_data"


@pytest.mark.parametrize(("ask", "halts"), [(1890.5, True), (1890.25, False)])
def test_an_emini_far_through_its_limit_is_suspect(day, ask, halts):
    day.quote("01:00", None, ask, "ESZ5")
    assert day.decisions() == (["01:00 halt emini_limit"] if halts else [])


@pytest.mark.parametrize(
    ("bid", "ask"), [(None, None), (2000, 1999), (None, 190), (0.01, None), (0.01, 99999)]
)
def test_a_doubtful_emini_quote_ends_no_halt(day, bid, ask):
    day.quote("01:00", None, 1900, "ESZ5")
    day.quote("01:01", bid, ask, "ESZ5")
    assert day.decisions() == ["01:00 halt emini_limit"]


@pytest.mark.parametrize(("low", "resumes"), [(19000, False), (1950, False), (1850, True)])
def test_new_limits_end_a_halt_only_if_the_book_is_in_scale_with_them(day, low, resumes):
    day.quote("01:00", None, 1900, "ESZ5")
    day.send("01:05", "emini_limits", low=low, high=low + 200)
    assert len(day.decisions()) == 1 + resumes


def test_a_venue_status_that_is_stuck_blinds_the_price_move_rule(day):
    day.quote("01:00", 17, 17.05)
    day.send("01:00:01", "venue_status", status="halted")
    day.quote("01:01", 23, 23.05)
    assert blind(day)["price_move_1"] == "venue_status"
    assert day.until("01:03").alerts("stale_feed")[-1]["severity"] == "critical"


def test_a_quote_while_the_venue_is_halted_never_counts(day):
    day.send("01:00", "venue_status", status="halted")
    day.quote("01:01", 23, 23.05)
    day.send("01:02", "venue_status", status="trading")
    assert day.settle("01:03", 16).decisions() == []
    assert board(day.engine)["front_month"]["bid"] == "23.00"


@pytest.mark.parametrize(
    "fields",
    [
        {"symbol": "VX/Z5", "bid": 18, "ask": 17},
        {"symbol": "VX/F6", "bid": 17, "ask": 18},
        {"symbol": "VX/Z5-VX/F6", "bid": 1, "ask": 2},
    ],
)
def test_only_a_market_in_the_front_month_shows_that_the_feed_lives(fields):
    day = Timeline().settle("01:00")
    for when in ("01:00", "01:01", "01:02", "01:03"):
        day.send(when, "quote", **fields)
    [alert] = [each for each in day.alerts("stale_feed") if each["evidence"]["feed"] == "vx"]
    assert (day.when(alert), alert["severity"]) == ("01:02", "critical")


def test_silence_turns_critical_when_it_comes_to_blind_a_rule():
    day = Timeline()
    day.quote("01:00", 17, 17.05)
    day.settle("01:10")
    alerts = [(day.when(each), each["severity"]) for each in day.alerts("stale_feed")]
    assert alerts == [("01:02", "warning"), ("01:10", "critical")]


def test_a_feed_that_cannot_be_read_blinds_its_rule(day):
    day.index("09:00", 1990)
    day.engine.apply(FeedOutage("index", "its topic is gone"))
    assert blind(day)["level_1"] == "feed_outage"
    day.engine.apply(FeedOutage("index", None))
    assert not blind(day)


def test_surveillance_takes_no_doubtful_side_for_the_market(day):
    day.quote("09:00", 17, 17.05)
    day.quote("09:01", 30, 10)
    day.quote("09:02", 0.05, 17.05)
    day.send("09:03", "trade", symbol="VX/Z5", price=17.05, quantity=1)
    assert day.of("finding") == []
