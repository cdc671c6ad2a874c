"""Events for tests of the whole daemon."""

import json
import time

from tests.timeline import stamp

DAY = "2015-12-09"


def at(when, type, **fields):
    return {"type": type, "ts": stamp(DAY, when), **fields}


def quote(when, bid, symbol="VX/Z5"):
    return at(when, "quote", symbol=symbol, bid=bid, ask=round(bid + 0.05, 2))


SETTLEMENT = at("eve 15:20", "settlement", symbol="VX/Z5", date="2015-12-08", price=17.125)
# Every halt rule, with quotes in other contracts around them.
ROUGH_DAY = [
    at("eve 15:10", "index_close", date="2015-12-08", value=2000),
    SETTLEMENT,
    quote("01:00", 18),
    quote("01:30", 30, "VX/F6"),
    quote("02:00", 22.15),
    quote("02:10", 25.2),
    quote("03:00", 25.15),
    at("03:10", "emini_state", state="limit_offered"),
    quote("03:20", 31, "VX/G6"),
    at("04:00", "emini_state", state="normal"),
    at("09:01", "index", value=1860),
    at("10:00", "heartbeat"),
]
ROUGH_DAY_DECISIONS = [
    ("08:00", "halt", "price_move_1"),
    ("08:15", "resume", "price_move_1"),
    ("09:00", "halt", "price_move_2"),
    ("09:10", "halt", "emini_limit"),
    ("09:15", "release", "price_move_2"),
    ("10:00", "resume", "emini_limit"),
    ("15:01", "halt", "level_1"),
    ("15:16", "resume", "level_1"),
]


def outline(decisions):
    """VX's decisions, with their times in UTC."""
    return [(d["ts"][11:16], d["action"], d["rule"]) for d in decisions if d["product"] == "VX"]


def write_lines(path, events):
    path.write_text("".join(json.dumps(event) + "\n" for event in events))
    return path


def command_now(action, ago=0, **fields):
    """A senior's command on the wall clock. A manual halt works at any hour of any day."""
    envelope = {"type": "command", "user": "senior-1", "role": "senior", "reason": "a drill"}
    return {**envelope, "ts": time.time_ns() - int(ago * 1e9), "action": action, **fields}
