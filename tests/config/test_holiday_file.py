"""Cboe's holiday file, from its text to the calendar and to what `haltmon check` says of it."""

from datetime import date

import pytest

from monitor.config import ConfigError
from monitor.config.load import load_settings
from monitor.daemon.check.policy import check_policy
from monitor.market.calendar import Calendar
from monitor.market.calendar.announced import day_text

HEADER = "Holiday Name,Date,Regular Trading Hours,Extended Trading Hours"
AS_OURS = [
    "Christmas Eve,2029-12-24,08:30:00 - 12:15:00,5:00 PM (Sun) to 8:30 AM (Mon)",
    "Christmas,2029-12-25,None,5:00 PM (Tue) to 8:30 AM (Wed)",
    "Mourning,2025-01-09,None,5:00 PM (Wed) to 8:30 AM (Thu)",
    "Full day,2029-12-31,08:30:00 - 15:00:00,5:00 PM (Sun) to 8:30 AM (Mon)",
]
GOOD_FRIDAY = "Good Friday,2028-04-14,None,5:00 PM (Thu) to 8:30 AM (Fri)"


@pytest.fixture
def load(tmp_path):
    def load(*rows, save=str.encode, **settings):
        path = tmp_path / "holidays.csv"
        path.write_bytes(save("# Made up\n##\n" + "\r\n".join((HEADER, *rows))))
        return load_settings(None, {"holiday_file": path, "rules": "cfe-2022", **settings})

    return load


def checked(settings, today="2027-01-04"):
    results = check_policy(settings, date.fromisoformat(today))
    return [f"{each.outcome} {each.subject}: {each.detail}" for each in results]


def test_a_file_that_agrees_changes_nothing(load):
    settings = load(*AS_OURS)
    assert settings.policy.calendar == ()
    assert checked(settings) == [
        "ok holiday file: agrees with the calendar from 2025-01-09 to 2029-12-31"
    ]


@pytest.mark.parametrize(
    ("row", "day", "hours", "is_business_day"),
    [
        (GOOD_FRIDAY, "2028-04-14", "extended eve 17:00-08:30", False),
        ("Storm,2028-03-07,None,None", "2028-03-07", "closed", False),
        (
            "Labor Day,2028-09-04,None,5:00 PM (Sun) to 12:00 PM (Mon)",
            "2028-09-04",
            "extended eve 17:00-12:00",
            False,
        ),
        (
            "Short,2028-03-07,08:30:00 - 12:00:00,5:00 PM (Mon) to 8:30 AM (Tue)",
            "2028-03-07",
            "extended eve 17:00-08:30, regular 08:30-12:00",
            True,
        ),
        (
            "Christmas,2029-12-25,None,12:00 AM (Wed) to 8:30 AM (Wed)",
            "2029-12-26",
            "extended 00:00-08:30, regular 08:30-15:00, extended 15:00-16:00",
            True,
        ),
    ],
)
def test_a_day_that_differs_is_used_and_named(load, row, day, hours, is_business_day):
    settings = load(row)
    calendar, differing = Calendar(settings.policy.calendar), date.fromisoformat(day)
    assert day_text(calendar, differing) == hours
    assert calendar.is_business_day(differing) == is_business_day
    (line,) = checked(settings)
    assert line.startswith(f"warn holiday file, {day}: the file has {hours}, which is used")


def test_the_operators_own_entry_outranks_the_file(load):
    settings = load(GOOD_FRIDAY, calendar=[{"date": "2028-04-14", "kind": "closed"}])
    assert [each.kind for each in settings.policy.calendar] == ["closed"]
    assert "your calendar setting gives closed" in checked(settings)[0]


def test_check_warns_in_the_week_before_a_good_friday_that_the_file_does_not_list(load):
    def warns(settings, today):
        return any("Good Friday, 2028-04-14" in line for line in checked(settings, today))

    days = ["2028-04-06", "2028-04-07", "2028-04-14", "2028-04-15"]
    assert [warns(load(*AS_OURS), day) for day in days] == [False, True, True, False]
    assert not warns(load("Good Friday,2028-04-14,None,None"), "2028-04-10")


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace(",", ";").upper().encode("utf-8-sig"),
        lambda text: text.replace("2028-04-14", "4/14/2028").encode(),
        lambda text: text.replace("2028-04-14", "14-Apr-28").encode(),
        lambda text: text.replace("None", "").encode() + b"\n,,,\n",
    ],
)
def test_however_it_was_saved(load, save):
    assert load(GOOD_FRIDAY, save=save).policy == load(GOOD_FRIDAY).policy


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ([], "lists no holidays"),
        (["A,2028-04-14,None"], ":4: 3 columns"),
        (["A,3/4/2028,None,None"], ":4: '3/4/2028' is ambiguous"),
        (["A,2028-02-30,None,None"], "is no date"),
        (["A,2028-04-14,None,TBD"], "extended hours must look like"),
        (["A,2028-04-14,None,5:00 PM to 8:30 AM"], "less than a day after"),
        (["A,2028-04-13,08:00 - 12:00,5:00 PM (Wed) to 8:30 AM (Thu)"], "overlap"),
        ([GOOD_FRIDAY, "A,2028-04-14,None,None"], ":5: 2028-04-14 is listed twice"),
        ([GOOD_FRIDAY] * 1001, "more than 1,000 rows"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(load, rows, problem):
    with pytest.raises(ConfigError, match=problem):
        load(*rows)


def test_a_web_page_saved_in_its_place_is_refused(load):
    with pytest.raises(ConfigError, match="is not Cboe's holiday file"):
        load(save=lambda _: b"<html>Access denied</html>")
