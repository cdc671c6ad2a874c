from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.feeds import repeats
from monitor.feeds.decoder import Decoder
from monitor.market.origin import FILE
from monitor.market.symbols import KNOWN_ROOTS
from monitor.market.times import SECOND, year_start

LAYOUTS = (
    '{"type":"quote","ts":@,"symbol":"VXZ5","bid":#,"ask":23}',
    '{"symbol": "VXZ5", "bid": #, "ts": @, "type": "quote"}',
    '{"type":"quote","x":{"ts":@},"ts":1449648000000000000,"symbol":"VXZ5","bid":#}',
    '{"type":"quote","ts":@,"symbol":"VXZ5","bid":#,"t\\u0073":1449648000000000000}',
    '[{"type":"quote","ts":@,"symbol":"VXZ5","bid":#}]',
)
SPELLINGS = (
    "{ns}",
    '"{ns}"',
    '"{text}Z"',
    '"{text}.{ms}-06:00"',
    '"{text}.{ms}Z"',
    '"{text}.{ms}000001Z"',
)
# On the first day of 2018, VXZ5 stops meaning December 2015.
NEW_YEAR = year_start(2018)


def line(layout, spelling, ts, bid):
    text = f"{datetime.fromtimestamp(ts // SECOND, UTC):%Y-%m-%dT%H:%M:%S}"
    stamp = spelling.format(ns=ts, text=text, ms=f"{ts % SECOND // 10**6:03d}")
    return layout.replace("@", stamp).replace("#", bid).encode()


def assert_same(lines):
    rows = list(enumerate(lines))
    assert repeats.FileDecoder("f", KNOWN_ROOTS).decode(rows) == Decoder("f", FILE).decode(rows)


@settings(max_examples=200)
@given(st.data(), st.sampled_from(LAYOUTS), st.sampled_from([NEW_YEAR, year_start(2017) + 10**16]))
def test_it_gives_what_the_decoder_gives(data, layout, around):
    spellings = data.draw(st.lists(st.sampled_from(SPELLINGS), min_size=1, max_size=2))
    stamps = st.integers(-70_000, 70_000).map(lambda ms: around + ms * 10**6)
    one = st.builds(
        line, st.just(layout), st.sampled_from(spellings), stamps, st.sampled_from("12")
    )
    assert_same(data.draw(st.lists(one, min_size=10, max_size=30)))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_no_slip_in_a_known_line_gets_past_it(spelling):
    good = line(LAYOUTS[0], spelling, year_start(2017) + 10**16, "22")
    for place in range(len(good)):
        for slip in (b"", b"7", b"77", b" ", b"-", b"_", b"."):
            assert_same([good, good[:place] + slip + good[place + 1 :]])


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_repeat_is_not_parsed(spelling, monkeypatch):
    first, second = (
        line(LAYOUTS[0], spelling, NEW_YEAR + 10**16 + n * SECOND, "22") for n in (0, 1)
    )
    decoder = repeats.FileDecoder("f", KNOWN_ROOTS)
    [earlier] = decoder.decode([(1, first)])
    monkeypatch.delattr(Decoder, "decode")
    assert decoder.decode([(2, second)])[0].ts == earlier.ts + SECOND


def test_it_stops_learning_from_lines_that_never_repeat(monkeypatch):
    decoder, learnt = repeats.FileDecoder("f", KNOWN_ROOTS), []
    monkeypatch.setattr(decoder, "_learn_line", lambda *_: learnt.append(1))
    rows = [(1, line(LAYOUTS[0], "{ns}", NEW_YEAR, "22"))] * 1000
    assert sum(len(decoder.decode(rows)) for _ in range(40)) == 40_000
    assert len(learnt) < 15_000
