"""Holds that overlap or end together."""

from tests.timeline import Timeline


def test_vx_resumes_only_when_its_last_hold_is_lifted():
    day = Timeline().settle()
    day.quote("02:00", 22, 22.05)
    day.emini("02:05", "limit_offered")
    day.emini("02:30", "normal")
    assert day.decisions() == [
        "02:00 halt price_move_1",
        "02:05 halt emini_limit",
        "02:15 release price_move_1",
        "02:30 resume emini_limit",
    ]


def test_a_new_hold_is_placed_before_an_old_one_is_lifted():
    day = Timeline().close()
    day.index("14:00", 1600)
    day.emini("14:00", "limit_halt")
    assert day.until("15:30").decisions()[1:] == ["15:30 halt emini_limit", "15:30 release level_3"]
    assert day.decisions("VXM")[1:] == ["15:30 resume level_3"]


def test_holds_that_end_together_are_lifted_oldest_first():
    day = Timeline()
    day.emini("08:00", "limit_offered")
    day.command("08:10", "halt", minutes=20)
    assert day.until("09:00").decisions()[2:] == [
        "08:30 release emini_limit",
        "08:30 resume manual",
    ]


def test_the_clock_comes_before_an_event_at_the_same_instant():
    day = Timeline().close()
    day.index("09:00", 1860)
    day.index("09:15", 1740)
    assert day.decisions()[1:] == ["09:15 resume level_1", "09:15 halt level_2"]


def test_a_hold_counts_real_minutes_when_the_clocks_go_back():
    day = Timeline("2015-11-01")
    day.command("00:30", "halt", minutes=180)
    assert day.until("04:00").decisions()[1:] == ["02:30 resume manual"]
