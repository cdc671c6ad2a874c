"""A quote built from known parts is the one that `read_event` gives, under any mapping."""

import json
import random

import orjson
import pytest

from monitor.feeds.decoder import Decoder
from monitor.market.events import Quote, Rejected
from monitor.market.mapping import Source
from monitor.market.reading import read_event
from monitor.market.times import MILLISECOND, parse_ts, ts_text
from tests.fuzz.targets import check_decoder

# A minute and a year end within each stream.
START = parse_ts("2015-12-31T23:59:50Z")
MISSING = object()
ODD = (MISSING, None, True, False, 0, 1, 1.0, -1, "", "0", "NaN", "x", [], {}, 1e300, 2**64)
USUAL = {
    "type": ["quote"] * 8 + ["QUOTE", "heartbeat"],
    "symbol": ["VXZ3"] * 6 + ["ESZ5", "VXT/Z5", "VXZ5-VXF6", "TEST"],
    "bid": [17.5, "17.5", 17, 1, 0, None],
    "ask": [17.5, 17.55, "18", MISSING],
    "bid_size": [5, 5, 0, 1, MISSING],
    "ask_size": [5, 7.0, "3", 0, None],
    "tas": [MISSING] * 8 + [True, False],
    "other_ts": [MISSING, 0, None, (START + 10**10) // MILLISECOND],
    "live": [True] * 5 + [False],
}
TIMES = {
    "count": lambda ts: ts,
    "digits": str,
    "milliseconds": lambda ts: ts // MILLISECOND,
    "seconds": lambda ts: ts // MILLISECOND / 1000,
    "rfc 3339": ts_text,
    "trimmed": lambda ts: ts_text(ts)[:23].rstrip("0").rstrip(".") + "+00:00",
    "local": lambda ts: ts_text(ts)[:26].replace("T", " "),
}
NESTED = {
    "ts": "hd.ts",
    "type": "hd.type",
    "bid": "levels[1].bid",
    "ask": "levels[1].ask",
    "bid_size": "levels[1].bid_size",
    "ask_size": "levels[1].ask_size",
}
SOURCES = [
    (None, "count"),
    (None, "digits"),
    (None, "rfc 3339"),
    (None, "trimmed"),
    (Source("t", fields=NESTED), "rfc 3339"),
    (Source("t", fields=NESTED, price_scale=10, no_price=(1, "NaN")), "digits"),
    (Source("t", only={"live": (True,), "symbol": ("VX*",)}, time_unit="ms"), "milliseconds"),
    (Source("t", constants={"type": "quote", "symbol": "VX/Z5"}, time_unit="s"), "seconds"),
    (Source("t", spellings={"symbol": {"TEST": "", "1": "VXF6"}}, timezone="CT"), "local"),
    (Source("t", fields={"ask": "bid", "id": "live"}, spellings={"id": {"false": ""}}), "count"),
    (Source("t", fields={"ts": ("ts", "other_ts")}, time_unit="ms"), "milliseconds"),
    (Source("t", spellings={"bid": {"x": 17}, "tas": {"x": True}}), "count"),
    (Source("t", fields={"bid": "hd", "ask": "hd.ts", "symbol": 'a"b'}), "count"),
]


def record(rng, ts, is_nested, oddness):
    value = {name: rng.choice(choices) for name, choices in USUAL.items()} | {"ts": ts}
    if rng.random() < oddness:
        value[rng.choice(list(value))] = rng.choice(ODD)
    value = {name: each for name, each in value.items() if each is not MISSING}
    if is_nested:
        levels = rng.choice([[], None, {}, [{}, None]]) if rng.random() < oddness else [{}, value]
        value = value | {"hd": value, "levels": levels, "bid": 99}
    return json.dumps(value).encode()


@pytest.mark.parametrize(("source", "spelled"), SOURCES)
@pytest.mark.parametrize("oddness", [0, 0.01, 0.4])
def test_every_record_reads_as_it_does_alone(source, spelled, oddness):
    rng, is_nested = random.Random(1), bool(source and source.fields == NESTED)
    times = (TIMES[spelled](START + n * 20_000_001) for n in range(800))
    raws = [record(rng, ts, is_nested, oddness) for ts in times]
    raws += [b"[%b]" % b" , ".join(raws[-100:])]
    assert check_decoder(raws, source)


@pytest.mark.parametrize("unused", [b'"\xff"', b"1e999"])
def test_a_fault_in_an_unused_field_is_met_alike_by_a_new_decoder_and_a_used_one(unused):
    good = b'{"type":"quote","ts":%d,"symbol":"VXZ5","bid":17.5,"x":0}' % START
    odd = good.replace(b'"x":0', b'"x":' + unused)
    other = odd.replace(b"quote", b"heartbeat")
    events = check_decoder([odd, good, odd, other])
    assert [type(each) for each in events] == [Quote, Quote, Quote, Rejected]


@pytest.mark.parametrize(("source", "spelled"), SOURCES[:-2])
def test_known_parts_are_not_judged_again(monkeypatch, source, spelled):
    judged = []
    monkeypatch.setattr(
        "monitor.feeds.decoder.read_event", lambda *args: judged.append(args) or read_event(*args)
    )
    value = {"type": "quote", "symbol": "VXZ5", "bid": 17.5, "bid_size": 3, "live": True}
    values = [value | {"ts": TIMES[spelled](START + n * MILLISECOND), "seq": n} for n in range(9)]
    raws = [orjson.dumps(each | {"hd": each, "levels": [{}, each]}) for each in values]
    events = Decoder("t", 0, source=source).decode(enumerate([*raws, b"[%b]" % raws[0]]))
    assert ([type(each) for each in events], len(judged)) == ([Quote] * 10, 1)
