"""Events that arrive after later ones."""

import pytest

from tests.timeline import Timeline


@pytest.fixture
def day():
    return Timeline().settle().close("eve 15:21")


def late(day):
    return [(each["evidence"]["rule"], each["severity"]) for each in day.alerts("late_trigger")]


@pytest.mark.parametrize(("seconds", "halts"), [("01:00", True), ("01:00.000001", False)])
def test_up_to_a_minute_behind_its_instrument_halts_and_more_alerts(day, seconds, halts):
    day.quote(f"02:{seconds}", 17, 17.05)
    day.quote("02:00", 22, 22.05)
    day.index(f"09:{seconds}", 1870)
    day.index("09:00", 1859)
    rules = ["price_move_1", "level_1"]
    assert [
        each["rule"] for each in day.of("decision", action="halt", product="VX")
    ] == rules * halts
    assert late(day) == ([] if halts else [(rule, "critical") for rule in rules])
    assert day.engine.state.quotes["VX/Z2015"].bid == 17_0000


def test_a_late_quote_does_not_fire_the_second_threshold_for_the_first_move(day):
    day.quote("02:00:05", 26, 26.05)
    day.command("02:00:10", "resume")
    day.quote("02:00", 26, 26.05)
    assert day.decisions() == ["02:00:05 halt price_move_1", "02:00:10 resume price_move_1"]


def test_a_move_before_a_manual_halt_or_a_waiver_places_its_hold(day):
    day.command("02:00:05", "halt")
    day.command("02:00:06", "waive", rule="price_move")
    day.quote("02:00", 22, 22.05)
    assert day.decisions() == ["02:00:05 halt manual", "02:00:06 halt price_move_1"]


def test_a_move_from_a_settlement_that_has_since_been_corrected_only_alerts(day):
    day.settle("02:00:05", 20).quote("02:00", 22, 22.05)
    assert (day.decisions(), late(day)) == ([], [("price_move_1", "critical")])


def test_a_quote_counts_once_a_late_status_shows_that_the_venue_was_trading(day):
    day.send("01:00", "venue_status", status="halted")
    day.quote("02:00:05", 22, 22.05)
    day.quote("02:00:06", 17, 17.05)
    day.send("02:00", "venue_status", status="trading")
    assert day.decisions() == ["02:00:06 halt price_move_1"]


def test_a_move_that_falls_in_a_hold_only_because_that_came_late_alerts(day):
    day.until("02:00:50").quote("02:00", 22, 22.05)
    day.quote("02:15:10", 26, 26.05)
    assert late(day.until("02:20")) == [("price_move_2", "critical")]


def test_a_trigger_from_a_business_day_that_has_ended_alerts():
    day = Timeline("2022-10-05").settle("eve 16:30", symbol="VX/V2")
    day.until("16:00:01").quote("15:59:59", 22, 22.05, "VX/V2")
    assert (day.decisions(), late(day)) == ([], [("price_move_1", "critical")])


def test_a_limit_state_that_is_already_over_alerts_and_turns_price_moves_off(day):
    day.emini("01:00:10", "normal")
    day.emini("01:00", "limit_offered")
    day.quote("02:00", 22, 22.05)
    assert (day.decisions(), late(day)) == ([], [("emini_limit", "critical")])


def test_a_limit_state_that_is_delivered_twice_is_no_news(day):
    day.emini("01:00", "limit_offered")
    day.emini("01:00:10", "normal")
    day.emini("01:00", "limit_offered")
    assert (len(day.decisions()), late(day)) == (2, [])


def test_a_limit_state_that_arrives_in_regular_hours_alerts(day):
    day.until("08:30:01").emini("08:29:59", "limit_offered")
    assert (day.decisions(), late(day)) == ([], [("emini_limit", "critical")])


def test_a_late_emini_event_is_held_against_the_limits_and_primary_of_its_stamp(day):
    day.send("01:00", "emini_limits", low=1900, high=2100)
    day.send("02:00:10", "emini_limits", low=1800, high=2200)
    day.quote("02:00", None, 1900, "ESZ5")
    day.send("03:00:10", "emini_primary", symbol="ESH6")
    day.emini("03:00", "limit_bid", "ESZ5")
    assert late(day) == [("emini_limit", "critical")] * 2


def test_limits_that_come_late_show_a_limit_state_that_is_over(day):
    day.quote("01:00", None, 1900, "ESZ5")
    day.quote("01:01", 1950, 1951, "ESZ5")
    day.send("01:02", "emini_limits", low=1900, high=2100)
    assert (day.decisions(), late(day)) == ([], [("emini_limit", "critical")])
