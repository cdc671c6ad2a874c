"""Rule 1202(i)(iv). The primary E-mini is ESZ5 until 15:30 on 2015-12-09."""

import pytest

from tests.timeline import Timeline


@pytest.fixture
def day():
    return Timeline("2015-12-08")


def limits(day, when="eve 17:00", low=1900, high=2100):
    day.send(when, "emini_limits", symbol="ESZ5", low=low, high=high)
    return day


def es(day, when, bid, ask):
    day.quote(when, bid, ask, "ESZ5")


@pytest.mark.parametrize("state", ["limit_bid", "limit_offered", "limit_halt"])
def test_each_limit_state_halts_until_normal_any_number_of_times(day, state):
    for hour in ("01", "07"):
        day.emini(f"{hour}:00", state)
        day.emini(f"{hour}:40", "normal", "ESZ5")
    assert day.decisions() == [
        "01:00 halt emini_limit",
        "01:40 resume emini_limit",
        "07:00 halt emini_limit",
        "07:40 resume emini_limit",
    ]
    assert day.of("decision")[0]["until"] is None
    assert day.decisions("VXM") == []


def test_a_change_between_limit_states_is_no_new_halt(day):
    day.emini("01:00", "limit_offered")
    day.emini("01:10", "limit_halt")
    assert day.decisions() == ["01:00 halt emini_limit"]


def test_regular_hours_lift_the_hold_and_the_next_open_places_it_again(day):
    day.emini("08:00", "limit_offered")
    assert day.until("16:00").decisions() == [
        "08:00 halt emini_limit",
        "08:30 resume emini_limit",
        "15:30 halt emini_limit",
    ]


def test_never_in_regular_hours(day):
    day.emini("08:30", "limit_offered")
    day.emini("15:20", "normal")
    assert day.until("16:00").decisions() == []


def test_the_afternoon_period_of_the_2021_schedule():
    day = Timeline("2022-10-05")
    day.emini("14:00", "limit_offered")
    day.emini("17:30", "normal")
    assert day.decisions() == ["15:00 halt emini_limit", "17:30 resume emini_limit"]


def test_a_holiday_has_no_regular_hours_to_lift_the_hold():
    day = Timeline("2015-09-08")
    day.emini("eve 08:00", "limit_offered")
    assert day.until("09:00").decisions() == [
        "eve 08:00 halt emini_limit",
        "08:30 resume emini_limit",
    ]


def test_after_a_desk_resume_the_emini_must_leave_the_state_and_come_back(day):
    day.emini("01:00", "limit_offered")
    day.command("01:10", "resume")
    day.emini("01:20", "limit_halt")
    day.emini("01:30", "normal")
    day.emini("01:40", "limit_offered")
    assert day.decisions()[1:] == ["01:10 resume emini_limit", "01:40 halt emini_limit"]


def test_after_a_desk_resume_each_opening_halts_and_no_closing_does():
    day = Timeline("2013-11-29")
    day.emini("2013-11-27 16:00", "limit_offered")
    day.command("2013-11-27 16:05", "resume")
    day.command("eve 03:00", "resume")
    assert day.until("03:00").decisions()[2:] == [
        "eve 02:00 halt emini_limit",
        "eve 03:00 resume emini_limit",
        "02:00 halt emini_limit",
    ]


def test_changing_the_hours_of_an_open_period_is_no_new_opening(day):
    day.emini("01:00", "limit_offered")
    day.command("01:10", "resume")
    assert day.command("01:20", "set_hours", extended=["eve 17:00-08:30"])["applied"]
    assert day.decisions()[1:] == ["01:10 resume emini_limit"]


def test_closing_regular_hours_early_is_no_opening(day):
    day.emini("08:00", "limit_offered")
    assert day.command("09:00", "set_hours", regular="08:30-12:00")["applied"]
    assert day.until("15:00").decisions()[1:] == ["08:30 resume emini_limit"]


