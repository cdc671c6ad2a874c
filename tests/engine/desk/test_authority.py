"""Who may give each command, and what a refusal or a retry leaves behind."""

from dataclasses import replace

import orjson
import pytest

from monitor.engine.desk.actions import LEAST_ROLE
from monitor.journal.codec import dump_state, load_state
from tests.timeline import Timeline

ROLES = ["intruder", "viewer", "staff", "senior", "director"]
# Each action, with the least role for it and arguments that `busy_night` accepts.
COMMANDS = {
    "ack": ("staff", {"alert": "proposal"}),
    "unack": ("staff", {"alert": "seen"}),
    "note": ("staff", {"alert": "seen", "text": "looking"}),
    "shelve": ("staff", {"alert": "seen", "minutes": 5}),
    "unshelve": ("staff", {"alert": "seen"}),
    "disposition": ("staff", {"alert": "finding", "disposition": "no_action"}),
    "pin": ("staff", {"text": "call CME at 06:00"}),
    "unpin": ("staff", {"note": "n1"}),
    "take_over": ("staff", {"notes": ["n1"]}),
    "notice": ("staff", {"text": "trade 7", "subject": "bust"}),
    "set_settlement": ("staff", {"symbol": "VX/Z5", "price": 18, "date": "2015-12-08"}),
    "set_close": ("staff", {"value": 2000, "date": "2015-12-08"}),
    "halt": ("senior", {"product": "VX", "minutes": 5}),
    "resume": ("senior", {"product": "VXM"}),
    "extend": ("senior", {"product": "VXM", "rule": "manual", "minutes": 5}),
    "waive": ("senior", {"rule": "price_move"}),
    "restore": ("senior", {"rule": "emini_limit"}),
    "void": ("senior", {"rule": "price_move_1"}),
    "set_price_limits": ("senior", {"above": 50, "below": 20}),
    "set_thresholds": ("senior", {"first": 6, "second": 9}),
    "confirm": ("senior", {"rule": "price_move"}),
    "decline": ("senior", {"rule": "price_move"}),
    "set_hours": ("senior", {"regular": "08:30-12:00", "extended": ["eve 17:00-08:30"]}),
    "fast_market": ("senior", {"product": "VX", "on": True}),
    "set_reasonability": ("senior", {"amount": 3}),
    "set_levels": ("director", {"level1": 1900, "level2": 1800, "level3": 1700}),
}
HOSTILE = [None, True, -1, 0, 2**64 - 1, 1e308, 1e-300, "", "NaN", "x" * 3000, "\0", [], [[]], {}]


def busy_night():
    """A night on which each command has something to act on."""
    day = Timeline(desk={"halt": "confirm"}).settle()
    day.command("01:59", "halt", product="VXM", minutes=30)
    day.command("01:59", "waive", rule="emini_limit")
    seen = day.alerts("discretion")[0]["id"]
    day.command("01:59", "ack", alert=seen)
    day.command("01:59", "shelve", alert=seen, minutes=30)
    day.quote("02:00", 22, 22.05)
    day.command("02:00", "pin", text="VXM is halted")
    day.send("02:00", "order", id="o1", symbol="VX/Z5", side="buy", order_type="market", quantity=1)
    return day, {
        "finding": day.of("finding")[0]["id"],
        "seen": seen,
        "proposal": day.alerts("halt_proposed")[0]["id"],
    }


def prepared(action):
    if action == "set_price_limits":
        return Timeline(rules="cfe-2022").settle().until("02:00"), dict(COMMANDS[action][1])
    day, alerts = busy_night()
    arguments = dict(COMMANDS[action][1])
    if "alert" in arguments:
        arguments["alert"] = alerts[arguments["alert"]]
    return day, arguments


def all_but_refusals(day):
    state = load_state(dump_state(day.engine.state))
    alerts = {key: each for key, each in state.alerts.items() if each.kind != "command_refused"}
    return replace(state, alerts=alerts, commands={}, crowded=None)


def test_the_table_has_every_command():
    assert COMMANDS.keys() == LEAST_ROLE.keys()


@pytest.mark.parametrize("action", COMMANDS)
def test_each_role_against_each_command(action):
    for role in ROLES:
        day, arguments = prepared(action)
        before, alerted = all_but_refusals(day), len(day.alerts("discretion"))
        result = day.command("02:00", action, role, **arguments)
        allowed = ROLES.index(role) >= ROLES.index(COMMANDS[action][0])
        assert result["applied"] == allowed, result["message"]
        assert len(day.alerts("command_refused")) == (not allowed)
        if not allowed:
            assert all_but_refusals(day) == before
        elif COMMANDS[action][0] != "staff":
            [alert] = day.alerts("discretion")[alerted:]
            assert alert["text"].startswith(f"{role}-1") and ": a reason" in alert["text"]


@pytest.mark.parametrize("action", [name for name in COMMANDS if COMMANDS[name][0] != "staff"])
def test_discretion_needs_a_reason(action):
    day, arguments = prepared(action)
    for reason in (None, "  "):
        result = day.command("02:00", action, "director", **arguments, reason=reason)
        assert (result["applied"], result["message"]) == (False, f"{action} needs a reason")


@pytest.mark.parametrize("action", COMMANDS)
def test_a_hostile_argument_is_applied_or_refused_whole(action):
    day, arguments = prepared(action)
    before = all_but_refusals(day)
    for name in (*arguments, "reason"):
        for value in HOSTILE:
            result = day.command("02:00", action, "director", **{**arguments, name: value})
            assert orjson.loads(orjson.dumps(day.records)) == day.records
            if result["applied"]:
                assert load_state(dump_state(day.engine.state)) == day.engine.state
                day, _ = prepared(action)
            else:
                assert all_but_refusals(day) == before


def test_an_unknown_action_is_refused():
    assert "unknown action" in Timeline().command("02:00", "_alert", "director")["message"]


def test_a_retry_is_not_applied_twice_even_after_a_restart():
    day = Timeline()
    day.command("02:00", "halt", minutes=10)
    first = day.command("02:01", "extend", minutes=5, id="c1")
    again = day.restart().command("02:02", "extend", minutes=5, id="c1")
    assert (again["applied"], again["duplicate"]) == (True, True)
    assert again["message"] == first["message"]
    assert day.until("03:00").decisions()[1:] == ["02:01 extend manual", "02:15 resume manual"]


def test_one_users_id_does_not_swallow_anothers_command():
    day = Timeline()
    day.command("02:00", "halt", id="c1")
    day.command("02:01", "resume", id="c1", user="senior-2")
    assert day.decisions() == ["02:00 halt manual", "02:01 resume manual"]
