"""The market's gauges, from an engine's state."""

import math
from types import SimpleNamespace

import pytest
from prometheus_client import generate_latest

from monitor.daemon.metrics.board import board_metrics
from monitor.engine.board import board
from tests.daemon.metrics.samples import Samples
from tests.timeline import Timeline


def gauges(day=None):
    view = board(day.engine) if day else {}
    products = (day or Timeline()).engine.context.products
    registry = SimpleNamespace(collect=lambda: board_metrics(view, products))
    return Samples(generate_latest(registry).decode())


@pytest.fixture
def day():
    return Timeline().settle(price=17).close("eve 15:25")


def test_distances_to_the_first_threshold(day):
    day.quote("01:00", 20, 20.05)
    shown = gauges(day)
    assert shown.set("price_points") == {
        "feed=vx,kind=bid": 20,
        "feed=vx,kind=ask": 20.05,
        "feed=vx,kind=settlement": 17,
        "feed=index,kind=prior_close": 2000,
    }
    assert shown["trigger_price_points{feed=vx,trigger=lower}"] == 12
    assert shown.set("trigger_distance_points") == {
        "feed=vx,trigger=upper": 2,
        "feed=vx,trigger=lower": 8.05,
    }
    assert shown.set("session_period") == {"period=extended": 1}
    assert shown.set("rule_armed") == {"rule=price_move_1": 1}
    assert shown.set("rule_blind") == {"rule=emini_limit": 1}
    assert shown.set("halted") == {}


def test_a_halt_counts_down_and_waits_to_be_acknowledged():
    day = Timeline().settle("02:00").close("02:00")
    day.emini("02:00", "normal")
    day.quote("02:00", 22.15, 22.2)
    shown = gauges(day.until("02:04"))
    assert shown.set("halted") == {"product=VX,rule=price_move_1": 1}
    assert shown["product_state{product=VX,state=halted}"] == 1
    assert shown["product_state{product=VX,state=trading}"] == 0
    assert shown.set("halt_remaining_seconds") == {"product=VX": 660}
    assert shown["trigger_price_points{feed=vx,trigger=upper}"] == 25
    assert shown["unacknowledged_halt_age_seconds"] == 240
    assert shown["unacknowledged_alerts{severity=critical}"] == 1

    day.command("02:05", "ack", alert=day.alerts("halt")[0]["id"])
    shown = gauges(day)
    assert shown["unacknowledged_halt_age_seconds"] == 0
    assert shown["unacknowledged_alerts{severity=critical}"] == 0
    assert shown["open_alerts{severity=critical}"] == 1


def test_a_hold_with_no_known_end_hides_the_countdown(day):
    day.quote("02:00", 22.15, 22.2)
    day.emini("02:01", "limit_offered")
    shown = gauges(day)
    assert len(shown.set("halted")) == 2
    assert math.isnan(shown["halt_remaining_seconds{product=VX}"])


def test_a_passed_level_is_at_a_negative_distance(day):
    day.index("09:00", 1850)
    shown = gauges(day)
    distances = [shown[f"trigger_distance_points{{feed=index,trigger=level_{n}}}"] for n in "123"]
    assert distances == [-10, 110, 250]
    assert len(shown.set("halted")) == len(day.engine.context.products)


def test_a_feed_is_stale_only_while_it_is_expected(day):
    day.quote("01:00", 18, 18.05)
    shown = gauges(day.until("01:03"))
    assert shown.set("feed_age_seconds") == {"feed=vx": 180}
    assert shown.set("feed_stale") == shown.set("feed_expected") == {"feed=vx": 1}
    assert gauges(day.until("15:20")).set("feed_stale") == {}


@pytest.mark.parametrize("rules", ["cfe-2015", "cfe-2022"])
def test_a_settlement_is_missing_until_it_comes(rules):
    day = Timeline(rules=rules)
    day.emini("01:00", "normal")
    day.quote("01:00", 18, 18.05)
    assert gauges(day.until("01:01")).set("reference_missing") == {"data=settlement": 1}
    assert gauges(day.settle("01:02")).set("reference_missing") == {}


def test_doubtful_data_and_voids_are_shown(day):
    day.quote("01:00", 26, 20)
    day.quote("01:01", 23, 23.05)
    day.command("01:02", "void", rule="price_move_1")
    day.quote("01:03", 999, None)
    shown = gauges(day)
    assert shown.set("doubtful_events") == {"reason=no_market": 1, "reason=out_of_scale": 1}
    assert shown.set("voided_today") == {"rule=price_move_1": 1}
    assert (shown["suspect_values"], shown["rule_blind{rule=price_move_1}"]) == (1, 1)


def test_the_price_limit_rule_is_blind_without_its_settlement():
    day = Timeline(rules="cfe-2022")
    day.quote("01:00", 18, 18.05)
    assert gauges(day)["rule_blind{rule=price_limit}"] == 1
    assert gauges(day.settle("01:00:30"))["rule_blind{rule=price_limit}"] == 0


def test_a_proposal_is_no_halt():
    day = Timeline(desk={"halt": "confirm"}).settle(price=17)
    day.quote("02:00", 22.15, 22.2)
    shown = gauges(day)
    assert (shown["proposed_halts"], shown.set("halted")) == (1, {})


def test_without_a_board_the_same_series_say_nothing(day):
    day.quote("02:00", 22.15, 22.2)
    empty = gauges()
    assert {key.partition("{")[0] for key in gauges(day).keys() ^ empty.keys()} == {"contract_info"}
    assert all(value == 0 or math.isnan(value) for value in empty.values())
    assert math.isnan(empty["price_points{feed=vx,kind=bid}"])
