import json

from tests.daemon_process import haltmon


def test_a_holiday_shows_the_business_day_that_it_belongs_to():
    day = json.loads(haltmon("calendar", "2016-01-18", "--json").stdout)
    assert day["business_day"] == "2016-01-19"
    assert [(each["kind"], each["start"][:16], each["end"][:16]) for each in day["periods"]] == [
        ("extended", "2016-01-17T23:00", "2016-01-18T16:30"),
        ("extended", "2016-01-18T23:00", "2016-01-19T14:30"),
        ("regular", "2016-01-19T14:30", "2016-01-19T21:15"),
    ]
    assert (day["front_month"], day["final_settlement_date"]) == ("VX/F6", "2016-01-20")


def test_a_bad_date_is_wrong_usage():
    result = haltmon("calendar", "2016-02-30")
    assert result.returncode == 2
    assert "2016-02-30" in result.stderr
