"""Trading hours (CFE Rule 1202(b)) on each schedule."""

from datetime import date, timedelta
from itertools import pairwise

import pytest

from monitor.journal.codec import load_policy
from monitor.market.calendar import Calendar
from monitor.market.times import HOUR, in_chicago, parse_ts
from tests.timeline import stamp


def hours(day, calendar=None):
    """Such as "Sun 17:00-Mon 08:30, RTH to 15:15"."""
    texts = []
    for period in (calendar or Calendar()).session(date.fromisoformat(day)).periods:
        start, end = in_chicago(period.start), in_chicago(period.end)
        if period.kind == "regular":
            assert f"{start:%F %R}" == f"{day} 08:30"
            texts.append(f"RTH to {end:%R}")
        else:
            texts.append(
                f"{start:%a %R}-" + (f"{end:%R}" if start.day == end.day else f"{end:%a %R}")
            )
    return ", ".join(texts)


def overridden(*overrides):
    return Calendar(load_policy({"calendar": overrides}).calendar)


SESSIONS = {
    "before extended afternoons": {
        "2008-10-10": "Fri 07:00-08:30, RTH to 15:15",
        "2013-10-25": "Fri 07:00-08:30, RTH to 15:15",
        "2013-09-03": "Tue 07:00-08:30, RTH to 15:15",
        "2012-11-23": "Fri 07:00-08:30, RTH to 12:15",
    },
    "from 2013-10-28": {
        "2013-10-28": "Mon 07:00-08:30, RTH to 15:15",
        "2013-10-29": "Mon 15:30-16:15, Tue 07:00-08:30, RTH to 15:15",
        "2013-11-01": "Thu 15:30-16:15, Fri 07:00-08:30, RTH to 15:15",
    },
    "from 2013-11-04": {
        "2013-11-04": "Mon 02:00-08:30, RTH to 15:15",
        "2013-11-05": "Mon 15:30-16:15, Tue 02:00-08:30, RTH to 15:15",
        "2013-11-29": "Wed 15:30-16:15, Thu 02:00-10:30, Fri 02:00-08:30, RTH to 12:15",
        "2013-12-24": "Mon 15:30-16:15, Tue 02:00-08:30, RTH to 12:15",
        "2013-12-26": "Thu 02:00-08:30, RTH to 15:15",
        "2014-01-02": "Thu 02:00-08:30, RTH to 15:15",
        "2014-01-21": "Mon 02:00-10:30, Tue 02:00-08:30, RTH to 15:15",
        "2014-04-21": "Mon 02:00-08:30, RTH to 15:15",
        "2014-06-20": "Thu 15:30-16:15, Fri 02:00-08:30, RTH to 15:15",
    },
    "from 2014-06-23": {
        "2014-06-23": "Sun 17:00-Mon 08:30, RTH to 15:15",
        "2015-12-09": "Tue 15:30-Wed 08:30, RTH to 15:15",
        "2016-01-19": "Sun 17:00-Mon 10:30, Mon 17:00-Tue 08:30, RTH to 15:15",
        "2016-02-16": "Sun 17:00-Mon 10:30, Mon 17:00-Tue 08:30, RTH to 15:15",
        "2016-05-31": "Sun 17:00-Mon 10:30, Mon 17:00-Tue 08:30, RTH to 15:15",
        "2016-09-06": "Sun 17:00-Mon 10:30, Mon 17:00-Tue 08:30, RTH to 15:15",
        "2015-11-27": "Wed 15:30-Thu 10:30, Thu 17:00-Fri 08:30, RTH to 12:15",
        "2017-07-03": "Sun 17:00-Mon 08:30, RTH to 12:15",
        "2017-07-05": "Mon 17:00-Tue 10:30, Tue 17:00-Wed 08:30, RTH to 15:15",
        "2014-12-26": "Thu 17:00-Fri 08:30, RTH to 15:15",
        "2014-12-31": "Tue 15:30-Wed 08:30, RTH to 15:15",
        "2015-01-02": "Thu 17:00-Fri 08:30, RTH to 15:15",
    },
    "no session on a Friday holiday before 2018-02-26": {
        "2014-07-07": "Sun 17:00-Mon 08:30, RTH to 15:15",
        "2016-03-28": "Sun 17:00-Mon 08:30, RTH to 15:15",
    },
    "weekend holidays": {
        "2015-07-02": "Wed 15:30-Thu 08:30, RTH to 15:15",
        "2015-07-06": "Sun 17:00-Mon 08:30, RTH to 15:15",
        "2021-07-06": "Sun 17:00-Mon 10:30, Mon 17:00-Tue 08:30, RTH to 15:15, Tue 15:30-16:00",
        "2016-12-27": "Mon 17:00-Tue 08:30, RTH to 15:15",
        "2021-12-31": "Thu 17:00-Fri 08:30, RTH to 15:00, Fri 15:00-16:00",
    },
    "from 2018-02-26": {
        "2018-02-23": "Thu 15:30-Fri 08:30, RTH to 15:15",
        "2018-02-26": "Sun 17:00-Mon 08:30, RTH to 15:15, Mon 15:30-16:00",
        "2018-07-03": "Mon 17:00-Tue 08:30, RTH to 12:15",
        "2019-11-29": "Wed 17:00-Thu 10:30, Thu 17:00-Fri 08:30, RTH to 12:15",
        "2020-07-06": "Thu 17:00-Fri 10:30, Sun 17:00-Mon 08:30, RTH to 15:15, Mon 15:30-16:00",
        "2021-12-03": "Thu 17:00-Fri 08:30, RTH to 15:15, Fri 15:30-16:00",
    },
    "from 2021-12-06": {
        "2021-12-06": "Sun 17:00-Mon 08:30, RTH to 15:00, Mon 15:00-16:00",
        "2022-06-21": "Sun 17:00-Mon 10:30, Mon 17:00-Tue 08:30, RTH to 15:00, Tue 15:00-16:00",
        "2024-06-20": "Tue 17:00-Wed 10:30, Wed 17:00-Thu 08:30, RTH to 15:00, Thu 15:00-16:00",
        "2025-07-07": "Thu 17:00-Fri 10:30, Sun 17:00-Mon 08:30, RTH to 15:00, Mon 15:00-16:00",
        "2022-11-25": "Wed 17:00-Thu 10:30, Thu 17:00-Fri 08:30, RTH to 12:15",
        "2024-12-24": "Mon 17:00-Tue 08:30, RTH to 12:15",
        "2024-12-26": "Wed 17:00-Thu 08:30, RTH to 15:00, Thu 15:00-16:00",
        "2024-04-01": "Sun 17:00-Mon 08:30, RTH to 15:00, Mon 15:00-16:00",
    },
    "special days": {
        "2015-04-06": "Thu 15:30-Fri 08:15, Sun 17:00-Mon 08:30, RTH to 15:15",
        "2021-04-05": "Thu 17:00-Fri 08:30, Sun 17:00-Mon 08:30, RTH to 15:15, Mon 15:30-16:00",
        "2023-04-10": "Thu 17:00-Fri 08:30, Sun 17:00-Mon 08:30, RTH to 15:00, Mon 15:00-16:00",
        "2026-04-06": "Thu 17:00-Fri 08:30, Sun 17:00-Mon 08:30, RTH to 15:00, Mon 15:00-16:00",
        "2018-12-05": "Tue 17:00-Wed 08:30",
        "2025-01-09": "Wed 17:00-Thu 08:30",
    },
}


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        pytest.param(day, expected, id=f"{group}: {day}")
        for group, days in SESSIONS.items()
        for day, expected in days.items()
    ],
)
def test_session(day, expected):
    assert hours(day) == expected


