"""`haltmon calendar` against what CFE did, and against what Cboe has announced."""

import csv
import json
import re
from datetime import date, timedelta

import pytest

from monitor.cli.calendar import calendar
from monitor.config.holiday_file import read_holiday_file
from monitor.market.times import in_chicago, parse_ts


@pytest.fixture
def shown(capsys):
    def shown(day):
        """The Business Day that the command gives, and its periods."""
        calendar(str(day), as_json=True)
        answer = json.loads(capsys.readouterr().out)
        return date.fromisoformat(answer["business_day"]), [
            (each["kind"], *(in_chicago(parse_ts(each[end])) for end in ("start", "end")))
            for each in answer["periods"]
        ]

    return shown


def test_every_holiday_of_2017_to_2026(sample_data, shown):
    def kind(day):
        business_day, periods = shown(day)
        ends = {kind: f"{end:%R}" for kind, _, end in periods if end.date() == day}
        if business_day != day:
            return f"holiday_session_to_{ends['extended']}" if ends else "closed"
        if "regular" not in ends:
            return f"business_day_ends_{ends['extended']}"
        return "normal" if ends["regular"] >= "15:00" else f"early_close_{max(ends.values())}"

    rows = csv.DictReader((sample_data / "cfe_holidays_2017_2026.csv").read_text().splitlines())
    real = {date.fromisoformat(row["date"]): row["kind"] for row in rows}
    assert len(real) == 122
    assert {day: kind(day) for day in real} == real


def test_every_row_of_cboes_file(sample_data, shown):
    path = sample_data / "cboe_futures_holidays.csv"
    rows = list(csv.reader(path.read_text().partition("##\n")[2].splitlines()))[1:]
    assert len(rows) == 23
    for _, text, regular, extended in rows:
        day = date.fromisoformat(text)
        business_day, periods = shown(day)
        hours = [f"{start:%T} - {end:%T}" for kind, start, end in periods if kind == "regular"]
        assert (hours[0] if business_day == day else "None") == regular
        nights = " and ".join(
            f"{start:%I:%M %p (%a)} to {end:%I:%M %p (%a)}"
            for _, start, end in periods
            if start.date() != end.date() and end.date() <= day + timedelta(days=1)
        )
        assert (re.sub(r"\b0(\d:)", r"\1", nights) or "None") == extended
    assert read_holiday_file(path).overrides == ()
