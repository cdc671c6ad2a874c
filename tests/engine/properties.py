"""What must hold for any stream of events."""

from dataclasses import replace
from random import Random

import orjson

from monitor.engine.core import Engine
from monitor.journal.codec import dump_state, load_state
from monitor.market.times import ts_text
from tests.engine.streams import stream


def one_by_one(policy, events):
    engine = Engine(policy)
    return [record for event in events for record in engine.apply(event)], engine.state


def in_one_batch(policy, events):
    engine = Engine(policy)
    return engine.apply_all(events), engine.state


def interrupted(policy, events, random):
    """In random batches, with idle ticks and restarts between them."""
    engine, records, events = Engine(policy), [], list(events)
    while events:
        size = random.choice((1, 1, 2, 5, 20))
        records += engine.apply_all(events[:size])
        del events[:size]
        if random.random() < 0.5:
            engine = Engine(policy, load_state(dump_state(engine.state)))
            records += engine.review()
        if events and 0 < engine.state.now < events[0].ts and random.random() < 0.5:
            records += engine.advance(random.randint(engine.state.now, events[0].ts))
    return records, engine.state


def check_output(records, state):
    assert orjson.loads(orjson.dumps(records)) == records
    assert load_state(dump_state(state)) == state
    decisions = [each for each in records if each["type"] == "decision"]
    assert [each["seq"] for each in decisions] == list(range(1, len(decisions) + 1))
    published = [each for each in records if each["type"] in ("decision", "alert")]
    assert [each["ts"] for each in published] == sorted(each["ts"] for each in published)
    assert len({each["id"] for each in published}) == len(published)

    standing = {}
    for each in decisions:
        holds = standing.setdefault(each["product"], {})
        hold = each["id"] if each["action"] == "halt" else each["evidence"]["halt"], each["rule"]
        assert (hold in holds) == (each["action"] != "halt")
        if each["action"] in ("halt", "extend"):
            assert each["until"] is None or each["until"] > each["ts"]
            holds[hold] = each["until"]
            continue
        until = holds.pop(hold)
        assert each["action"] == ("release" if holds else "resume")
        assert until is None or each["ts"] == until or "user" in each["evidence"]
    left = {(product, *hold) for product, holds in standing.items() for hold in holds}
    assert left == {(hold.product, hold.id, hold.rule) for hold in state.holds}
    assert all(hold.until is None or hold.until > state.now for hold in state.holds)
    assert all(each["ts"] <= ts_text(state.now) for each in published)


def check_stream(seed):
    """Check every property on one stream, and return its records."""
    policy, events = stream(seed)
    expected = one_by_one(policy, events)
    check_output(*expected)
    assert in_one_batch(policy, events) == expected
    records, state = interrupted(policy, events, Random(seed))
    # A restart may put off a step of the clock that would have found nothing.
    assert (records, replace(state, due=expected[1].due)) == expected
    return expected[0]
