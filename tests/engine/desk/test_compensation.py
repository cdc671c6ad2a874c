import pytest

from monitor.engine.desk.compensation import compensation_deadlines
from monitor.market.calendar import Calendar
from monitor.market.times import parse_ts
from tests.timeline import stamp


@pytest.mark.parametrize(
    ("loss", "notice", "papers"),
    [
        ("2015-12-09 02:00", "2015-12-10", "2015-12-14"),
        # The evening before is the same Business Day.
        ("2015-12-08 18:00", "2015-12-10", "2015-12-14"),
        ("2015-12-11 10:00", "2015-12-14", "2015-12-16"),
        ("2015-12-11 16:30", "2015-12-14", "2015-12-16"),
        ("2015-12-12 10:00", "2015-12-14", "2015-12-16"),
        ("2015-12-24 10:00", "2015-12-28", "2015-12-30"),
        # Over the change to summer time.
        ("2016-03-10 10:00", "2016-03-11", "2016-03-15"),
    ],
)
def test_the_deadlines(loss, notice, papers):
    deadlines = compensation_deadlines(Calendar(), parse_ts(stamp("2015-12-09", loss)))
    assert deadlines == (parse_ts(stamp(notice, "12:00")), parse_ts(stamp(papers, "17:00")))
    assert f"by 12:00 CT on {notice}, and its papers by 17:00 CT on {papers}" in deadlines.text
