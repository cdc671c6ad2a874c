"""The decoder's limits."""

import orjson
import pytest

from monitor.engine.data.prices import MAX_SYMBOLS
from monitor.feeds.decoder import KEPT_RAW_BYTES, MAX_RECORD_BYTES, MAX_RECORD_EVENTS, Decoder
from monitor.market.events import Quote, Rejected
from tests.timeline import Timeline

QUOTE = {"type": "quote", "ts": 1449648000 * 10**9, "symbol": "VX/Z5", "bid": 17.5, "ask": 17.55}
COMMAND = {"type": "command", "ts": QUOTE["ts"], "user": "u", "role": "staff", "action": "ack"}


def decode(*values, feed="vx"):
    raws = [each if isinstance(each, bytes) else orjson.dumps(each) for each in values]
    return Decoder("topic", 0, feed).decode(enumerate(raws))


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (b"", "empty"),
        (b'{"type":', "not valid JSON"),
        (b'{"bid":NaN}', "not valid JSON"),
        (b'"\xff"', "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        (b"[" * 500 + b"]" * 500, "must be a JSON object"),
        (b"null", "must be a JSON object"),
        (b" " * (MAX_RECORD_BYTES + 1), "the limit is 1,000,000"),
        ([0] * (MAX_RECORD_EVENTS + 1), "the limit is 10,000"),
        ({**QUOTE, "type": "rumour"}, "unknown type"),
        ({**QUOTE, "symbol": "VX/Z5" * 100}, "longer than 200"),
        ({**QUOTE, "symbol": "NQZ5"}, "unknown symbol"),
        ({**QUOTE, "bid": -1}, "bid is negative"),
        ({**QUOTE, "bid": True}, "bid must be a number"),
        ({**QUOTE, "ts": 10**19}, "outside 1980 to 2099"),
        (COMMAND, "only on the commands topic"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_bad_record_is_rejected_with_its_origin_and_the_rest_are_read(value, reason):
    before, rejected, after = decode(QUOTE, value, QUOTE)
    assert type(before) is type(after) is Quote
    assert reason in rejected.reason
    assert rejected.origin == ("topic", 0, 1, 0)
    assert len(rejected.raw) <= KEPT_RAW_BYTES


@pytest.mark.parametrize(("text", "reason"), [([[[[1]]]], "nested"), ("x" * 8000, "longer than")])
def test_the_limits_on_a_command(text, reason):
    assert reason in decode({**COMMAND, "text": text}, feed="commands")[0].reason


def test_records_at_the_limits_are_read():
    padded = orjson.dumps(QUOTE).ljust(MAX_RECORD_BYTES)
    events = decode(padded, [QUOTE] * MAX_RECORD_EVENTS)
    assert [type(each) for each in events] == [Quote] * (1 + MAX_RECORD_EVENTS)


@pytest.mark.parametrize("lead", [b"", b" \n", b"\xef\xbb\xbf"])
def test_of_an_array_only_the_event_at_fault_is_rejected(lead):
    events = decode(lead + orjson.dumps([QUOTE, {"type": "quote"}, QUOTE]))
    assert events[1] == Rejected("ts is missing", '{"type":"quote"}', ("topic", 0, 0, 1))
    assert type(events[0]) is type(events[2]) is Quote


def test_a_flood_of_symbols_does_not_shut_out_the_front_month():
    day = Timeline().settle()
    weeklies = [f"VX{week}/Z{year}" for week in range(1, 53) for year in range(2016, 2056)]
    for symbol in weeklies:
        day.quote("01:00", 17, 17.05, symbol)
    day.quote("02:00", 22, 22.05)
    assert len(day.of("rejected")) == len(weeklies) - MAX_SYMBOLS
    assert day.decisions() == ["02:00 halt price_move_1"]


def test_a_fault_of_our_own_costs_one_record_and_not_the_daemon(monkeypatch):
    monkeypatch.setattr("monitor.market.activity.read_legs", lambda _: 1 / 0)
    fault, quote = decode({"type": "order", "ts": QUOTE["ts"]}, QUOTE)
    assert "a fault in haltmon" in fault.reason and "ZeroDivisionError" in fault.reason
    assert type(quote) is Quote
