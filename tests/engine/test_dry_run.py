"""A dry run says what the command then does."""

import pytest

from monitor.engine.core import Engine
from monitor.engine.dry_run import dry_run
from monitor.journal.codec import dump_state, load_state
from monitor.market.reading import read_event
from tests.timeline import Timeline, stamp


def tried(day, when, action, role="senior", **fields):
    envelope = {"type": "command", "ts": stamp(day.day, when), "user": f"{role}-1", "role": role}
    spare = Engine(day.engine.context.policy, load_state(dump_state(day.engine.state)))
    return dry_run(spare, read_event({**envelope, "action": action, "reason": "why", **fields}))


def changes(answer):
    return {each.name: (each.old, each.new) for each in answer.changes}


@pytest.fixture
def night():
    day = Timeline().close("eve 15:10").settle()
    day.emini("01:00", "normal")
    day.quote("01:00", 19, 19.05)
    return day


def test_an_extension_gives_both_ends_and_the_holds_to_send(night):
    night.quote("03:00", 22, 22.05)
    night.command("03:00:30", "halt", product="OV")
    answer = tried(night, "03:01", "extend", minutes=10)
    assert changes(answer) == {"End of the price_move_1 hold on VX": ("03:15:00 CT", "03:25:00 CT")}
    assert answer.effects == ["Keeps VX halted (price_move_1) until 03:25:00 CT"]
    assert night.command("03:01", "extend", minutes=10, holds=answer.holds)["applied"]
    stale = tried(night, "03:02", "extend", "director", minutes=10, holds=answer.holds)
    assert (stale.would_apply, stale.needs_role, stale.changes) == (False, None, [])
    assert stale.holds != answer.holds


def test_a_mistyped_close_is_seen_to_halt_everything(night):
    night.index("09:00", 1995)
    answer = tried(night, "09:01", "set_close", "staff", value=2200)
    assert changes(answer)["S&P 500 close of 2015-12-08"] == ("2000.00", "2200.00")
    assert answer.would_apply
    night.command("09:01", "set_close", "staff", value=2200)
    count = len(night.of("decision", action="halt"))
    assert count > 10
    assert answer.effects[0] == f"Halts {count} products now (level_1), until 09:16:00 CT"


def test_a_senior_learns_that_a_director_is_needed_and_what_would_follow(night):
    night.index("09:00", 1859)
    for action, fields in (("resume", {}), ("void", {"rule": "level_1"})):
        answer = tried(night, "09:01", action, **fields)
        assert (answer.would_apply, answer.needs_role) == (False, "director")
        assert "only a director" in answer.message
        assert answer.effects[0].startswith("Resumes ")


def test_what_falls_due_first_is_not_taken_for_an_effect(night):
    night.quote("03:00", 22, 22.05)
    answer = tried(night, "03:20", "fast_market")
    assert changes(answer) == {"Fast markets": ("none", "VX")}
    assert answer.effects == ["Halts and resumes nothing now"]


@pytest.mark.parametrize(
    ("action", "fields", "name", "old", "new"),
    [
        ("set_thresholds", {"first": 6}, "Thresholds", "5.00, 8.00", "6.00, 8.00"),
        (
            "set_thresholds",
            {"first": 6, "business_day": "next"},
            "Thresholds on Business Day 2015-12-10",
            "5.00, 8.00",
            "6.00, 8.00",
        ),
        ("waive", {"rule": "price_move"}, "Waived", "none", "price_move"),
        ("halt", {"product": "ov"}, "End of the manual hold on OV", "no hold", "no set end"),
        (
            "set_settlement",
            {"symbol": "VX/Z5", "price": 17.5},
            "VX/Z5 triggers at",
            "12.00 and 22.00",
            "12.50 and 22.50",
        ),
        (
            "set_settlement",
            {"symbol": "VX/F6", "price": 18},
            "VX/F6 settlement of 2015-12-08",
            "none",
            "18.00",
        ),
    ],
)
def test_old_and_new_values(night, action, fields, name, old, new):
    assert changes(tried(night, "02:00", action, **fields))[name] == (old, new)


@pytest.mark.parametrize(
    ("action", "fields", "said"),
    [
        ("set_hours", {"regular": "08:30-12:15"}, "regular Wed 08:30 to Wed 12:15"),
        ("set_reasonability", {"amount": 3}, "3.00"),
        ("set_levels", {"level1": 1850, "level2": 1700, "level3": 1610}, "1850.00, 1700.00"),
    ],
)
def test_every_other_parameter_shows_its_new_value(night, action, fields, said):
    assert said in tried(night, "02:00", action, "director", **fields).changes[0].new
