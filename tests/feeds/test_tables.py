from datetime import date

import pytest

from monitor.market.activity import Order, Trade
from monitor.market.events import EminiLimits, EminiState, Index, IndexClose, Settlement
from monitor.market.stamps import StampStyle
from monitor.market.times import CHICAGO as ZONE
from monitor.market.times import MINUTE
from tests.feeds.replay.harness import (
    CHICAGO,
    NEW_YORK,
    NIGHT,
    NIGHT_DECISIONS,
    at,
    command,
    events_in,
    json_lines,
    quote,
    replay,
    save,
)

BARS = "2015-12-09 09:00,1900,1910,1850,1870,\n2015-12-09 09:03,1870,1890,1865,1880,\n"
CBOE = """A disclaimer, with a comma.
Trade Date,Futures,Open,High,Low,Close,Settle,Change,Total Volume,EFP,Open Interest
06/01/2015,Z (Dec 15),0.00,0.00,0.00,0.00,19.00,0,0,0,0
12/07/2015,Z (Dec 15),1,1,1,1,12.00,0,0,0,0
12/08/2015,Z (Dec 15),1,1,1,1,17.1250,0,0,0,0
12/15/2015,Z (Dec 15),1,1,1,1,20.00,0,0,0,0
"""
DOWNLOAD = """Product,Symbol,Expiration Date,Price
VX,VX49/Z5,2015-12-09,12.0
VX,VX/Z5,2015-12-16,17.125
VX,VX/F6,2016-01-20,0
IBHY,IBHY/Z5,2015-12-01,140.1
"""


def read(folder, text, name="data", **options):
    return events_in(save(folder, text, name), stamps=StampStyle(ZONE), **options)


@pytest.fixture
def quotes(tmp_path):
    return save(tmp_path, json_lines(*NIGHT[1:]), "quotes")


def test_a_bar_is_four_values_within_its_span(tmp_path):
    values = [(each.ts, each.value // 10_000, each.bar) for each in read(tmp_path, BARS)]
    span = (at("09:00"), at("09:03"))
    assert values[:4] == [
        (at("09:00"), 1900, span),
        (at("09:01"), 1910, span),
        (at("09:02"), 1850, span),
        (at("09:03") - 1, 1870, span),
    ]
    assert [value for _, value, _ in values[4:]] == [1870, 1865, 1890, 1880]


def test_bars_stamped_at_their_end(tmp_path):
    first, *_ = read(tmp_path, BARS, bars_stamped_at_end=True, bar_ns=MINUTE)
    assert first.bar == (at("08:59"), at("09:00"))


@pytest.mark.parametrize(
    "text",
    [
        BARS,
        "".join(BARS.splitlines(keepends=True)[::-1]),
        "Date,Time,Open,High,Low,Close,Volume\n" + BARS.replace(" ", ","),
        BARS.replace(" ", ","),
        BARS.replace(",", ";").replace("1850", "1.850,00"),
        BARS.replace("1850", '"1,850.00"'),
        BARS.replace("1850", "1850.000122"),
    ],
)
def test_bars_halt(tmp_path, text):
    result = replay(save(tmp_path, text), *CHICAGO, "--prior-close", 2000)
    assert (result.status, result.decisions) == (0, ["09:02:00 halt level_1"])


@pytest.mark.parametrize("line", ["2015-12-09 8h57,1,2,3,4,", "2015-12-09 08:57,NaN,,1900,1900,"])
def test_a_damaged_first_bar_is_rejected_like_any_other(tmp_path, line):
    result = replay(save(tmp_path, f"{line}\n{BARS}"), *CHICAGO)
    assert result.status == 1
    assert "data:1: " in result.err


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        (BARS.splitlines()[0], "--bar-minutes"),
        ("time,bid,ask\n2015-12-09 02:00,22.5,23", "--symbol"),
        ("time,price\n2015-12-09 09:00,22.5", "--symbol"),
        ("2015-12-09 02:00,22.5,23", "--columns"),
        ("Zeit;Kurs\n2015-12-09 02:00;2000", "--columns"),
        ("time,bid,ask,bid\n2015-12-09 02:00,1,2,3", "--columns"),
        ("time,symbol,bid\n2015-12-09 02:00,VXZ5,3", "--columns"),
        (DOWNLOAD, "--date"),
    ],
)
def test_what_cannot_be_inferred_names_its_flag(tmp_path, text, flag):
    result = replay(save(tmp_path, text), *CHICAGO)
    assert result.status == 2
    assert flag in result.err


@pytest.mark.parametrize("header", ["", "Zeit,Nr,Brief,Geld\n"])
def test_columns_and_symbol_by_flag(tmp_path, header):
    path = save(tmp_path, f"{header}2015-12-09 02:00,7,23,22.5\n")
    flags = ("--columns", "time,-,ask,bid", "--symbol", "VXZ5", "--settlement", 17.5)
    result = replay(path, *CHICAGO, *flags)
    assert (result.status, result.decisions) == (0, NIGHT_DECISIONS[:1])


def test_a_symbol_for_the_quotes_leaves_the_index_file_alone(tmp_path):
    book = save(tmp_path, "time,bid,ask\n2015-12-09 02:00,22.5,23\n", "book")
    flags = ("--symbol", "VXZ5", "--settlement", 17.5, "--prior-close", 2000)
    result = replay(book, save(tmp_path, BARS), *CHICAGO, *flags)
    assert (result.status, result.decisions) == (0, [*NIGHT_DECISIONS, "09:02:00 halt level_1"])


def test_an_empty_file_is_remarked_on(tmp_path, quotes):
    for text in ("", "time,symbol,bid,ask\n"):
        assert "data has no events" in replay(save(tmp_path, text), quotes).err