@pytest.mark.parametrize(
    ("year", "closed"),
    [
        (2012, "01-02 01-16 02-20 04-06 05-28 07-04 09-03 10-29 10-30 11-22 12-25"),
        (2018, "01-01 01-15 02-19 03-30 05-28 07-04 09-03 11-22 12-25"),
        (2021, "01-01 01-18 02-15 04-02 05-31 07-05 09-06 11-25 12-24"),
        (2022, "01-17 02-21 04-15 05-30 06-20 07-04 09-05 11-24 12-26"),
        (2027, "01-01 01-18 02-15 03-26 05-31 06-18 07-05 09-06 11-25 12-24"),
    ],
)
def test_weekdays_that_are_no_business_days(year, closed):
    calendar = Calendar()
    days = [date(year, 1, 1) + timedelta(days=n) for n in range(365)]
    found = [day for day in days if day.weekday() < 5 and not calendar.is_business_day(day)]
    assert " ".join(f"{day:%m-%d}" for day in found) == closed


def test_periods_never_overlap_and_each_instant_has_one_session():
    calendar = Calendar()
    sessions = [calendar.session(date(2012, 1, 1))]
    while sessions[-1].day.year < 2029:
        sessions.append(calendar.next_session(sessions[-1].day))
    for earlier, later in pairwise(sessions):
        assert earlier.end < later.start
        assert calendar.session_at(earlier.end - 1).day == earlier.day
        assert calendar.session_at(earlier.end).day == later.day


