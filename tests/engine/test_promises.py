"""The three promises about doubtful data, on seeded streams."""

from collections import Counter
from random import Random

import pytest

from monitor.engine.core import Engine
from monitor.engine.policy import AlertPolicy, Policy
from monitor.engine.rulesets import family
from monitor.market.events import Index, Quote
from monitor.market.prices import POINT
from monitor.market.reading import read_event
from monitor.market.times import HOUR, MINUTE, SECOND, parse_ts
from tests.engine.streams import stream
from tests.timeline import stamp

# Escalations change no decision, and would take most of the time.
POLICY = Policy(products=("VX",), alerts=AlertPolicy(escalations=0))
DAY, VX, ES = "2015-12-08", "VX/Z2015", "ES/Z2015"
NIGHT, OPEN, NEXT_OPEN = (parse_ts(stamp(DAY, when)) for when in ("01:00", "09:00", "15:30"))


def decided(records):
    decisions = (each for each in records if each["type"] == "decision")
    return [(parse_ts(d["ts"]), d["action"], d["product"], d["rule"]) for d in decisions]


def junk(random, engine):
    """One event that is no market, or is out of scale with a reference that the engine has."""
    now, market = engine.state.now, engine.rules.market
    vx, es = engine.context.expiries.front_month(now).symbol, market.emini.primary()
    choices = [
        Quote(now, vx, 26 * POINT, 11 * POINT),
        Quote(now, es, 2100 * POINT, 1900 * POINT),
        Quote(now, es, 0, 0),
    ]
    if market.reference.settlement(vx):
        choices += [Quote(now, vx, 9999 * POINT, 0), Quote(now, vx, 100, 500)]
    if market.reference.levels():
        choices += [Index(now, 100), Index(now, 20_000 * POINT)]
    if market.emini.limits.in_force(es) and engine.context.kind_at(now) == "extended":
        choices += [Quote(now, es, 0, 190 * POINT), Quote(now, es, 21_000 * POINT, 0)]
    return random.choice(choices)


def check_junk(seed):
    (policy, events), random = stream(seed), Random(seed)
    engine, records = Engine(policy), []
    for event in events:
        records += engine.apply(event)
        while engine.state.started_at and random.random() < 0.4:
            records += engine.apply(junk(random, engine))
    assert decided(records) == decided(Engine(policy).apply_all(events)), seed
    return len(decided(records))


def test_what_cannot_be_a_market_changes_no_decision():
    assert sum(map(check_junk, range(20))) > 60


def event(ts, type, **fields):
    return read_event({"type": type, "ts": ts, **fields})


def command(ts, action, **fields):
    return event(ts, "command", action=action, user="d", role="director", reason="r", **fields)


def busy_day(random):
    """Bursts of events, seconds apart, that cross each kind of trigger and come back."""
    before = "2015-12-07"
    reference = [
        ("settlement", {"symbol": VX, "date": before, "price": 20}),
        ("emini_limits", {"symbol": ES, "low": 1900, "high": 2100}),
        ("index_close", {"date": before, "value": 2000}),
    ]
    ts = NIGHT - HOUR
    events = [event(ts, type, **fields) for type, fields in reference]
    starts = [NIGHT, NIGHT + 15 * MINUTE, NIGHT + HOUR, NIGHT + 6 * HOUR - 30 * SECOND]
    starts += [OPEN - 30 * MINUTE - 30 * SECOND, OPEN, OPEN + 325 * MINUTE - 30 * SECOND]
    starts += [OPEN + 6 * HOUR - 30 * SECOND]
    emini_share = random.choice((0, 0, 0.3, 1))
    for start in random.sample(starts, random.randint(1, 4)):
        ts = start
        for _ in range(random.randint(3, 14)):
            ts += random.choice((1, 1, 1, 3, 9)) * SECOND
            if start >= OPEN or (start > OPEN - HOUR and random.random() < 0.5):
                value = random.choice((1990, 1990, 1865, 1865, 1859, 1800, 1739, 1599))
                events.append(event(ts, "index", value=value))
            elif random.random() < emini_share:
                events.append(emini_event(random, ts))
            elif random.random() < 0.15:
                events.append(night_change(random, ts))
            else:
                bid = random.choice((20, 20, 20, 23, 25, 28, 14.5, 11.5))
                events.append(event(ts, "quote", symbol=VX, bid=bid, ask=bid + 0.5))
    return [*sorted(events, key=lambda each: each.ts), event(OPEN + 7 * HOUR, "heartbeat")]


