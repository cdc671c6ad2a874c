from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.market.errors import InvalidInput
from monitor.market.times import parse_ts, stamp_reader

stamps = st.builds(
    "{}{}{}".format,
    st.sampled_from(["2015-12-09T02:00:00.", "2015-12-09T02:00:01.", " 2015-12-09T02:00:00."]),
    st.text("0189", min_size=2, max_size=3) | st.text("07_ +\u0663\u00b2", max_size=11),
    st.sampled_from(["Z", "Z", "-06:00", "-05:00", ""]),
)


def outcome(read, value):
    try:
        return read(value)
    except InvalidInput as error:
        return str(error)


@settings(max_examples=300)
@given(st.lists(stamps | st.sampled_from([None, 1.5, [], ""]), min_size=5, max_size=30))
def test_the_quick_reader_agrees_with_parse_ts(values):
    read = stamp_reader()
    assert [outcome(read, each) for each in values] == [outcome(parse_ts, each) for each in values]
