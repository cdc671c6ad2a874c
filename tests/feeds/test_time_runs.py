import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.feeds.time_runs import read_times
from monitor.market.times import SECOND, parse_ts, ts_text

MINUTE_TEXT = "2015-12-09T02:00:"
START = parse_ts(f"{MINUTE_TEXT}00Z")
ODD = [
    *(f"{MINUTE_TEXT}{rest}" for rest in ("60Z", "5Z", "05.Z", "005Z", "05e0Z", "05", "05 Z")),
    *(f"{MINUTE_TEXT}{rest}" for rest in ("05.1-06:00", "05.1234567891Z", "0\u0663Z", "-5Z")),
    f"{MINUTE_TEXT}05.123456788999999999999Z",
    f"{MINUTE_TEXT}05e9,106Z",
    f"{MINUTE_TEXT}05Z,{MINUTE_TEXT}06Z",
    *("2015-12-09T02:01:00Z", "2015-12-09T01:59:00Z", "06Z", "", None, 1.5, START),
]
TEXTS = st.builds(
    lambda ns, decimals: ts_text(START + ns)[: 20 + decimals].rstrip(".") + "Z",
    st.integers(0, 60 * SECOND - 1),
    st.integers(0, 9),
)


@settings(max_examples=300, derandomize=True)
@given(st.lists(TEXTS, min_size=4, max_size=9), st.sampled_from(ODD), st.integers(0, 9))
def test_a_time_is_read_as_parse_ts_reads_it_or_not_at_all(texts, odd, place):
    assert read_times(texts, parse_ts, 1) == list(map(parse_ts, texts))
    texts.insert(place, odd)
    for text, ts in zip(texts, read_times(texts, parse_ts, 1), strict=True):
        assert not ts or ts == parse_ts(text)


@pytest.mark.parametrize("odd", ["1e18", "1.0", "01", "1,2", "", "true", 1.5, None])
def test_one_odd_count_leaves_all_to_the_plain_reader(odd):
    assert read_times(["5", "6"], parse_ts, 1000) == read_times([5, 6], parse_ts, 1000)
    assert read_times(["5", odd], parse_ts, 1) == read_times([5, odd], parse_ts, 1) == [0, 0]


def test_runs_follow_each_other():
    times = [START + n * 7 * SECOND + n for n in range(26)]
    assert read_times(list(map(ts_text, times)), parse_ts, 1) == times
