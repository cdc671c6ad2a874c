"""Final settlement dates, the front month and the customary E-mini."""

import pytest

from monitor.market.calendar import Calendar, Expiries
from monitor.market.symbols import Contract
from monitor.market.times import parse_ts
from tests.timeline import stamp

EXPIRIES = Expiries(Calendar())


def final_settlement(year, month):
    return str(EXPIRIES.final_settlement_date(Contract("VX", year, month)))


def test_all_132_final_settlement_dates_of_2013_to_2023(sample_data):
    published = (sample_data / "vx_final_settlement_dates.txt").read_text().split()
    ours = [final_settlement(year, month) for year in range(2013, 2024) for month in range(1, 13)]
    assert ours == published


def test_the_wednesday_thirty_days_before_the_third_friday():
    assert final_settlement(2015, 12) == "2015-12-16"


def test_a_holiday_on_that_friday_or_that_wednesday_brings_it_forward():
    assert final_settlement(2014, 3) == "2014-03-18"
    assert final_settlement(2024, 6) == "2024-06-18"


@pytest.mark.parametrize(
    ("which", "day", "when", "before", "after"),
    [
        ("front_month", "2013-09-18", "07:00", "VX/U3", "VX/V3"),
        ("front_month", "2014-03-18", "eve 15:30", "VX/H4", "VX/J4"),
        ("front_month", "2014-10-22", "eve 15:30", "VX/V4", "VX/X4"),
        ("front_month", "2014-11-19", "07:00", "VX/X4", "VX/Z4"),
        ("front_month", "2015-12-16", "07:00", "VX/Z5", "VX/F6"),
        ("front_month", "2018-02-14", "07:00", "VX/G8", "VX/H8"),
        ("front_month", "2018-03-21", "08:00", "VX/H8", "VX/J8"),
        ("front_month", "2022-10-19", "08:00", "VX/V2", "VX/X2"),
        ("customary_emini", "2015-12-10", "08:30", "ESZ5", "ESH6"),
        ("customary_emini", "2022-03-10", "08:30", "ESH2", "ESM2"),
        ("customary_emini", "2022-06-13", "08:30", "ESM2", "ESU2"),
        ("customary_emini", "2024-06-17", "08:30", "ESM4", "ESU4"),
    ],
)
def test_roll(which, day, when, before, after):
    current, ts = getattr(EXPIRIES, which), parse_ts(stamp(day, when))
    assert (current(ts - 1).label, current(ts).label) == (before, after)


@pytest.mark.parametrize(
    ("year", "month", "week", "day"),
    [
        (2020, 1, 4, "2020-01-29"),
        (2020, 3, 9, "2020-03-04"),
        (2025, 1, 1, "2025-01-08"),
        (2019, 1, 1, "2019-01-02"),
        (2015, 12, 49, "2015-12-09"),
    ],
)
def test_a_weeklys_number_counts_wednesdays_but_not_new_years_day(year, month, week, day):
    assert str(EXPIRIES.final_settlement_date(Contract("VX", year, month, week))) == day


@pytest.mark.parametrize(
    ("thursday", "expiry"), [("2020-03-12", "2020-03-20"), ("2026-06-11", "2026-06-18")]
)
def test_the_eminis_roll_week(thursday, expiry):
    starts, ends = parse_ts(stamp(thursday, "eve 17:00")), parse_ts(stamp(expiry, "08:30"))
    inside = [EXPIRIES.in_emini_roll_week(ts) for ts in (starts - 1, starts, ends - 1, ends)]
    assert inside == [False, True, True, False]
