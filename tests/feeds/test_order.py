import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.feeds import order
from monitor.feeds.batches import Batch
from monitor.feeds.merge import merged
from monitor.market.events import FEEDS, Heartbeat, Quote, Rejected
from monitor.market.times import DAY, MINUTE
from tests.daemon_process import haltmon
from tests.feeds.replay.harness import (
    NIGHT,
    NIGHT_DECISIONS,
    SETTLEMENT,
    at,
    events_in,
    json_lines,
    quote,
    replay,
    save,
    vx_decisions,
)

STRAY = quote("01:30", 18, day="2051-12-09")
DISORDERS = {
    "newest first": NIGHT[::-1],
    "joined": NIGHT[2:] + NIGHT[:2],
    "settlement last": NIGHT[1:] + NIGHT[:1],
    "stray stamp": (*NIGHT[:2], STRAY, *NIGHT[2:]),
}


@pytest.mark.parametrize("events", DISORDERS.values(), ids=DISORDERS)
def test_a_file_out_of_order_is_sorted(tmp_path, events):
    result = replay(save(tmp_path, json_lines(*events)))
    assert (result.status, result.decisions) == (0, NIGHT_DECISIONS)
    assert "out of time order" in result.err


def test_disorder_found_late_or_past_until_takes_back_earlier_output(tmp_path):
    filler = [quote("03:00", 19)] * 3000
    path = save(tmp_path, json_lines("{x", *NIGHT, *filler, {**SETTLEMENT, "price": 20}))
    for flags in ((), ("--until", "2015-12-09T02:30:00-06:00")):
        result = replay(path, *flags)
        assert (result.decisions, result.err.count(f"{path}:1:")) == ([], 1)


def test_slight_disorder_is_late_as_in_the_daemon(tmp_path):
    path = save(tmp_path, json_lines(SETTLEMENT, quote("02:05", 19, "VX/F6"), *NIGHT[2:]))
    result = replay(path)
    assert (result.status, result.decisions[0]) == (0, "02:05:00 halt price_move_1")
    assert f"{path}:3" in result.err
    assert "--sort" in result.err
    assert replay(path, "--sort").decisions == NIGHT_DECISIONS


def test_newest_first_reverses_lines_with_one_stamp(tmp_path):
    quotes = [quote(f"02:00:0{second}", bid) for bid, second in enumerate((0, 1, 1, 2, 3), 1)]
    events = events_in(save(tmp_path, json_lines(*quotes[::-1])))
    assert [each.bid // 10_000 for each in events] == [1, 2, 3, 4, 5]


def test_a_pipe_refuses_by_line_and_names_the_flag():
    text = json_lines(*DISORDERS["settlement last"])
    refused = haltmon("replay", "-", "--json", input=text)
    assert refused.returncode == 1
    assert "stdin:4: out of time order" in refused.stderr
    assert "--sort" in refused.stderr
    result = haltmon("replay", "-", "--json", "--sort", input=text)
    assert vx_decisions(map(json.loads, result.stdout.splitlines())) == NIGHT_DECISIONS


@pytest.mark.parametrize(("ahead", "size"), [(10 * MINUTE, 9), (400 * DAY, 9), (400 * DAY, 1)])
def test_a_pipe_loses_only_the_stray_line(ahead, size):
    heartbeats = [Heartbeat(at("01:00") + step) for step in (0, 1, ahead, 2, 3)]
    batches = [heartbeats[start : start + size] for start in range(0, 5, size)]
    read = order.as_written(batches, print, late_ns=order.LATE_NS, live=True)
    kinds = [type(item) for batch in read for item in batch.items]
    assert kinds == [Heartbeat, Heartbeat, Rejected, Heartbeat, Heartbeat]


def test_sorting_through_temporary_files_is_stable(monkeypatch):
    monkeypatch.setattr(order, "RUN_ITEMS", 20)
    stamps = random.Random(1).choices(range(1, 50), k=5000)
    quotes = [Quote(ts, "VX/Z2015", 1, 2, ("f", -1, line, 0)) for line, ts in enumerate(stamps)]
    found = [item for batch in order.sorted_by_time([quotes]) for item in batch.items]
    assert found == sorted(quotes, key=lambda each: each.ts)


heartbeats = st.lists(st.builds(Heartbeat, st.integers(1, 6), st.sampled_from(FEEDS)), max_size=12)


@given(st.lists(heartbeats, max_size=4), st.integers(1, 5))
def test_a_merge_goes_by_time_then_feed_whatever_the_batches(files, size):
    def key(heartbeat):
        return heartbeat.ts, FEEDS.index(heartbeat.feed)

    def batches(file):
        for start in range(0, len(file), size):
            part = file[start : start + size]
            yield Batch(part, [each.ts for each in part])

    found = [
        it for batch in merged([batches(sorted(f, key=key)) for f in files]) for it in batch.items
    ]
    assert found == sorted((each for file in files for each in file), key=key)


def test_a_tie_within_a_file_keeps_the_order_of_its_lines(tmp_path):
    both = [NIGHT[2], {**SETTLEMENT, "ts": at("02:00")}]
    assert type(events_in(save(tmp_path, json_lines(*both)))[0]) is Quote
    apart = [save(tmp_path, json_lines(each), each["type"]) for each in both]
    assert type(events_in(*apart)[1]) is Quote