def test_ticks_are_index_values_or_trades(tmp_path):
    text = "time,ticker,last,size\n2015-12-09 09:00,^GSPC,1900.5,\n2015-12-09 09:01,VXZ5,19.5,3\n"
    index, trade = read(tmp_path, text)
    assert (type(index), index.value, type(trade), trade.price) == (
        Index,
        1900_5000,
        Trade,
        19_5000,
    )


def test_columns_that_are_the_published_fields(tmp_path):
    text = """Type,TS,Symbol,Date,Price,State,Side,Order Type,Quantity,TAS,Legs
settlement,2015-12-08 15:20,VX/Z5,8 Dec 2015,17.125
emini_state,2015-12-09 01:00,,,,Limit_Offered
order,2015-12-09 09:00,VX/Z5,,-0.05,,buy,limit,"1,200",TRUE
trade,2015-12-09 09:00,,,1.5,,,,1,,"[{""symbol"":""VXZ5""},{""symbol"":""VXF6""}]"
"""
    settlement, state, order, trade = read(tmp_path, text)
    assert (settlement.date, settlement.price) == (date(2015, 12, 8), 17_1250)
    assert (state.symbol, state.state) == (None, "limit_offered")
    assert (type(order), order.tas, order.price, order.legs[0].quantity) == (
        Order,
        True,
        -500,
        1200,
    )
    assert len(trade.legs) == 2


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("ts,symbol,state\n2015-12-09 01:00,ESZ5,normal", EminiState),
        ("ts,symbol,low,high\n2015-12-09 01:00,ESZ5,1900,2100", EminiLimits),
        ("ts,symbol,date,price\n2015-12-09 01:00,VXZ5,2015-12-08,17", Settlement),
        ("ts,date,value\n2015-12-09 01:00,2015-12-08,2000", IndexClose),
        ("ts,value\n2015-12-09 09:00,2000", Index),
        ("date,time,value\n2015-12-09,09:00,2000", Index),
    ],
)
def test_the_type_follows_from_the_columns(tmp_path, text, kind):
    assert [type(each) for each in read(tmp_path, text)] == [kind]


def test_a_daily_file_does_not_move_the_clock(tmp_path, quotes):
    result = replay(save(tmp_path, CBOE), quotes)
    assert (result.status, result.decisions) == (0, NIGHT_DECISIONS)
    assert {each["ts"][:12] for each in result.records} == {"2015-12-09T0"}
    assert '"missing":"settlement"' not in result.out
    assert "the clock never started" in command("replay", save(tmp_path, CBOE)).out


def test_a_daily_file_serves_each_day(tmp_path):
    days = [quote("02:00", 17, day="2015-12-08"), *NIGHT[2:]]
    result = replay(save(tmp_path, CBOE), save(tmp_path, json_lines(*days), "quotes"))
    assert result.decisions == NIGHT_DECISIONS * 2


def test_a_settlement_of_zero_is_missing(tmp_path, quotes):
    result = replay(save(tmp_path, CBOE.replace("17.1250", "0.0000")), quotes)
    assert (result.status, result.decisions) == (0, [])
    assert "No VX/Z5 settlement for 2015-12-08" in result.out


def test_daily_files_that_disagree(tmp_path, quotes):
    other = save(tmp_path, CBOE.replace("17.1250", "18"), "other")
    result = replay(save(tmp_path, CBOE), other, quotes)
    assert result.status == 2
    assert "different prices for VX/Z2015 on 2015-12-08" in result.err


@pytest.mark.parametrize(
    ("name", "symbol"),
    [
        ("CFE_Z15_VX.csv", "VX/Z2015"),
        ("VX_2015-12-16.csv", "VX/Z2015"),
        ("VX_2015-12-23.csv", "VX51/Z2015"),
        ("CFE_VX51_Z5.csv", "VX51/Z2015"),
        ("CFE_Z15_VM.csv", "VXM/Z2015"),
    ],
)
def test_only_its_name_tells_which_contract_a_cboe_file_is_for(tmp_path, name, symbol):
    assert {each.symbol for each in read(tmp_path, CBOE, name)} == {symbol}


def test_a_settlement_download(tmp_path, quotes):
    by_flag = replay(save(tmp_path, DOWNLOAD), quotes, "--date", "2015-12-08")
    by_name = replay(save(tmp_path, DOWNLOAD, "FuturesSettlements_2015-12-08.csv"), quotes)
    for result in (by_flag, by_name):
        assert (result.status, result.decisions) == (0, NIGHT_DECISIONS)


@pytest.mark.parametrize(
    "text",
    [
        "Date,Open,High,Low,Close,Adj Close\n2015-12-08,1,1,1,2063.590088,1\n",
        "observation_date,SP500\n1975-01-02,70.2\n2015-12-07,.\n2015-12-08,2063.59\n",
        "Date,Close/Last,Open\n12/14/2015,N/A,1\n12/08/2015,$2063.59,1\n",
        "Date,Close\n2015-12-08 00:00:00-05:00,2063.59\n",
        "Date,Close\n2015-12-08 16:00:00,2063.59\n2015-12-09 16:00:00,\n",
        '"Date","Price"\n"Dec 08, 2015","2,063.59"\n',
        "2015-12-08,2070,2080,2050,2063.59\n",
    ],
)
def test_daily_index_files(tmp_path, text):
    [close] = read(tmp_path, text)
    assert (type(close), close.date, close.value) == (IndexClose, date(2015, 12, 8), 2063_5900)


def test_a_typed_close_is_for_the_first_day_that_needs_one(tmp_path):
    text = "time,value\n2015-12-08 16:10,1000\n2015-12-09 10:00,1860\n"
    result = replay(save(tmp_path, text), *NEW_YORK, "--prior-close", 2000)
    assert result.decisions == ["09:00:00 halt level_1"]
