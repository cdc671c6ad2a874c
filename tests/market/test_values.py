"""Prices, times and symbols."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.market.errors import InvalidInput
from monitor.market.prices import BEYOND, parse_price, price_text
from monitor.market.symbols import parse_symbol
from monitor.market.times import EARLIEST, NEVER, parse_ts, ts_text

TWO_AM = 1_449_648_000_000_000_000


@pytest.mark.parametrize("value", [22.15, "22.15", "22.1500", "2.215e1", 22.150000000000002])
def test_spellings_of_one_price(value):
    assert parse_price(value) == 221_500


@pytest.mark.parametrize(
    "value", [True, -1, "NaN", float("inf"), "1e999", "1e-999", 22.15001, "1_0", "", [1]]
)
def test_no_price(value):
    with pytest.raises(InvalidInput, match=r"^bid"):
        parse_price(value, "bid")


@given(st.integers(0, BEYOND - 1))
def test_a_price_survives_as_text_and_as_a_float(price):
    assert parse_price(price_text(price)) == parse_price(price / 10_000) == price


@pytest.mark.parametrize(
    "value", [TWO_AM, str(TWO_AM), "2015-12-09T02:00:00-06:00", "2015-12-09t08:00:00.000z"]
)
def test_spellings_of_one_time(value):
    assert parse_ts(value) == TWO_AM


@pytest.mark.parametrize(
    ("value", "problem"),
    [
        ("2015-12-09T02:00:00", "no time zone"),
        ("2015-02-30T02:00:00Z", "no real time"),
        (TWO_AM // 1_000_000, "looks like milliseconds"),
        (float(TWO_AM), "integer nanoseconds"),
        (True, "integer nanoseconds"),
        (EARLIEST - 1, "outside 1980 to 2099"),
        (NEVER, "outside 1980 to 2099"),
    ],
)
def test_no_time(value, problem):
    with pytest.raises(InvalidInput, match=problem):
        parse_ts(value)


@given(st.integers(EARLIEST, NEVER - 1))
def test_a_time_keeps_its_nanoseconds(ts):
    assert parse_ts(ts_text(ts)) == ts


@pytest.mark.parametrize(
    ("symbol", "spellings"),
    [
        ("VX/Z2015", ["VX/Z5", "VXZ5", "VXZ15", "VXZ2015", "vx/z5"]),
        ("VX/F2016", ["VXF6"]),
        ("VX/M2015", ["VXM5", "VXM15"]),
        ("VXM/Z2015", ["VXM/Z5", "VXMZ5"]),
        ("VXM/M2016", ["VXMM6"]),
        ("VX50/Z2015", ["VX50/Z5", "VX50Z15"]),
        ("ES/H2016", ["ESH6"]),
    ],
)
def test_spellings_of_one_contract(symbol, spellings):
    assert {parse_symbol(each, TWO_AM).symbol for each in spellings} == {symbol}


def test_a_short_year_crosses_a_decade():
    assert parse_symbol("VXF0", parse_ts("2019-12-20T00:00:00Z")).year == 2020


@pytest.mark.parametrize(
    "symbol", ["", "VX", "AAPL", "NQZ5", "VXA5", "VX54/Z5", "ES1Z5", "VXZ2100", "VXZ5-VXF6", 5]
)
def test_no_contract(symbol):
    with pytest.raises(InvalidInput, match="symbol"):
        parse_symbol(symbol, TWO_AM)
