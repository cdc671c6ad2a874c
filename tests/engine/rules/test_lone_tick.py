"""An index value far below the one just before it. The levels are 1860, 1740 and 1600."""

import pytest

from tests.timeline import Timeline


def played(*values, **configuration):
    """Each value is a time and either a price or, below 4, the level of an announced breach."""
    day = Timeline(**configuration).close()
    for when, value in values:
        if value < 4:
            day.send(when, "mwcb_breach", level=value)
        else:
            day.index(when, value)
    day.until("15:01")
    return [line for line in day.decisions() if "halt" in line], len(day.alerts("suspect_data"))


GAP = ("09:00", 2000), ("09:00:01", 1700)


@pytest.mark.parametrize(
    ("following", "halts", "suspect"),
    [
        ([("09:00:02", 2000)], [], 1),
        ([("09:00:02", 1701)], ["09:00:02 halt level_2"], 0),
        ([("09:00:02", 1850)], ["09:00:02 halt level_1"], 1),
        ([("09:00:02", 1500)], ["09:00:02 halt level_3"], 0),
        ([("09:00:02", 2)], ["09:00:02 halt level_2"], 0),
        ([("09:00:02", 1)], ["09:00:02 halt level_1"], 1),
        ([], ["09:00:03 halt level_2"], 0),
        ([("09:00:03", 2000)], ["09:00:03 halt level_2"], 0),
        ([("09:00:01", 1700), ("09:00:02", 2000)], [], 1),
        ([("09:00:02", 20000)], ["09:00:03 halt level_2"], 1),
    ],
)
def test_what_follows_decides(following, halts, suspect):
    assert played(*GAP, *following) == (halts, suspect)


@pytest.mark.parametrize(
    ("before", "waits"),
    [(("08:59:55", 1901), True), (("08:59:54.9", 2000), False), (("08:59:59", 1900), False)],
)
def test_it_waits_if_more_than_three_percent_below_a_value_of_the_last_five_seconds(before, waits):
    halts, _ = played(before, ("09:00", 1843))
    assert halts == [f"{'09:00:02' if waits else '09:00'} halt level_1"]


def test_the_cutoffs_go_by_the_first_stamp():
    assert played(("14:24:59", 2000), ("14:25", 1800), ("14:25:01", 1800))[0] == [
        "14:25:01 halt level_1"
    ]
    assert played(("14:59:59", 2000), ("15:00", 1500))[0] == ["15:00:02 halt level_3"]


def test_a_late_tick_is_judged_by_the_value_that_followed_it():
    assert played(("09:00", 2000), ("09:00:02", 2000), ("09:00:01", 1700)) == ([], 1)
    halts, _ = played(("09:00", 2000), ("09:00:02", 1701), ("09:00:01", 1700))
    assert halts == ["09:00:02 halt level_2"]


def test_a_value_from_a_bar_never_waits():
    day = Timeline().close()
    day.index("09:00", 2000)
    bar = {"bar_start": "2015-12-09T09:00:00-06:00", "bar_end": "2015-12-09T09:05:00-06:00"}
    day.send("09:00:01", "index", value=1800, **bar)
    assert day.decisions() == ["09:00:01 halt level_1"]


def test_the_wait_survives_a_restart_and_is_a_setting():
    day = Timeline().close()
    for when, value in GAP:
        day.index(when, value)
    assert day.restart().until("09:01").decisions() == ["09:00:03 halt level_2"]
    assert played(*GAP, bounds={"lone_tick_wait_seconds": 0})[0] == ["09:00:01 halt level_2"]
