"""Undoing a false trigger, commands about holds that have changed, and changes made in advance."""

import pytest

from monitor.engine.board import product_statuses
from tests.timeline import Timeline


@pytest.fixture
def day():
    return Timeline().settle().close("eve 15:21")


def halts(day):
    return [line for line in day.decisions() if "halt" in line]


def seen(day):
    return [hold["version"] for hold in product_statuses(day.engine)[0]["holds"]]


def test_a_void_lifts_every_products_hold_and_states_the_deadlines(day):
    day.index("09:00", 1500)
    result = day.command("09:05", "void", "director", rule="level_3")
    lifts = day.of("decision", action="resume")
    assert len(lifts) == len(day.engine.context.products) and all(each["voided"] for each in lifts)
    for text in (result["message"], day.alerts("discretion")[0]["text"]):
        assert "12:00 CT on 2015-12-10" in text and "17:00 CT on 2015-12-14" in text


def test_a_void_gives_back_only_what_its_own_firing_used(day):
    day.index("09:00", 1850)
    day.index("10:00", 1500)
    day.command("10:01", "void", "director", rule="level_3")
    day.index("11:00", 1850)
    day.index("12:00", 1700)
    assert halts(day)[2:] == ["12:00 halt level_2"]


def test_only_data_stamped_after_the_void_fires_again(day):
    day.index("09:00", 1850)
    day.command("09:01", "void", "director", rule="level_1")
    day.index("09:01", 1850)
    day.close("09:02", 2001)
    assert (halts(day), day.alerts("late_trigger")) == (["09:00 halt level_1"], [])
    day.index("09:03", 1850)
    assert halts(day)[1:] == ["09:03 halt level_1"]


def test_voiding_one_level_drops_no_deeper_one(day):
    for when, value in (("09:00", 1850), ("09:19:58", 1870), ("09:19:59", 1590)):
        day.index(when, value)
    day.command("09:20", "void", "director", rule="level_1")
    assert halts(day.until("09:21"))[1:] == ["09:20:01 halt level_3"]


@pytest.mark.parametrize("rule", ["emini_limit", "level_1", "price_move_1"])
def test_data_stamped_after_a_void_fires_again_even_if_it_arrives_first(day, rule):
    hour = "09" if rule == "level_1" else "02"
    for when in ("00", "30:05"):
        if rule == "emini_limit":
            day.emini(f"{hour}:{when}", "limit_bid")
        elif rule == "level_1":
            day.index(f"{hour}:{when}", 1850)
        else:
            day.quote(f"{hour}:{when}", 22, 22.05)
    day.command(f"{hour}:30", "void", "director", rule=rule)
    assert halts(day) == [f"{hour}:00 halt {rule}", f"{hour}:30:05 halt {rule}"]


def test_the_first_threshold_comes_back_even_after_the_second_has_fired(day):
    day.quote("02:00", 23, 23.05)
    day.quote("02:20", 26, 26.05)
    day.command("02:21", "void", rule="price_move_1")
    day.quote("02:40", 22, 22.05)
    day.quote("03:00", 26, 26.05)
    assert halts(day)[2:] == ["02:40 halt price_move_1"]


def test_a_void_tells_of_the_triggers_that_the_false_firing_hid(day):
    day.emini("01:00", "limit_bid")
    day.emini("01:01", "normal")
    for when, bid in (("02:00", 17), ("02:01", 23), ("02:02", 17)):
        day.quote(when, bid, bid + 0.05)
    day.command("02:05", "void", rule="emini_limit")
    for when, value in (("09:00", 1700), ("09:05", 1850), ("09:06", 1900)):
        day.index(when, value)
    day.command("09:10", "void", "director", rule="level_2")
    hidden = [each["evidence"]["rule"] for each in day.alerts("late_trigger")]
    assert hidden == ["price_move_1", "level_1"]


def test_a_run_of_false_values_hides_nothing(day):
    for when in ("09:00", "09:01", "09:02"):
        day.index(when, 1700)
    day.command("09:10", "void", "director", rule="level_2")
    assert day.alerts("late_trigger") == []


def test_a_halt_proposed_after_a_decline_was_given_stands():
    day = Timeline(desk={"halt": "confirm"}).settle()
    day.quote("02:00:10", 23, 23.05)
    assert not day.command("02:00:05", "decline")["applied"]


