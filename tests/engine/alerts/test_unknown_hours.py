import pytest

from tests.timeline import Timeline


def warned_on(start, end, **configuration):
    day = Timeline(**configuration)
    day.send(start, "heartbeat")
    return [each["business_day"][5:] for each in day.until(end).alerts("unknown_hours")]


def test_the_desk_is_warned_each_business_day_of_the_week_before():
    days = warned_on("2028-04-05 09:00", "2028-04-18 09:00")
    assert days == ["04-07", "04-10", "04-11", "04-12", "04-13", "04-17"]


@pytest.mark.parametrize(("start", "days"), [("02:00", ["04-17"]), ("08:30", [])])
def test_a_start_on_the_day_is_warned_while_there_may_be_a_session(start, days):
    assert warned_on(f"2028-04-14 {start}", "2028-04-17 09:00") == days


def test_known_hours_need_no_warning():
    assert warned_on("2027-03-22 09:00", "2027-03-26 09:00") == []
    closed = [{"date": "2028-04-14", "kind": "closed"}]
    assert warned_on("2028-04-10 09:00", "2028-04-14 09:00", calendar=closed) == []