@pytest.mark.parametrize(
    ("bid", "ask", "state"),
    [
        (2100, None, "limit_bid"),
        (None, 1900, "limit_offered"),
        (2099.75, 2100, None),
        (1900, 1900.25, None),
        (None, None, None),
    ],
)
def test_a_limit_state_from_quotes_and_limits(day, bid, ask, state):
    es(limits(day), "01:00", bid, ask)
    es(day, "01:05", 2000, 2000.25)
    halts = day.of("decision", action="halt")
    assert [halt["evidence"]["state"] for halt in halts] == ([state] if state else [])
    assert day.decisions()[1:] == (["01:05 resume emini_limit"] if state else [])


def test_new_limits_judge_the_standing_quote(day):
    es(day, "01:00", None, 1900)
    limits(limits(day, "01:10"), "01:20", low=1850)
    assert day.decisions() == ["01:10 halt emini_limit", "01:20 resume emini_limit"]


def test_a_quote_stamped_before_the_limits_can_still_end_the_state(day):
    es(day, "01:00", None, 1900)
    es(limits(day, "01:10"), "01:09", 1901, 1901.25)
    assert day.decisions() == ["01:10 halt emini_limit", "01:10 resume emini_limit"]


@pytest.mark.parametrize("state", ["limit_offered", "limit_halt"])
def test_an_ordinary_quote_does_not_end_a_reported_state(day, state):
    limits(day).emini("01:00", state)
    es(day, "01:05", 2000, 2000.25)
    assert day.decisions() == ["01:00 halt emini_limit"]


def test_last_nights_limits_lapse(day):
    es(limits(day), "16:00", 1890, 1890.25)
    assert day.decisions() == []
    assert "emini_limits" in [
        each["evidence"]["missing"] for each in day.alerts("missing_reference")
    ]


def test_trading_through_last_nights_limit_by_day_does_not_halt_the_next_open(day):
    es(limits(day), "14:00", 1850, 1850.25)
    assert day.until("16:00").decisions() == []


def test_a_quote_at_the_days_limit_is_no_limit_state_for_the_night(day):
    es(limits(day, "08:30", low=1860, high=None), "14:00", None, 1860)
    assert day.until("16:00").decisions() == []


def test_a_late_quote_of_last_night_is_not_held_to_tonights_limits(day):
    es(limits(day, low=2050, high=2250), "eve 03:00", 2000, 2000.25)
    assert day.decisions() == []


def test_another_contract_raises_a_warning(day):
    day.emini("01:00", "limit_offered", "ESH6")
    assert day.decisions() == []
    assert [each["severity"] for each in day.alerts("other_emini_limit")] == ["warning"]


def test_naming_the_primary_moves_the_hold(day):
    day.emini("01:00", "limit_offered", "ESH6")
    day.send("02:00", "emini_primary", symbol="ESH6")
    day.send("03:00", "emini_primary", symbol="ESZ5")
    assert day.decisions() == ["02:00 halt emini_limit", "03:00 resume emini_limit"]


@pytest.mark.parametrize(
    ("today", "symbol", "halts"),
    [
        ("2015-12-09", "ESZ5", True),
        ("2015-12-09", "ESH6", False),
        ("2015-12-10", "ESZ5", False),
        ("2015-12-10", "ESH6", True),
    ],
)
def test_the_primary_rolls_on_thursday_morning(today, symbol, halts):
    day = Timeline(today)
    day.emini("15:20", "limit_offered", symbol)
    assert day.until("16:00").decisions() == (["15:30 halt emini_limit"] if halts else [])


def test_a_named_primary_counts_until_it_expires():
    day = Timeline("2015-12-18")
    day.send("eve 16:00", "emini_primary", symbol="ESZ5")
    day.emini("01:00", "limit_offered", "ESH6")
    assert day.until("2015-12-20 18:00").decisions() == ["2015-12-20 17:00 halt emini_limit"]


def test_an_older_state_changes_nothing(day):
    day.emini("01:00", "normal", "ESZ5")
    day.emini("00:59", "limit_offered")
    assert day.decisions() == []


def test_a_late_state_takes_effect_after_its_period_has_closed():
    day = Timeline("2015-09-08").until("eve 10:30:01")
    day.emini("eve 10:29:59", "limit_offered")
    assert day.decisions() == ["eve 10:30:01 halt emini_limit"]