@pytest.mark.parametrize(("friday", "closed_hours"), [("2015-03-06", 48.75), ("2015-10-30", 50.75)])
def test_daylight_saving_changes_the_length_of_the_weekend(friday, closed_hours):
    calendar, day = Calendar(), date.fromisoformat(friday)
    assert calendar.next_session(day).start - calendar.session(day).end == closed_hours * HOUR


def test_a_period_holds_its_start_and_not_its_end():
    session = Calendar().session(date(2015, 12, 9))
    for when, before, at in (
        ("eve 15:30", None, "extended"),
        ("08:30", "extended", "regular"),
        ("15:15", "regular", None),
    ):
        ts = parse_ts(stamp(session.day, when))
        assert (session.kind_at(ts - 1), session.kind_at(ts)) == (before, at)


def test_a_day_of_mourning_is_a_business_day_and_no_stock_day():
    calendar, after = Calendar(), date(2018, 12, 6)
    assert calendar.previous_business_day(after) == date(2018, 12, 5)
    assert calendar.previous_stock_day(after) == date(2018, 12, 4)


def test_a_closure():
    calendar = overridden({"date": "2015-12-09", "kind": "closed"})
    assert calendar.session(date(2015, 12, 9)).day == date(2015, 12, 10)
    assert hours("2015-12-10", calendar) == "Wed 17:00-Thu 08:30, RTH to 15:15"


def test_an_early_close_has_no_extended_hours_that_afternoon():
    calendar = overridden({"date": "2015-12-09", "kind": "early_close"})
    assert hours("2015-12-09", calendar) == "Tue 15:30-Wed 08:30, RTH to 12:15"
    assert hours("2015-12-10", calendar) == "Wed 17:00-Thu 08:30, RTH to 15:15"


def test_an_announced_good_friday_session():
    override = {"date": "2028-04-14", "kind": "holiday_session", "extended": ["17:00-08:30"]}
    assert hours("2028-04-17", overridden(override)).startswith("Thu 17:00-Fri 08:30, Sun 17:00")


def test_an_override_replaces_a_built_in_special_day():
    override = {"date": "2018-12-05", "kind": "hours", "regular": "08:30-10:00"}
    assert hours("2018-12-05", overridden(override)) == "Tue 17:00-Wed 08:30, RTH to 10:00"


@pytest.mark.parametrize(
    ("override", "problem"),
    [
        ({"kind": "closed", "regular": "08:30-12:00"}, "has no hours"),
        ({"kind": "hours"}, "needs extended or regular"),
        ({"kind": "holiday_session"}, "needs extended"),
        ({"kind": "hours", "regular": "8.30 to 12"}, "must look like"),
        ({"kind": "hours", "regular": "12:00-08:30"}, "must end after"),
        ({"kind": "hours", "regular": "08:00-12:00"}, "overlap"),
        ({"kind": "hours", "regular": "08:30-16:00"}, "overlap"),
        ({"kind": "extended_only", "extended": []}, "at least one period"),
        ({"kind": "closed", "date": "0001-01-01"}, "outside 1980 to 2099"),
    ],
)
def test_an_impossible_override_is_refused(override, problem):
    with pytest.raises(ValueError, match=problem):
        overridden({"date": "2015-12-09", **override})
