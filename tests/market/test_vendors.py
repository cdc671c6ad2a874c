import pytest

from monitor.config import ConfigError
from monitor.config.load import load_settings
from monitor.feeds.decoder import Decoder
from monitor.market.errors import InvalidInput
from monitor.market.reading import read_event
from monitor.market.symbols import is_index, monthly_it_may_be, parse_legs, parse_symbol
from monitor.market.times import parse_ts

NOW = parse_ts("2025-11-03T00:00:00Z")
SPELLINGS = {
    "VX/Z2025": "VIZ25,@VXZ25,/VXZ25,VX 12-25,VX DEC25,CBOE:VXZ2025,UXZ5 Index,/VXZ25:XCBF,"
    "VXZ25-CFE,F.US.VXZ25,VXZ5^2,VX17Z25,vxz25_fut_cfe",
    "ES/Z2025": "EPZ25,@ESZ25,/ESZ25:XCME,ESZ25.CME,CME_MINI:ESZ2025,ESZ5 Index,ES19Z25,"
    "ES 12-25 Globex",
    "VX/H2020": "VX18H20",
    "VX11/H2020": "VX11H20",
    "VX15/J2020": "VX15J20",
    "VX18/H2020": "VX18/H20",
}


@pytest.mark.parametrize("symbol", SPELLINGS)
def test_vendors_spellings(symbol):
    for spelling in SPELLINGS[symbol].split(","):
        assert parse_symbol(spelling, NOW).symbol == symbol, spelling


@pytest.mark.parametrize("kind", ["order", "trade"])
def test_a_dash_in_a_vendors_spelling_makes_no_spread(kind):
    added = {"symbols": {"front-month": "VX/Z2025", "roll": "VXZ5:1:S - VXF6:2:B"}}
    roots = load_settings(flags={"vendors": added}).policy.roots

    def legs(symbol):
        record = {"type": kind, "ts": NOW, "symbol": symbol, "side": "buy", "price": 1}
        return [(leg.contract.symbol, leg.weight) for leg in read_event(record, roots=roots).legs]

    for spelling in (*SPELLINGS["VX/Z2025"].split(","), "front-month"):
        assert legs(spelling) == [("VX/Z2025", 1)], spelling
    assert legs("roll") == [("VX/Z2025", -1), ("VX/F2026", 2)]
    assert legs("VXZ5+VXF6-CFE") == [("VX/Z2025", 1), ("VX/F2026", 1)]


def test_each_leg_of_a_spread_may_be_a_vendors():
    assert [leg.label for leg in parse_legs("@VXZ25-@VXF26", NOW)] == ["VX/Z5", "VX/F6"]


@pytest.mark.parametrize("text", ["VX1!", "/ES", "ES=F", "@VX#C", "ES.c.0", "UX1 Index", "VXc1"])
def test_a_continuous_symbol_names_no_month(text):
    with pytest.raises(InvalidInput, match="names no month"):
        parse_symbol(text, NOW)


def test_ux_alone_is_not_the_future():
    with pytest.raises(InvalidInput, match="options"):
        parse_symbol("UXZ5", NOW)


def test_a_number_that_fits_a_week_and_an_expiry():
    assert monthly_it_may_be("VX15J20", parse_symbol("VX15J20", NOW)).symbol == "VX/J2020"
    for text in ("VX15/J20", "VX17J20"):
        assert monthly_it_may_be(text, parse_symbol(text, NOW)) is None


def test_names_of_the_index():
    assert all(map(is_index, ["$SPX.X", "SPX.XO", "SP:SPX", "I:SPX", "^GSPC", "SPX Index"]))
    assert not any(map(is_index, ["SPY", "SPXL", "^SP500TR", "ES"]))


def test_a_users_spellings_reach_a_topic():
    added = {"roots": {"fvx": "VX"}, "symbols": {"Front month": "VX/Z2025", "US.500": "SPX"}}
    roots = load_settings(flags={"vendors": added}).policy.roots
    rows = [
        (0, b'{"type":"quote","ts":%d,"symbol":"%s","bid":20}' % (NOW, symbol))
        for symbol in (b"FVXZ25", b"front month", b"VIZ25")
    ]
    assert {it.symbol for it in Decoder("vx", 0, "vx", roots).decode(rows)} == {"VX/Z2025"}
    assert is_index("us.500", roots)


@pytest.mark.parametrize(
    "added",
    [
        {"roots": {"A": "NQ"}},
        {"roots": {"A1": "VX"}},
        {"symbols": {"A": "VX"}},
        {"columns": {"A": "b"}},
    ],
)
def test_a_spelling_that_leads_nowhere_is_refused(added):
    with pytest.raises(ConfigError, match="vendors"):
        load_settings(flags={"vendors": added})
