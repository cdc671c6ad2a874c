"""The first start, long silences, the ends of time, and restarts under another policy."""

import pytest

from monitor.market.times import EARLIEST, NEVER, parse_ts, ts_text
from tests.timeline import Timeline, stamp


def beginning_at_the_open():
    day = Timeline()
    day.engine.begin_at(parse_ts(stamp(day.day, "eve 15:30")))
    return day


def test_the_clock_never_goes_back():
    day = Timeline().until("03:00").until("02:00")
    day.command("01:00", "halt")
    assert day.decisions() == ["03:00 halt manual"]


def test_a_first_start_remembers_earlier_data_and_decides_nothing_on_it():
    day = beginning_at_the_open().settle()
    day.send("eve 09:00", "mwcb_breach", level=3)
    day.emini("eve 02:00", "limit_bid")
    day.emini("eve 03:00", "normal")
    day.quote("02:00", 22, 22.05)
    assert day.decisions() == ["02:00 halt price_move_1"]


def test_a_limit_state_from_before_a_first_start_halts_from_the_open():
    day = beginning_at_the_open()
    day.emini("eve 14:00", "limit_offered")
    assert day.until("02:00").decisions() == ["eve 15:30 halt emini_limit"]


def test_prices_from_a_session_long_over_are_no_market():
    day = Timeline().until("02:00")
    day.emini("2015-12-01 02:00", "limit_offered")
    assert (day.decisions(), len(day.alerts("old_input"))) == ([], 1)


def test_a_gap_of_decades_is_crossed_and_the_rules_work_after_it():
    day = Timeline("2015-12-09").until("1985-01-02 09:00").settle()
    day.quote("02:00", 22, 22.05)
    assert day.decisions() == ["02:00 halt price_move_1"]
    assert len(day.records) < 500


def test_a_hold_ends_on_time_deep_in_a_gap():
    day = Timeline()
    day.command("02:00", "halt", minutes=10_080)
    day.command("02:00", "extend", minutes=10_080)
    assert day.until("2016-06-01 02:00").decisions()[-1] == "2015-12-23 02:00 resume manual"


def test_the_session_after_a_gap_is_played_from_its_open():
    day = Timeline()
    day.emini("2015-10-01 09:00", "limit_offered")
    assert day.until("02:00").decisions()[-1] == "eve 15:30 halt emini_limit"


@pytest.mark.parametrize("ts", [EARLIEST, NEVER - 1])
def test_the_first_and_last_stamps_are_survived(ts):
    day = Timeline()
    day.send("02:00", "emini_state", state="limit_bid", ts=ts)
    day.command("02:00", "halt", minutes=10_080, ts=ts)
    assert day.of("decision", rule="manual", ts=ts_text(ts))


def test_an_emini_limit_that_only_alerted_halts_once_the_rule_set_says_so():
    day = Timeline(rules="cfe-2022")
    day.emini("01:00", "limit_bid")
    assert day.until("02:00").restart().decisions() == ["02:00 halt emini_limit"]


def test_a_hold_outlives_its_rule_set():
    day = Timeline().settle()
    day.quote("02:00", 22, 22.05)
    assert (
        day.restart(rules="cfe-2022").until("03:00").decisions()[1] == "02:15 resume price_move_1"
    )


def test_a_proposal_does_not_outlive_its_rule_set():
    day = Timeline(desk={"halt": "confirm"}).settle()
    day.quote("02:00", 22, 22.05)
    assert day.restart(rules="cfe-2022").until("03:00").decisions() == []


def test_a_product_dropped_from_the_configuration_can_still_be_resumed():
    day = Timeline()
    day.command("02:00", "halt", product="VXN")
    assert day.restart(products=["VX"]).command("02:05", "resume", product="VXN")["applied"]


def test_closing_today_and_opening_it_again_moves_the_business_day():
    day = Timeline().settle().until("01:00")
    day.restart(calendar=[{"date": "2015-12-09", "kind": "closed"}]).quote("02:00", 22, 22.05)
    assert (day.decisions(), str(day.engine.state.day.date)) == ([], "2015-12-10")
    day.restart().quote("03:00", 22, 22.05)
    assert day.decisions() == ["03:00 halt price_move_1"]
