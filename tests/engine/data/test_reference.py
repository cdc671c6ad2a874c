"""Checks on settlements and closes, from the feed and from the desk."""

import pytest

from monitor import InvalidInput
from tests.timeline import Timeline


@pytest.mark.parametrize(("price", "warnings"), [(21, 0), (21.05, 1), (19, 0), (18.95, 1)])
@pytest.mark.parametrize("later", [None, ("eve 15:10", 30, None), ("eve 15:30", 30, 30.1)])
def test_a_settlement_far_from_its_days_last_midpoint_is_suspect(price, warnings, later):
    day = Timeline()
    day.quote("eve 15:09", 19.95, 20.05)
    if later:
        day.quote(*later)
    alerts = day.settle("eve 15:40", price).alerts("suspect_data")
    assert [each["severity"] for each in alerts] == ["warning"] * warnings


@pytest.mark.parametrize(("value", "warnings"), [(2020, 0), (2020.01, 1)])
def test_a_close_far_from_its_days_last_value_is_suspect_and_is_used(value, warnings):
    day = Timeline()
    day.index("eve 15:00", 2000)
    day.index("08:31", 1990)
    day.close("08:32", value).index("09:00", 1870)
    assert len(day.alerts("suspect_data")) == warnings
    assert day.decisions() == ["09:00 halt level_1"]


def test_a_closing_price_stamped_before_its_date_is_rejected():
    with pytest.raises(InvalidInput, match="had not begun"):
        Timeline().settle("eve 23:59", date="2015-12-09")


def test_the_desks_close_outranks_the_feeds():
    day = Timeline().close(value=2100)
    day.command("08:10", "set_close", "staff", value=2000)
    day.close("08:20", 2100).index("09:00", 1900)
    assert day.decisions() == []
    assert "stays in use" in day.alerts("suspect_data")[0]["text"]


@pytest.mark.parametrize(
    ("action", "arguments", "forcer"),
    [
        ("set_settlement", {"symbol": "VX/Z5", "price": 170}, "senior"),
        ("set_settlement", {"symbol": "VX/X5", "price": 17}, "senior"),
        ("set_close", {"value": 200}, "director"),
        ("set_levels", {"level1": 1860, "level2": 1740, "level3": 160}, "director"),
    ],
)
@pytest.mark.parametrize("has_market", [False, True])
def test_an_unlikely_entry_needs_force(action, arguments, forcer, has_market):
    day = Timeline().settle().close()
    if has_market:
        day.quote("09:00", 17, 17.05)
        day.index("09:00", 2000)
    assert "may add force" in day.command("09:01", action, "director", **arguments)["message"]
    junior = {"senior": "staff", "director": "senior"}[forcer]
    assert not day.command("09:01", action, junior, force=True, **arguments)["applied"]
    assert day.command("09:01", action, forcer, force=True, **arguments)["applied"]


def test_a_correction_shows_a_move_that_is_over():
    day = Timeline().settle(price=19)
    for when, bid in (("01:00", 19), ("01:01", 22.1), ("01:02", 19), ("01:03", 19.5)):
        day.quote(when, bid, bid + 0.05)
    day.settle("02:00", 17)
    [alert] = day.alerts("late_trigger")
    assert (day.decisions(), alert["severity"], alert["evidence"]["price"]) == (
        [],
        "critical",
        "22.10",
    )


def test_a_close_that_comes_late_shows_a_level_that_is_over():
    day = Timeline().close(value=20000)
    day.index("09:00", 1850)
    day.index("09:01", 1990)
    assert day.close("09:30").decisions() == []
    assert [each["evidence"]["rule"] for each in day.alerts("late_trigger")] == ["level_1"]
