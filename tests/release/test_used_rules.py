"""Rules that release 0.1.0 had used up stay so, and can be voided."""

from pathlib import Path

from monitor.journal.checkpoint import Checkpoint
from tests.timeline import Timeline, Twins


def carrying_on(name):
    stored = (Path(__file__).parent / "0.1.0" / f"{name}.checkpoint").read_bytes()
    assert stored.startswith(b"haltmon-checkpoint 1 ")
    day, engine = Timeline(), Checkpoint.decode(stored).engine()
    day.engine = Twins(engine.context.policy, engine.state)
    return day


def test_a_used_level_can_be_voided():
    day = carrying_on("level-2-used")
    day.index("10:00", 1850)
    assert (day.decisions(), len(day.alerts("late_trigger"))) == ([], 1)
    assert day.command("10:01", "void", "director", rule="level_2")["applied"]
    day.index("11:00", 1850)
    assert day.decisions() == ["11:00 halt level_1"]


def test_a_limit_state_with_no_symbol_stands_and_can_be_voided():
    day = carrying_on("emini-at-limit").until("01:30")
    day.command("02:00", "void", rule="emini_limit")
    day.quote("03:00", 22, 22.05)
    assert day.decisions() == ["02:00 resume emini_limit", "03:00 halt price_move_1"]


def test_a_missing_settlement_is_not_alerted_again():
    day = carrying_on("no-settlement").until("02:00")
    assert [each["evidence"]["rule"] for each in day.alerts("missing_reference")] == ["emini_limit"]
    assert day.settle("02:01").of("alert_update", kind="missing_reference", change="cleared")
