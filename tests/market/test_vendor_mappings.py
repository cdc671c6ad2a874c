"""The mappings of config/feeds.example.toml, on the messages printed beside them and on others."""

import json
import re
from pathlib import Path

import pytest

from monitor.config.load import load_settings
from monitor.feeds.decoder import Decoder
from monitor.market.events import Index, PartialQuote, Quote, Rejected
from monitor.market.mapping import Source
from monitor.market.times import MILLISECOND

EXAMPLE = Path(__file__).parents[2] / "config/feeds.example.toml"
MESSAGES = {
    topic: json.loads(message)
    for message, topic in re.findall(r'# (.*)\n\[\[sources]]\ntopic = "(.*)"', EXAMPLE.read_text())
}
MS = 1449648000120
TS, ES, ORIGIN = MS * MILLISECOND, "ES/Z2015", ("t", 0, 0, 0)


def decode(source, value, timestamps=(MS,)):
    if isinstance(source, str):
        source = next(s for s in load_settings(EXAMPLE).policy.sources if s.topic == source)
    decoder = Decoder("t", 0, source.feed, source=source)
    return decoder.decode([(0, json.dumps(value).encode())], timestamps)


def changed(topic, **fields):
    return decode(topic, MESSAGES[topic] | fields)


def test_each_mapping_reads_its_message():
    assert {topic: decode(topic, message) for topic, message in MESSAGES.items()} == {
        "cboe.indices": [Index(1449675000250 * MILLISECOND, 2042_3500, None, ORIGIN)],
        "databento.mbp1": [Quote(1449648000000120345, ES, 2040_2500, 2040_5000, ORIGIN)],
        "massive.futures": [Quote(TS, ES, 2040_2500, 2040_5000, ("t", 0, 0, 1))],
        "ibkr.stream": [PartialQuote(TS, ES, {"bid": 2040_2500, "ask": 2040_5000}, ORIGIN)],
        "dxfeed.quotes": [Quote(TS, ES, 2040_2500, 2040_5000, ORIGIN)],
        "bloomberg.vx": [PartialQuote(TS, "VX/Z2015", {"bid": 17_5000}, ORIGIN)],
    }


def test_an_item_is_picked_by_text_or_number_and_a_message_without_it_is_passed_over():
    values = [7, {"value": 1}, {"type": 3.0, "value": "2042.3501"}, {"type": 3, "value": 9}]
    assert changed("cboe.indices", values=values, sendTime=str(MS))[0].value == 2042_3501
    assert changed("cboe.indices", values=[{"type": "0", "value": 2041.1}]) == []
    assert "value is missing" in changed("cboe.indices", values={"3": 2042})[0].reason


def test_a_side_whose_item_is_not_there_is_absent_or_in_a_partial_feed_unchanged():
    fields = {"bid": "entries[side=B].px", "ask": "entries[side=S].px"}
    value = {"type": "quote", "ts": TS, "symbol": "VXZ5", "entries": [{"side": "S", "px": 18}]}
    assert decode(Source("t", fields=fields), value)[0][2:4] == (0, 18_0000)
    assert decode(Source("t", fields=fields, partial=True), value)[0].changes == {"ask": 18_0000}


@pytest.mark.parametrize(
    ("only", "symbol", "kind"),
    [
        ({}, "$SPX", Index),
        ({}, "SPY", Rejected),
        ({"symbol": ("SP*",)}, "SPY", Rejected),
        ({"symbol": ("SPX", "VIX")}, "VIX", Rejected),
        ({"symbol": ("our-500",)}, "our-500", Index),
    ],
)
def test_another_index_is_not_taken_for_the_sp_500(only, symbol, kind):
    value = {"type": "index", "ts": TS, "symbol": symbol, "value": 204}
    assert type(decode(Source("t", only=only), value)[0]) is kind


def test_the_later_side_gives_the_time_and_a_side_never_quoted_has_none():
    [quote] = changed("dxfeed.quotes", askTime=0, askPrice="NaN", askSize="NaN")
    assert quote[:4] == (1449647999000 * MILLISECOND, ES, 2040_2500, 0)
    assert (
        "nothing at bidTime or askTime" in changed("dxfeed.quotes", askTime=0, bidTime=0)[0].reason
    )
    assert changed("dxfeed.quotes", eventSymbol=".SPY151211P200") == []
    assert changed("dxfeed.quotes", bidSize=0.0)[0].bid == 0


def test_an_update_with_no_side_is_passed_over_and_a_bad_one_rejected():
    assert decode("ibkr.stream", {"topic": "smd+1001", "conid": 1001, "31": "2040.25"}) == []
    assert "bid must be a number" in changed("ibkr.stream", **{"84": "n/a"})[0].reason
    assert changed("ibkr.stream", **{"84": "", "86": None})[0].changes == {"bid": 0, "ask": 0}


def test_the_time_of_the_record():
    message = MESSAGES["bloomberg.vx"]
    assert "nothing at @timestamp" in decode("bloomberg.vx", message, [-1])[0].reason
    assert "is no time in ms" in decode("bloomberg.vx", message, [TS])[0].reason
    assert changed("bloomberg.vx", **{"@timestamp": "2015-12-09T08:00:00.121Z"})[0].ts > TS