def emini_event(random, ts):
    if random.random() < 0.5:
        state = random.choice(("normal", "normal", "limit_offered", "limit_halt", "paused"))
        return event(ts, "emini_state", state=state)
    ask = random.choice((2000, 1950, 1900))
    return event(ts, "quote", symbol=ES, bid=ask - 0.25, ask=ask)


def night_change(random, ts):
    return random.choice(
        [
            event(ts, "settlement", symbol=VX, date="2015-12-07", price=random.choice((18, 20))),
            event(ts, "venue_status", status=random.choice(("trading", "trading", "halted"))),
            command(ts, random.choice(("waive", "restore")), rule="price_move"),
        ]
    )


def check_delays(seed):
    random = Random(seed)
    events = busy_day(random)
    delays = (0, 0, 0, SECOND, 5 * SECOND, 20 * SECOND, MINUTE)
    delayed = sorted(events, key=lambda each: each.ts + random.choice(delays))
    records = Engine(POLICY).apply_all(delayed)
    # By family, the times at which a hold stood or a critical alert said why none was placed.
    met, placed = [], {}
    for ts, action, _, rule in decided(records):
        if action == "halt":
            placed[rule] = ts
        else:
            met.append((family(rule), placed.pop(rule), ts))
    met += [(family(rule), ts, ts + 24 * HOUR) for rule, ts in placed.items()]
    outcomes = Counter()
    for alert in records:
        is_critical = alert["type"] == "alert" and alert["severity"] == "critical"
        if is_critical and alert["kind"] in (
            "late_trigger",
            "suspect_data",
            "decline_after_cutoff",
        ):
            ts = parse_ts(alert["ts"])
            # A repeat within five minutes is counted into the alert.
            met.append((family(alert["evidence"]["rule"]), ts, ts + 5 * MINUTE))
            outcomes["alert"] += 1
    for ts, action, _, rule in decided(Engine(POLICY).apply_all(events)):
        # A halt as the next night opens has no trigger of its own.
        if action == "halt" and ts < NEXT_OPEN:
            # On the event clock, a late event takes effect at the newest stamp so far.
            times = [(start, end) for name, start, end in met if name == family(rule)]
            is_met = any(start <= ts + 2 * MINUTE and ts <= end for start, end in times)
            # A delayed waiver can let a once-a-day threshold fire sooner.
            sooner = [d for d in decided(records) if d[3] == rule != "emini_limit" and d[0] < ts]
            assert is_met or sooner, (seed, rule)
            outcomes[rule] += 1
    return outcomes


def test_a_delayed_trigger_halts_or_raises_a_critical_alert():
    outcomes = sum(map(check_delays, range(100)), Counter())
    assert len(outcomes) == 7 and min(outcomes.values()) >= 3


FALSE = {
    "price_move_1": lambda ts: event(ts, "quote", symbol=VX, bid=31, ask=31.5),
    "emini_limit": lambda ts: event(ts, "emini_state", state="limit_bid"),
    "level_1": lambda ts: event(ts, "index", value=1801),
    "level_2": lambda ts: event(ts, "mwcb_breach", level=2),
    "level_3": lambda ts: event(ts, "index", value=1001),
}


def check_void(seed, rule):
    random = Random(seed)
    events = busy_day(random)
    at = OPEN - 10 * MINUTE if rule.startswith("level") else NIGHT - 30 * MINUTE
    voided_at = at + random.choice((0, SECOND, 5 * MINUTE))
    before, after = [e for e in events if e.ts < at], [e for e in events if e.ts > voided_at]
    engine, untouched = Engine(POLICY), Engine(POLICY)
    engine.apply_all(before)
    untouched.apply_all(before)
    untouched.advance(voided_at)
    records = engine.apply_all([FALSE[rule](at), command(voided_at, "void", rule=rule)])
    if (at, "halt", "VX", rule) not in decided(records):
        return 0
    assert [d.get("voided") for d in records if d.get("rule") == rule and "seq" in d] == [
        None,
        True,
    ]
    expected = decided(untouched.apply_all(after))
    assert decided(engine.apply_all(after)) == expected, seed
    return len(expected)


@pytest.mark.parametrize("rule", FALSE)
def test_after_a_void_the_day_decides_as_if_the_false_trigger_had_never_come(rule):
    assert sum(check_void(seed, rule) for seed in range(12)) > 5
