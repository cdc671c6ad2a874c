"""Each target takes any bytes, and raises only if it has found a fault."""

from functools import cache
from random import Random

import orjson

from monitor.engine.policy import Policy
from monitor.feeds.decoder import OWN_FAULT, Decoder, array_items
from monitor.market.errors import InvalidInput
from monitor.market.events import Rejected
from monitor.market.symbols import contract_of, parse_legs, parse_symbol
from monitor.market.times import MINUTE, parse_ts, ts_text
from tests.engine.properties import check_output, check_stream, in_one_batch, one_by_one
from tests.engine.streams import command_value, market_value
from tests.fuzz.activity import activity_value

_NIGHT = parse_ts("2015-12-09T02:00:00-06:00")
_ODD_VALUES = (
    *(None, True, -1, 0, 1, 2**63, 1e308, 1e-9, 10_000_000, "", " ", "1e999", "\0", "x" * 300),
    *([], [[]], {}, {"a": []}, "none", "all", "ESZ2099", "VX53/F1980", "VXZ5-VXF6", "00:00-23:59"),
    *("VX 12-15", "VXZ15-CFE", "ES 12-15 Globex", "UXZ5 Index", "VXZ5:0:B + VXF6:99999999999:S"),
    *("1980-01-01", "2099-12-31", "1980-01-01T00:00:00Z", "2099-12-31T23:59:59.999999999Z"),
)


def check_decoder(raws, source=None):
    """The events, once shown equal to what `read_event` makes of each on its own."""

    def new_decoder():
        return Decoder("topic", 0, source=source)

    events, slowly = new_decoder().decode(enumerate(raws)), []
    for offset, raw in enumerate(raws):
        for index, item in enumerate([raw] if (items := array_items(raw)) is None else items):
            origin = "topic", 0, offset, index
            try:
                slowly.append(new_decoder().read(orjson.loads(item), origin, item))
            except orjson.JSONDecodeError:
                slowly += [e for e in new_decoder().decode([(offset, raw)]) if e.origin == origin]
    assert events == [each for each in slowly if each is not None]
    return _without_faults(events)


def _without_faults(events):
    reasons = [each.reason for each in events if isinstance(each, Rejected)]
    assert all(reason and OWN_FAULT not in reason for reason in reasons), reasons
    return events


def decoder(data):
    check_decoder(data.split(b"\n"))


def symbols(data):
    try:
        legs = parse_legs(data.decode(errors="replace"), _NIGHT)
    except InvalidInput:
        return
    for leg in legs:
        assert contract_of(leg.symbol) == parse_symbol(leg.symbol, _NIGHT) == leg


def engine(data, rules="cfe-2015"):
    """Whatever the decoder lets through, the engine survives, on either path."""
    events = _without_faults(Decoder("topic", 0).decode(enumerate(data.split(b"\n"))))
    expected = one_by_one(_policy(rules), events)
    check_output(*expected)
    assert in_one_batch(_policy(rules), events) == expected


def activity(data):
    for rules in ("cfe-2015", "cfe-2026"):
        engine(data, rules)


def streams(data):
    check_stream(data)


TARGETS = {target.__name__: target for target in (decoder, symbols, engine, activity, streams)}


def example(target, random: Random):
    """An input for mutation to start from. Some fields of its events hold odd values."""
    if target == "symbols":
        return random.choice(
            (b"VX/Z5", b"VX50/Z15", b"VXMZ2015", b"ESH6", b"VX/N6:1:S - VX/Q6:1:B")
        )
    if target == "streams":
        return random.randbytes(8)
    ts, lines = _NIGHT, []
    for _ in range(12):
        ts += random.choice((0, 1, 15, 200)) * MINUTE
        value = market_value(random, ts) if random.random() < 0.7 else command_value(random, [])
        if target == "activity" and random.random() < 0.7:
            value = activity_value(random)
        value["ts"] = random.choice((ts, ts_text(ts)))
        if random.random() < 0.3:
            part = random.choice([value, *value.get("legs", ()), *value.get("book", ())])
            part[random.choice(list(part))] = random.choice(_ODD_VALUES)
        lines.append(orjson.dumps(random.choice((value, value, [value, value]))))
    return b"\n".join(lines)


def mutated(data, random: Random):
    data = bytearray(data)
    for _ in range(random.randrange(4)):
        at, source = random.randint(0, len(data)), random.randint(0, len(data))
        new = random.choice((b"", random.randbytes(1), b"%d" % at, data[source : source + 8]))
        data[at : at + random.randrange(3)] = new
    return bytes(data)


@cache
def _policy(rules):
    return Policy(rules=rules, products=("VX", "VXM"))
