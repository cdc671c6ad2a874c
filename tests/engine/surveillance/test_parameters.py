import re
from dataclasses import fields
from pathlib import Path

import pytest

from monitor.engine.surveillance_policy import SurveillancePolicy
from monitor.journal.codec import dump_policy, load_policy
from tests.engine.surveillance.watch import Watch


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"block_minimum": 0}, "block_minimum must be above zero"),
        ({"tas_increment": 0}, "tas_increment must be above zero"),
        ({"tas_range": "0.00001"}, "tas_range has more than four decimals"),
        ({"no_bust_percent": 101}, "no_bust_percent must be from 0 to 100"),
        ({"participation_percent": -1}, "participation_percent is negative"),
        ({"cutoff_seconds": -1}, "cutoff_seconds must be from 0"),
        ({"reasonability": [{"amount": 0}]}, "above zero"),
        ({"reasonability": [{"amount": 1, "up_to": 5}]}, "the last must have none"),
        ({"products": ["ES"]}, "must be CFE's"),
    ],
)
def test_bad_settings_are_named(settings, problem):
    with pytest.raises(ValueError, match=problem):
        load_policy({"surveillance": settings})


def test_settings_are_used_and_survive_a_checkpoint():
    watch = Watch(surveillance={"reasonability": [{"amount": 0.1}], "block_minimum": 50})
    watch.quote("09:00", 17, 17.05)
    assert watch.order("09:01", 17.15) == []
    assert watch.order("09:01", 17.16) == ["price_reasonability"]
    assert watch.trade("09:01", kind="block", quantity=50) == []
    policy = watch.engine.context.policy
    assert load_policy(dump_policy(policy)) == policy


def test_rule_1202_is_for_the_products_named():
    small = {"symbol": "VXM/Z5", "kind": "block"}
    assert Watch().trade("09:00", **small) == []
    assert Watch(surveillance={"products": ["VX", "vm"]}).trade("09:00", **small) == ["block_trade"]
    assert Watch().trade("15:20", 2000, symbol="ESZ5") == []


def test_off():
    watch = Watch(surveillance={"mode": "off"})
    assert watch.trade("15:20") == watch.position("15:20", 60_000) == []


def test_the_manual_lists_every_setting():
    manual = (Path(__file__).parents[3] / "docs/surveillance.md").read_text()
    assert {each.name for each in fields(SurveillancePolicy)} <= set(re.findall(r"`(\w+)`", manual))


def test_a_setting_outranks_the_rule_sets_figure_even_if_it_is_that_of_2015():
    given = {"tas_range": "0.10", "reasonability": [{"amount": 3}], "cutoff_seconds": 1}
    watch = Watch("2026-03-10", rules="cfe-2022", surveillance=given)
    watch.quote("09:00", 19.95, 20, "VX/H6")
    watch.restart()
    assert watch.trade("09:01", 0.11, symbol="VXT/H6") == ["tas_price"]
    assert watch.order("09:01", 23, symbol="VX/H6") == []
    assert watch.order("15:59:59.5", 20, symbol="VX/H6") == ["order_after_cutoff"]


def test_the_first_releases_stored_figures_are_still_the_default():
    bands = [("15", "1"), ("25", "2"), ("35", "3"), ("50", "5"), (None, "7")]
    stored = {
        "reasonability": [{"up_to": up_to, "amount": amount} for up_to, amount in bands],
        "market_order_wait_seconds": 30.0,
        "cutoff_seconds": 1.0,
        "tas_cutoff_seconds": 181.0,
        "tas_range": "0.10",
        "tas_increment": "0.01",
        "block_increment": "0.01",
    }
    assert dump_policy(load_policy({"surveillance": stored})) == dump_policy(load_policy({}))


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"products": ["VX", "UX"]}, "does not cover UX"),
        ({"reasonability": [{"amount": 1}], "reasonability_percent": 5}, "not both"),
    ],
)
def test_settings_that_contradict(settings, problem):
    with pytest.raises(ValueError, match=problem):
        load_policy({"rules": "cfe-2026", "surveillance": settings})
