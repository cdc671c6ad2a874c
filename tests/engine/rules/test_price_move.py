"""Rule 1202(i)(iii). The prior settlement is 17.00 unless a test says otherwise."""

import pytest

from tests.timeline import Timeline


@pytest.fixture
def day():
    return Timeline().settle()


@pytest.mark.parametrize(
    ("bid", "ask", "halts"),
    [
        (22, 22.05, True),
        (21.9999, 22.05, False),
        (11.95, 12, True),
        (11.95, 12.0001, False),
        (17, 30, False),
        (5, 17, False),
        (22, None, True),
        (None, 12, True),
        (17, None, False),
        (0, 0, False),
    ],
)
def test_a_bid_five_points_above_or_an_offer_five_points_below(day, bid, ask, halts):
    day.quote("02:00", bid, ask)
    expected = ["02:00 halt price_move_1", "02:15 resume price_move_1"]
    assert day.until("03:00").decisions() == (expected if halts else [])


def test_the_comparison_is_exact_where_floats_fall_short():
    assert 20.15 - 15.15 < 5
    day = Timeline().settle(price=15.15)
    day.quote("02:00", 20.15, 20.2)
    assert day.decisions() == ["02:00 halt price_move_1"]


def test_the_decision_explains_itself():
    day = Timeline().settle(price=17.125)
    day.quote("02:00", 22.15, 22.2)
    [halt] = day.of("decision")
    assert halt["until"] == "2015-12-09T08:15:00.000000000Z"
    assert (halt["seq"], halt["business_day"]) == (1, "2015-12-09")
    assert halt["citation"] == "CFE Rule 1202(i)(iii)"
    assert halt["reason"] == "VX/Z5 bid 22.15 is 5.025 above the settlement of 17.125"
    assert (halt["evidence"]["settlement"], halt["evidence"]["threshold"]) == ("17.125", "5.00")


@pytest.mark.parametrize(
    ("business_day", "symbol", "inside", "outside"),
    [
        ("2015-12-09", "VX/Z5", ["eve 15:30", "06:59:59"], ["eve 15:29:59", "07:00", "08:30"]),
        ("2013-10-01", "VX/V3", [], ["06:00", "07:30"]),
        ("2013-10-29", "VX/X3", ["eve 16:14"], ["eve 16:15", "02:00"]),
        ("2013-11-29", "VX/Z3", ["2013-11-27 15:30", "eve 07:30"], ["eve 01:59", "eve 10:30"]),
        ("2014-02-18", "VX/G4", ["eve 02:00", "eve 08:00"], ["eve 17:00", "08:00"]),
        ("2015-09-08", "VX/U5", ["2015-09-06 17:00", "eve 07:30"], ["eve 12:00", "07:30"]),
        ("2015-04-06", "VX/J5", ["2015-04-03 08:14"], ["2015-04-03 08:15"]),
        ("2015-03-09", "VX/H5", ["eve 17:00", "06:59"], ["eve 16:59", "07:00"]),
        ("2015-11-02", "VX/X5", ["eve 17:00", "06:59"], ["eve 16:59", "07:00"]),
        ("2022-10-05", "VX/V2", ["eve 17:00", "15:00", "15:59"], ["eve 16:30", "14:59", "16:00"]),
        ("2025-07-07", "VX/N5", ["2025-07-04 07:30"], ["2025-07-04 10:30"]),
        ("2024-12-24", "VX/F5", ["06:00"], ["12:15", "15:30"]),
        ("2018-12-05", "VX/Z8", ["06:00"], ["07:30", "09:00"]),
    ],
)  # fmt: skip
def test_the_window(business_day, symbol, inside, outside):
    for when in inside + outside:
        day = Timeline(business_day).settle(when, symbol=symbol)
        day.quote(when, 22, 22.05, symbol)
        assert day.decisions() == ([f"{when} halt price_move_1"] if when in inside else [])


