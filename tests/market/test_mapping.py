import json
from pathlib import Path

import pytest

from monitor.config import ConfigError
from monitor.config.load import load_settings
from monitor.feeds.decoder import Decoder
from monitor.market.events import Rejected
from monitor.market.mapping import Source
from tests.daemon_process import Daemon, Topics
from tests.feeds.replay.harness import at, vx_decisions

EXAMPLE = Path(__file__).parents[2] / "config/mapping.example.toml"
SETTLE = {"kind": "SETTLE", "at": 1449609600, "sec": "VIX-DEC15", "for": 20151208, "px": "17.125"}


def top(bids=(22150,), asks=(22200,), sec="VIX-DEC15", msg="BBO"):
    sides = {"bids": [{"px": px} for px in bids], "asks": [{"px": px} for px in asks]}
    return {"hdr": {"sent": at("02:00") // 10**6, "msg": msg}, "sec": sec, "book": sides}


def state(clock, condition):
    return {"time": f"2015-12-09 {clock}", "contract": "ESZ5", "condition": condition}


def decode(source, value):
    if isinstance(source, int):
        source = load_settings(EXAMPLE).policy.sources[source]
    decoder = Decoder(source.topic, 0, source.feed, source=source)
    return decoder.decode([(0, json.dumps(value).encode())])


def test_paths_units_scale_and_spellings():
    [first, empty, lower] = decode(0, [top(), top([], [-1]), top(sec=" vix-jan16")])
    assert first[:4] == (at("02:00"), "VX/Z2015", 22_1500, 22_2000)
    assert (empty.bid, empty.ask, lower.symbol) == (0, 0, "VX/F2016")
    [limit] = decode(1, state("03:10:00", "LD"))
    assert (limit.ts, limit.state) == (at("03:10"), "limit_offered")
    [settled] = decode(2, SETTLE)
    assert (str(settled.date), settled.price) == ("2015-12-08", 17_1250)


def test_records_that_are_passed_over():
    assert decode(0, [top(msg="TRADE"), top(sec="TEST"), {}]) == []


def test_fractions_of_a_second_are_exact():
    source = Source("t", time_unit="s")
    [heartbeat] = decode(source, {"type": "heartbeat", "ts": 1449648000.123})
    assert heartbeat.ts == at("02:00") + 123_000_000


@pytest.mark.parametrize(
    ("source", "value", "cause"),
    [
        (0, top(sec="VIX-FEB16"), "unknown symbol"),
        (0, top([True]), "bid must be a number"),
        (0, top(["NaN"]), "bid must be a number"),
        (0, top(["1e9999999"]), "bid must be a number"),
        (0, {**top(), "book": {"b": [], "a": []}}, "neither book.bids[0].px nor"),
        (0, {**top(), "hdr": {"msg": "BBO"}}, "nothing at hdr.sent"),
        (0, {**top(), "hdr": {"msg": "BBO", "sent": 1449648000}}, "no time since 1970 in ms"),
        (0, {**top(), "hdr": {"msg": "BBO", "sent": [1]}}, "must be a number or text"),
        (0, 7, "must be a JSON object"),
        (1, state("03:10", "??"), "state must be one of"),
        (Source("t"), {"type": "heartbeat", "ts": "2015-12-09 02:00"}, "source's timezone"),
        (Source("t"), {"type": " Command", "ts": at("02:00")}, "only on the commands topic"),
    ],
)
def test_bad_records_are_rejected(source, value, cause):
    [event] = decode(source, value)
    assert isinstance(event, Rejected)
    assert cause in event.reason


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ({"feed": "commands"}, "feed must be one of"),
        ({"constants": {"type": "command"}}, "may not carry commands"),
        ({"spellings": {"type": {"C": "Command"}}}, "may not carry commands"),
        ({"fields": {"bdi": "b"}}, "unknown key fields.bdi"),
        ({"fields": {"bid": "a..b"}}, "is no path"),
        ({"fields": {"type": "t"}, "constants": {"type": "quote"}}, "both"),
        ({"price_scale": 0}, "price_scale"),
        ({"price_scale": 0.01}, "price_scale"),
        ({"timezone": "Nowhere"}, "no time zone"),
        ({"time_unit": "days"}, "time_unit"),
        ({"scale": 1}, "unknown key sources.0.scale"),
    ],
)
def test_a_bad_mapping_is_refused_at_the_start(setting, cause):
    with pytest.raises(ConfigError, match=cause):
        load_settings(None, {"sources": [{"topic": "t", **setting}]})


def test_the_example_through_kafka(kafka, prefix, tmp_path):
    config = tmp_path / "haltmon.toml"
    config.write_text(EXAMPLE.read_text().replace('topic = "', f'topic = "{prefix}.'))
    topics = Topics(kafka.bootstrap, prefix).create(2, ["md.cfe.top", "md.cme.state", "ref.daily"])
    topics.send("ref.daily", SETTLE)
    topics.send("md.cfe.top", top())
    topics.send("md.cme.state", state("03:10:00", "LD"), state("03:20:00", "OK"), key=b"ES")
    with Daemon(tmp_path, *topics.flags, "--clock", "event", "--config", config):
        assert vx_decisions(topics.wait("decisions", 4)) == [
            "02:00:00 halt price_move_1",
            "02:15:00 resume price_move_1",
            "03:10:00 halt emini_limit",
            "03:20:00 resume emini_limit",
        ]
