"""Rule 417A. After a close of 2000 the levels are 1860, 1740 and 1600."""

import pytest

from tests.timeline import Timeline


@pytest.fixture
def day():
    return Timeline().close()


def test_three_levels_once_each(day):
    for when, value in (
        ("08:59", 1860.01),
        ("09:00", 1860),
        ("09:30", 1800),
        ("10:00", 1740),
        ("10:30", 1700),
        ("11:00", 1600),
        ("11:30", 1500),
    ):
        day.index(when, value)
    assert day.until("16:00").decisions() == [
        "09:00 halt level_1",
        "09:15 resume level_1",
        "10:00 halt level_2",
        "10:15 resume level_2",
        "11:00 halt level_3",
        "15:30 resume level_3",
    ]


def test_each_product_gets_its_own_decisions_and_the_desk_one_alert(day):
    day.index("09:00", 1860)
    assert {"VX", "VXM", "VXN", "VA", "RPX", "GV"} < {
        each["product"] for each in day.of("decision")
    }
    assert len(day.alerts("halt")) == 1


def test_the_products_are_configuration():
    day = Timeline(products=["VX", "RVX"]).close()
    day.index("09:00", 1860)
    assert [each["product"] for each in day.of("decision")] == ["VX", "RVX"]


@pytest.mark.parametrize("by_breach", [False, True])
@pytest.mark.parametrize(
    ("business_day", "level", "when", "outcome"),
    [
        ("2015-12-09", 1, "08:29:59", None),
        ("2015-12-09", 1, "08:30", None),
        ("2015-12-09", 1, "08:30:00.000001", "halt"),
        ("2015-12-09", 2, "14:25", "halt"),
        ("2015-12-09", 2, "14:25:00.000001", "alert"),
        ("2015-12-09", 1, "15:00", "alert"),
        ("2015-12-09", 3, "08:30", "halt"),
        ("2015-12-09", 3, "15:00", "halt"),
        ("2015-12-09", 3, "15:00:00.000001", None),
        ("2022-10-05", 3, "15:00", "halt"),
        ("2015-11-27", 1, "11:25", "halt"),
        ("2015-11-27", 1, "11:25:01", "alert"),
        ("2015-11-27", 3, "12:00", "halt"),
        ("2015-11-27", 3, "12:00:01", None),
        ("2015-11-27", 3, "eve 09:00", None),
        ("2018-12-05", 3, "09:00", None),
    ],
)
def test_the_hours(business_day, level, when, outcome, by_breach):
    day = Timeline(business_day).close("eve 08:00")
    if by_breach:
        day.send(when, "mwcb_breach", level=level)
    else:
        day.index(when, (1860, 1740, 1600)[level - 1])
    rules = [each["rule"] for each in day.of("decision", product="VX")]
    assert rules == ([f"level_{level}"] if outcome == "halt" else [])
    assert len(day.alerts("decline_after_cutoff")) == (outcome == "alert")


def test_a_decline_at_the_open_uses_nothing_up(day):
    day.index("08:30", 1700)
    day.index("08:30:01", 1800)
    assert day.decisions() == ["08:30:01 halt level_1"]


def test_one_value_fires_the_deepest_level_and_uses_up_the_rest(day):
    day.index("09:00", 1700)
    day.index("10:00", 1850)
    day.send("10:01", "mwcb_breach", level=1)
    assert day.decisions() == ["09:00 halt level_2", "09:15 resume level_2"]


def test_level_2_during_level_1_is_a_second_hold(day):
    day.index("09:00", 1860)
    day.index("09:05", 1740)
    assert day.until("10:00").decisions()[1:] == [
        "09:05 halt level_2",
        "09:15 release level_1",
        "09:20 resume level_2",
    ]


def test_computed_levels_round_half_up_to_the_cent():
    day = Timeline().close(value=2000.5)
    day.index("09:00", 1860.48)
    day.index("09:01", 1860.47)
    assert day.decisions() == ["09:01 halt level_1"]


@pytest.mark.parametrize(("level1", "warnings"), [(1860, 0), (1850, 1)])
def test_published_levels_win(day, level1, warnings):
    day.send("08:10", "mwcb_levels", date="2015-12-09", level1=level1, level2=1740, level3=1600)
    day.index("09:00", level1 + 0.01)
    day.index("09:01", level1)
    assert day.decisions() == ["09:01 halt level_1"]
    assert len(day.alerts("levels_mismatch")) == warnings


def test_yesterdays_levels_and_an_older_close_are_never_used():
    day = Timeline()
    day.emini("08:00", "normal")
    day.send("08:00", "index_close", date="2015-12-07", value=2000)
    day.send("08:00", "mwcb_levels", date="2015-12-08", level1=1860, level2=1740, level3=1600)
    day.index("09:00", 1000)
    assert (day.decisions(), len(day.alerts("missing_reference"))) == ([], 1)
    assert day.close("09:05").decisions() == ["09:05 halt level_3"]


def test_the_close_is_that_of_the_last_day_on_which_stocks_traded():
    day = Timeline("2018-12-06")
    day.send("08:00", "index_close", date="2018-12-04", value=2000)
    day.index("09:00", 1860)
    assert day.decisions() == ["09:00 halt level_1"]


def test_a_late_value_is_judged_by_its_stamp(day):
    day.until("14:25:01").index("14:25", 1860)
    assert day.until("15:00").decisions() == ["14:25:01 halt level_1", "14:40:01 resume level_1"]


@pytest.mark.parametrize(
    ("business_day", "next_session", "next_regular_open"),
    [
        ("2015-12-09", "15:30", "2015-12-10 08:30"),
        ("2015-10-30", "2015-11-01 17:00", "2015-11-02 08:30"),
        ("2015-11-25", "15:30", "2015-11-27 08:30"),
        ("2015-12-24", "2015-12-27 17:00", "2015-12-28 08:30"),
        ("2013-10-01", "2013-10-02 07:00", "2013-10-02 08:30"),
        ("2022-10-05", "17:00", "2022-10-06 08:30"),
        ("2018-12-04", "17:00", "2018-12-06 08:30"),
    ],
)
def test_when_level_3_ends(business_day, next_session, next_regular_open):
    for setting, end in (("next_session", next_session), ("next_regular_open", next_regular_open)):
        day = Timeline(business_day, level_3_until=setting).close()
        day.index("10:00", 1600)
        assert day.until(end).decisions() == ["10:00 halt level_3", f"{end} resume level_3"]
        assert day.when(day.of("decision")[0], "until") == end