def test_a_true_limit_state_earlier_in_the_night_keeps_price_moves_off(day):
    for when, state in (("01:00", "limit_bid"), ("01:05", "normal"), ("02:00", "limit_bid")):
        day.emini(when, state)
    day.command("02:05", "void", rule="emini_limit")
    day.quote("03:00", 22, 22.05)
    assert len(halts(day)) == 2


def test_a_level_3_hold_from_the_day_before_can_be_voided_while_it_stands():
    day = Timeline(level_3_until="next_regular_open").close()
    day.index("14:00", 1500)
    assert day.command("18:00", "void", "director", rule="level_3")["applied"]
    assert day.decisions()[1:] == ["18:00 resume level_3"]


def test_nothing_is_voided_that_has_not_fired_or_that_fired_after_the_command(day):
    assert "has not fired" in day.command("01:00", "void", rule="price_move_1")["message"]
    day.quote("02:00", 22, 22.05)
    assert "Look again" in day.command("01:59", "void", rule="price_move_1")["message"]


@pytest.mark.parametrize(("void", "rule"), [(True, "price_move_1"), (False, "price_move_2")])
def test_a_declined_trigger_is_used_up_unless_it_is_voided(void, rule):
    day = Timeline(desk={"halt": "confirm"}).settle()
    day.quote("01:00", 26, 26.05)
    day.command("01:00:10", "decline", void=void)
    day.quote("02:00", 26, 26.05)
    assert day.until("02:01").decisions() == [f"02:00:30 halt {rule}"]


def test_a_level_reached_after_a_hold_that_was_cut_short_alerts_once(day):
    day.index("09:00", 1500)
    day.command("09:01", "resume", "director", product="all")
    for when in ("10:00", "10:10", "10:20"):
        day.index(when, 1850)
    assert [(day.when(each), each["severity"]) for each in day.alerts("late_trigger")] == [
        ("10:00", "critical")
    ]


def test_a_resume_must_list_exactly_the_holds_that_stand(day):
    day.command("01:00", "halt")
    before = seen(day)
    day.emini("01:01", "limit_offered")
    for holds in (before, [], [*seen(day), "gone"], "x"):
        assert not day.command("01:02", "resume", holds=holds)["applied"]
    assert day.command("01:03", "resume", holds=seen(day), rule="manual")["applied"]
    assert day.decisions()[2:] == ["01:03 release manual"]


def test_two_seniors_who_each_add_ten_minutes_add_ten(day):
    day.quote("03:00", 22, 22.05)
    holds = seen(day)
    assert day.command("03:01", "extend", minutes=10, holds=holds)["applied"]
    for action in ("extend", "resume"):
        refused = day.command("03:02", action, minutes=10, holds=holds, user="senior-2")
        assert "extended" in refused["message"] and not refused["applied"]
    assert day.command("03:03", "extend", minutes=1, holds=seen(day), user="senior-2")["applied"]
    assert day.until("04:00").decisions()[-1] == "03:26 resume price_move_1"


def test_a_change_for_the_next_business_day_waits_for_it(day):
    result = day.command("01:00", "set_thresholds", first=2, business_day="2015-12-10")
    assert "lapses at 15:15:00 CT on 2015-12-10" in result["message"]
    assert not day.command("01:00", "waive", rule="price_move", business_day="2015-12-11")[
        "applied"
    ]
    day.quote("02:00", 20, 20.05)
    day.restart().settle("15:20", date="2015-12-09").quote("16:00", 20, 20.05)
    assert day.decisions() == ["16:00 halt price_move_1"]


def test_price_reasonability_can_be_set_in_advance(day):
    day.command("09:00", "set_reasonability", amount=0.1, business_day="next")
    for when in ("09:01", "16:00"):
        day.quote(when, 17, 17.05)
        day.send(when, "order", id=when, symbol="VX/Z5", side="buy", price=17.5)
    assert [each["evidence"]["id"] for each in day.of("finding")] == ["16:00"]


def test_a_change_that_arrives_after_its_business_day_is_not_applied_to_the_next(day):
    refused = day.until("15:15:01").command("15:14:59", "waive", rule="price_move")
    assert "has ended" in refused["message"]


def test_no_change_of_hours_turns_rule_417a_off_while_vx_trades(day):
    day.command("07:00", "set_hours", regular="none", extended=["eve 15:30-15:15"])
    day.index("09:00", 1850)
    assert day.decisions() == ["09:00 halt level_1"]