@pytest.mark.parametrize("symbol", ["VX/F6", "VX50/Z5", "VXM/Z5", "VXT/Z5", "VX/Z5-VX/F6"])
def test_only_the_front_month_counts(day, symbol):
    if "-" not in symbol:
        day.settle(symbol=symbol)
    day.quote("02:00", 30, 30.05, symbol)
    assert day.decisions() == []


def test_until_november_2014_the_front_month_rolls_the_afternoon_before_final_settlement():
    day = Timeline("2014-10-22").settle(symbol="VX/V4").settle(symbol="VX/X4", price=19)
    day.quote("eve 15:30", 30, 30.05, "VX/V4")
    day.quote("eve 15:31", 23.95, 24, "VX/X4")
    day.quote("eve 15:32", 24, 24.05, "VX/X4")
    assert day.decisions() == ["eve 15:32 halt price_move_1"]


def test_since_then_the_expiring_contract_is_the_front_month_through_its_last_night():
    day = Timeline("2015-12-16").settle().settle(symbol="VX/F6", price=19)
    day.quote("06:58", 24, 24.05, "VX/F6")
    day.quote("06:59", 22, 22.05)
    assert day.decisions() == ["06:59 halt price_move_1"]


def test_from_december_2021_the_expiring_contract_counts_on_its_last_night():
    day = Timeline("2022-10-19").settle(symbol="VX/V2").settle(symbol="VX/X2")
    day.quote("02:00", 22, 22.05, "VX/X2")
    day.quote("03:00", 22, 22.05, "VX/V2")
    day.quote("15:10", 25, 25.05, "VX/V2")
    day.quote("15:20", 25, 25.05, "VX/X2")
    assert day.decisions()[::2] == ["03:00 halt price_move_1", "15:20 halt price_move_2"]


def test_five_then_eight_once_each_in_either_direction(day):
    day.quote("02:00", 22, 22.05)
    day.quote("02:20", 24.95, 25)
    day.quote("02:30", 11, 11.05)
    day.quote("03:00", 8.95, 9)
    day.quote("04:00", 40, 40.05)
    assert day.decisions() == [
        "02:00 halt price_move_1",
        "02:15 resume price_move_1",
        "03:00 halt price_move_2",
        "03:15 resume price_move_2",
    ]


def test_a_gap_past_eight_fires_the_first_and_the_second_needs_a_new_quote(day):
    day.quote("02:00", 26, 26.05)
    day.quote("02:14:59", 27, 27.05)
    day.settle("02:16")
    day.quote("02:17", 26, 26.05)
    assert day.decisions()[1:] == ["02:15 resume price_move_1", "02:17 halt price_move_2"]


def test_a_quote_at_the_instant_of_the_resume_counts(day):
    day.quote("02:00", 26, 26.05)
    day.quote("02:15", 26, 26.05)
    assert day.decisions()[1:] == ["02:15 resume price_move_1", "02:15 halt price_move_2"]


def test_the_next_business_day_starts_again_at_five(day):
    day.quote("02:00", 22, 22.05)
    day.settle("15:20", 23, date="2015-12-09")
    day.quote("15:30", 23, 23.05)
    day.quote("16:00", 28, 28.05)
    assert day.decisions()[2:] == ["16:00 halt price_move_1"]


def test_a_holiday_session_shares_its_thresholds_with_the_next_business_day():
    day = Timeline("2015-09-08").settle("2015-09-04 15:20", symbol="VX/U5")
    for when, bid in (("eve 09:00", 22), ("02:00", 23), ("03:00", 25)):
        day.quote(when, bid, None, "VX/U5")
    assert day.decisions()[::2] == ["eve 09:00 halt price_move_1", "03:00 halt price_move_2"]


def test_a_hold_runs_past_seven(day):
    day.quote("06:55", 22, 22.05)
    assert day.until("08:00").decisions()[1] == "07:10 resume price_move_1"


def test_a_hold_runs_into_a_close():
    day = Timeline("2013-10-29").settle(symbol="VX/X3")
    day.quote("eve 16:10", 22, 22.05, "VX/X3")
    assert day.until("08:00").decisions()[1] == "eve 16:25 resume price_move_1"


