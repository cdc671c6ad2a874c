"""One engine for each partition finds what one engine finds, restarts or not."""

import json
import random
from zlib import crc32

import pytest

from monitor.engine.core import Engine
from monitor.journal.codec import dump_state, load_policy, load_state
from monitor.market.activity import partition_key
from monitor.market.events import Activity
from monitor.market.reading import read_event
from monitor.market.times import DAY, HOUR, MILLISECOND, MINUTE, SECOND, parse_ts
from tests.engine.surveillance.watch import leg

START = parse_ts("2015-12-08T16:00:00-06:00")
SYMBOLS = ["VX/Z5", "VXZ15", "VX/F6", "VXG6", "VX51/Z5", "VXM/Z5", "RVX/Z5"]
STEPS = [0, 300 * MILLISECOND, SECOND, MINUTE, 10 * MINUTE, HOUR, 3 * HOUR]


def record(chance):
    pick, price = chance.choice, chance.randrange(12, 32)
    symbol, side = pick(SYMBOLS), pick(["buy", "sell"])
    legs = [leg(symbol, "sell", 150, price=price), leg("VX/H6", side, 150, price=18)]
    dealt = pick([*[{"price": price}] * 4, {"legs": legs}, {"tas": True, "price": 0.11}])
    account = chance.randrange(8)
    book = [{"side": each, "price": 20, "quantity": 5} for each in ("buy", "sell")]
    desk = {"type": "command", "user": "senior-1", "role": "senior", "reason": "a reason"}
    order = {"order_type": pick(["limit", "limit", "market"]), "tif": pick(["day", "ioc"])}
    position = {"account": account, "owner": f"firm-{account % 3}"}
    choices = [
        *[{"type": "quote", "bid": price, "ask": pick([price + 0.05, None])}] * 2,
        *[{"type": "order", "side": side, **order, **dealt}] * 3,
        *[{"type": "trade", "kind": pick(["regular", "regular", "block"]), **dealt}] * 4,
        *[{"type": "position", "net": chance.randrange(-40, 41) * 1000, **position}] * 2,
        {"type": "opening", "price": price, "book": book},
        {"type": "allocation", "book": book},
        {"type": "emini_state", "symbol": None, "state": pick(["normal", "limit_offered"])},
        {"type": "venue_status", "status": pick(["trading", "halted"])},
        {**desk, "action": "set_reasonability", "amount": pick([1, 9])},
    ]
    return {"symbol": symbol, "quantity": 150, **pick(choices)}


def scenario(seed):
    chance, ts = random.Random(seed), START
    values = [{"type": "settlement", "ts": ts, "symbol": "VXZ5", "date": "2015-12-08", "price": 17}]
    while ts < START + 9 * DAY:
        ts += chance.choice(STEPS)
        values.append({**record(chance), "ts": ts})
    return [read_event(value) for value in [*values, {"type": "heartbeat", "ts": ts + DAY}]]


def findings(policy, events, restart_at=0):
    engine = Engine(policy)
    records = engine.apply_all(events[:restart_at])
    engine = Engine(policy, load_state(dump_state(engine.state)))
    records += engine.apply_all(events[restart_at:])
    return sorted(json.dumps(each) for each in records if each["type"] == "finding")


@pytest.mark.parametrize("seed", range(8))
def test_the_workers_findings_together_are_those_of_one_process(seed):
    policy, partitions = load_policy({"rules": ("cfe-2015", "cfe-2022")[seed % 2]}), 2 + seed % 4
    events, together = scenario(seed), []
    for partition in range(partitions):
        own = [
            event
            for event in events
            if not isinstance(event, Activity)
            or crc32(partition_key(event).encode()) % partitions == partition
        ]
        together += findings(policy, own, restart_at=len(own) * (partition + 1) // 6)
    alone = findings(policy, events)
    assert sorted(together) == alone
    assert len({json.loads(each)["kind"] for each in alone}) >= 10
