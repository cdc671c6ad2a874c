"""Batch boundaries, idle ticks, restarts and the fast path never change the output."""

from random import Random

from monitor.engine.core import Engine
from monitor.engine.rulesets import HOLD_RULES
from monitor.journal.codec import dump_state, load_state
from tests.engine.properties import check_output, check_stream
from tests.engine.streams import policy_from, stream


def test_the_properties_hold_on_streams_that_reach_every_decision():
    records = [record for seed in range(60) for record in check_stream(seed)]
    decisions = [each for each in records if each["type"] == "decision"]
    assert {each["rule"] for each in decisions} == set(HOLD_RULES)
    assert {each["action"] for each in decisions} == {"halt", "release", "resume", "extend"}
    kinds = {each["kind"] for each in records if each["type"] == "alert"}
    assert kinds >= {"halt_proposed", "resume_due", "waived_trigger", "price_limit"}


def test_the_streams_take_the_fast_path(monkeypatch):
    policy, events = stream(0)
    engine, slow = Engine(policy), []
    apply = engine._apply
    monkeypatch.setattr(engine, "_apply", lambda event: (slow.append(event), apply(event)))
    engine.apply_all(events)
    assert 0 < len(slow) < len(events)


def test_decisions_stay_well_formed_across_changes_of_policy():
    for seed in range(20):
        (policy, events), random = stream(seed), Random(seed)
        engine, records = Engine(policy), []
        for start in range(0, len(events), 10):
            records += engine.apply_all(events[start : start + 10])
            engine = Engine(policy_from(random), load_state(dump_state(engine.state)))
            records += engine.review()
        # A hold's published end depends on who resumes, and that has just been changed.
        check_output([{**each, "until": None} for each in records], engine.state)


def test_a_checkpoint_never_holds_a_stale_copy_of_an_alert_or_a_hold():
    for seed in range(10):
        policy, events = stream(seed)
        engine = Engine(policy)
        for event in events:
            engine.apply(event)
            assert load_state(dump_state(engine.state)) == engine.state