def test_nothing_is_evaluated_or_used_up_while_vx_is_halted(day):
    day.command("01:00", "halt", minutes=30)
    day.quote("01:10", 22, 22.05)
    day.quote("02:00", 22, 22.05)
    assert day.decisions()[1:] == ["01:30 resume manual", "02:00 halt price_move_1"]


def test_a_quote_from_before_the_open_does_not_count(day):
    day.quote("eve 15:25", 22, 22.05)
    assert day.settle("eve 15:40").decisions() == []


def test_a_quote_from_an_earlier_stretch_does_not_count():
    day = Timeline("2015-09-08")
    day.quote("eve 10:00", 22, 22.05, "VX/U5")
    assert day.settle("eve 17:05", symbol="VX/U5").decisions() == []


@pytest.mark.parametrize(("when", "halts"), [("06:59", True), ("07:00", False)])
def test_a_standing_quote_is_judged_when_its_settlement_arrives(when, halts):
    day = Timeline()
    day.quote("02:00", 22, 22.05)
    assert day.settle(when).decisions() == ([f"{when} halt price_move_1"] if halts else [])


def test_an_older_settlement_is_never_used():
    day = Timeline().settle(date="2015-12-07")
    day.quote("02:00", 30, 30.05)
    assert day.decisions() == []
    assert day.alerts("missing_reference")[0]["evidence"]["date"] == "2015-12-08"


def test_a_corrected_settlement_counts_from_then_on(day):
    day.quote("01:00", 21, 21.05)
    day.settle("02:00", 16)
    day.settle("02:05", 20)
    day.quote("03:00", 27.95, 28)
    assert day.decisions() == ["02:00 halt price_move_1", "02:15 resume price_move_1"]


def test_a_late_settlement_does_not_undo_its_correction(day):
    day.settle("01:00", 20).settle("00:30", 17)
    day.quote("02:00", 22, 22.05)
    assert day.decisions() == []


def test_a_late_settlement_stamped_before_the_roll_judges_the_new_front_month():
    day = Timeline("2014-10-22")
    day.quote("eve 15:40", 24, 24.05, "VX/X4")
    assert day.settle("eve 15:20", 19, "VX/X4").decisions() == ["eve 15:40 halt price_move_1"]


def test_a_late_quote_is_judged_by_its_stamp_and_takes_effect_now(day):
    day.until("07:00:02").quote("06:59:59", 22, 22.05)
    assert day.until("08:00").decisions() == [
        "07:00:02 halt price_move_1",
        "07:15:02 resume price_move_1",
    ]


def test_a_quote_that_arrives_only_in_regular_hours_alerts(day):
    day.until("08:30").quote("06:59", 22, 22.05)
    assert (day.decisions(), len(day.alerts("late_trigger"))) == ([], 1)


def test_a_quote_much_older_than_the_one_held_is_counted_and_halts_nothing(day):
    day.quote("02:00", 17, 17.05)
    day.quote("01:58:59", 22, 22.05)
    assert (day.decisions(), day.engine.state.superseded) == ([], 1)


def test_an_emini_limit_turns_the_rule_off_for_that_business_day_only(day):
    day.emini("01:00", "limit_bid")
    day.emini("01:05", "normal")
    day.quote("02:00", 22, 22.05)
    day.settle("15:20", date="2015-12-09").quote("16:00", 22, 22.05)
    assert day.decisions()[2:] == ["16:00 halt price_move_1"]


def test_a_limit_state_that_ends_before_the_open_leaves_the_rule_on(day):
    day.emini("eve 15:21", "limit_offered")
    day.emini("eve 15:29", "normal")
    day.quote("02:00", 22, 22.05)
    assert day.decisions() == ["02:00 halt price_move_1"]


def test_configured_thresholds():
    day = Timeline(thresholds={"first": 2, "second": 3}).settle()
    day.quote("02:00", 19, 19.05)
    day.quote("03:00", 20, 20.05)
    assert day.decisions()[::2] == ["02:00 halt price_move_1", "03:00 halt price_move_2"]
