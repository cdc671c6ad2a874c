"""Options on VX futures, and each product's own hold length and hours."""

import pytest

from monitor.engine.board import product_statuses
from tests.timeline import Timeline


@pytest.fixture
def day():
    bonds = {"IBHY": {"hours": "08:30-15:00"}, "ZZ": {"decline_minutes": 20}}
    return Timeline("2026-07-07", rules="cfe-2026", product=bonds).close()


def test_options_are_halted_from_the_first_hold_on_vx_to_the_last(day):
    day.command("09:00", "halt", minutes=30)
    assert not day.command("09:05", "resume", product="UX")["applied"]
    day.command("09:10", "extend", minutes=5)
    assert day.until("10:00").decisions("UX") == [
        "09:00 halt underlying",
        "09:35 resume underlying",
    ]


def test_rule_417a_holds_each_product_for_its_own_length(day):
    day.index("09:00", 1850)
    day.until("10:00")
    ends = {product: day.decisions(product)[1:] for product in ("VX", "UX", "IBHY", "ZZ")}
    assert ends == {
        "VX": ["09:10 resume level_1"],
        "UX": ["09:10 resume level_1"],
        "IBHY": ["09:15 resume level_1"],
        "ZZ": ["09:20 resume level_1"],
    }


def test_a_halt_in_vx_that_outlasts_a_level_keeps_the_options_halted(day):
    day.index("09:00", 1850)
    day.command("09:05", "halt")
    day.command("09:20", "resume", product="all")
    assert day.decisions("UX")[1:] == [
        "09:05 halt underlying",
        "09:10 release level_1",
        "09:20 resume underlying",
    ]


@pytest.mark.parametrize(
    ("business_day", "when", "state"),
    [
        ("2026-07-07", "08:29", "closed"),
        ("2026-07-07", "14:59", "trading"),
        ("2026-07-07", "15:00", "closed"),
        ("2026-11-27", "11:59", "trading"),
        ("2026-11-27", "12:00", "closed"),
    ],
)
def test_the_options_have_hours_of_their_own(business_day, when, state):
    day = Timeline(business_day, rules="cfe-2026").until(when)
    states = {each["product"]: each["state"] for each in product_statuses(day.engine)}
    assert (states["VX"], states["UX"]) == ("trading", state)
