"""Vendors' layouts. Each is read rightly, or refused with its cause and advice that works."""

import json
import re
import shlex
from contextlib import chdir

import pytest

from monitor.market.events import Index, Quote
from tests.feeds.replay.harness import CHICAGO, NEW_YORK, at, command, events_in, replay, save

# The night of 2015-12-09, in which VX rises five points, and a morning in which the index falls 7%.
SETTLED, CLOSED = ("--settlement", "17.125"), ("--prior-close", "2063.59")
MOVE, FALL = ["02:00:00 halt price_move_1"], ["09:01:40 halt level_1"]
BOOKS = [("01:00", 18.05, 18.1), ("01:30", 19.35, 19.4), ("02:00", 22.15, 22.2)]
BARS = [
    ("09:00", 1990.11, 1992.42, 1960.37, 1961.58),
    ("09:01", 1961.58, 1962.93, 1915.06, 1925.84),
    ("09:02", 1925.84, 1931.27, 1924.69, 1930.43),
]
DAYS = [
    ("04", 2051.24, 2093.84, 2051.24, 2091.69),
    ("07", 2090.42, 2090.42, 2066.78, 2077.07),
    ("08", 2073.39, 2073.85, 2052.32, 2063.59),
    ("09", 2061.17, 2080.33, 2036.53, 2047.62),
]


def times(clock):
    hour, ns = int(clock[:2]), at(clock)
    return {
        **{"iso": f"2015-12-09T{clock}:00-06:00", "ct": clock, "hm": clock.replace(":", "")},
        **{"et": f"{hour + 1:02}{clock[2:]}", "utc": f"{hour + 6:02}{clock[2:]}"},
        **{"s": ns // 10**9, "ms": ns // 10**6, "ns": ns},
    }


def quotes(header, line, books=BOOKS):
    lines = (line.format(**times(clock), b=bid, a=ask) for clock, bid, ask in books)
    return "\n".join([header, *lines])


def bars(header, line, scale=1):
    lines = (
        line.format(
            **times(clock), **{k: round(v * scale, 2) for k, v in zip("ohlc", bar, strict=True)}
        )
        for clock, *bar in BARS
    )
    return "\n".join([header, *lines])


def daily(header, line, days=DAYS):
    lines = (line.format(d=day, **dict(zip("ohlc", bar, strict=True))) for day, *bar in days)
    return "\n".join([header, *lines])


def whole_day(first_minute, step=0.07):
    """Five-minute bars with no zone."""
    clocks = (divmod(first_minute + 5 * n, 60) for n in range(78))
    return "time,open,high,low,close\n" + "".join(
        f"2015-12-09 {hour:02}:{minute:02},{2050 + n * step},2090,2040,{2050 + (n + 1) * step}\n"
        for n, (hour, minute) in enumerate(clocks)
    )


PLAIN_QUOTES = quotes("time,symbol,bid,ask", "{iso},VXZ5,{b},{a}")
BARE_QUOTES = quotes("time,bid,ask", "{iso},{b},{a}")
PLAIN_BARS = bars("time,open,high,low,close", "{iso},{o},{h},{l},{c}")
CBOE = "Trade Date,Futures,Settle,Open Interest\n2015-12-08,Z (Dec 2015),{},{}\n"


@pytest.fixture
def run(tmp_path):
    def replay_of(files, *flags):
        for name, text in files.items():
            save(tmp_path, text, name)
        with chdir(tmp_path):
            return replay(*files, *flags)

    return replay_of


def advised(message):
    """The first run of flags that have values in a refusal."""
    flags = re.search(r"(?:give|Give|as in|check it:)((?: --[a-z-]+[ =](?:'[^']*'|\S+))+)", message)
    return [word.removesuffix(".") for word in shlex.split(flags[1])]


QUOTE_LAYOUTS = {
    "refinitiv.csv": quotes(
        "#RIC,Domain,Date-Time,Type,Price,Volume,Bid Price,Bid Size,Ask Price,Ask Size",
        "VXZ5^1,Market Price,{iso},Quote,,,{b},4,{a},9",
    ),
    "datashop.csv": quotes(
        "underlying_symbol,quote_datetime,root,expiration,bid,ask",
        "^VIX,{iso},VX,2015-12-16,{b},{a}\n^VIX,{iso},VX,2015-12-23,30,31",
    ),
    "ib.csv": quotes(
        "time,symbol,lastTradeDateOrContractMonth,bid,ask",
        "{iso},VIX,201512,{b},{a}\n{iso},VIX,201601,30,31",
    ),
    "unknown_heading.csv": quotes("time,Kontrakt,bid,ask", "{iso},VIZ15,{b},{a}\n{iso},VIF16,9,10"),
    "root_and_contract.csv": quotes("time,symbol,name,bid,ask", "{iso},VX,/VXZ15,{b},{a}"),
    "other_type.csv": quotes("time,type,ticker,bid,ask", "{iso},Future,UXZ5 Index,{b},{a}"),
    "trades_between.csv": quotes(
        "time,symbol,price,bid,ask", "{iso},VXZ5,{b},,\n{iso},VXZ5,,{b},{a}"
    ),
    "VXZ15.csv": quotes("Gmt time,Ask,Bid", "09.12.2015 {utc}:00.000,{a},{b}"),
    "VX 12-15.csv": quotes("Time (UTC),Bid,Ask", "2015-12-09 {utc}:00:000,{b},{a}"),
    "mt5_VX_Z15.csv": quotes("<DATE>\t<TIME>\t<BID>\t<ASK>", "2015.12.09\t{ct}:00.000\t{b}\t{a}"),
    "histdata_vxz15.csv": quotes("time,bid,ask", "20151209 {hm}00000,{b},{a}"),
    "kdb.csv": quotes("time,sym,bid,ask", "2015.12.09D{ct}:00.000000000,VXZ5,{b},{a}"),
    "pandas.csv": quotes(",symbol,bid,ask", "{iso},VX16Z15,{b},{a}"),
    "other_time.csv": quotes("Zeit,symbol,bid,ask", "{iso},VXZ5,{b},{a}"),
    "title.csv": "Cboe Futures Exchange, VIX futures (VXZ15)\n" + BARE_QUOTES,
    "xbbg.csv": ",UXZ5 Index,UXZ5 Index\n" + BARE_QUOTES,
    "trading_class.csv": quotes(
        "time,symbol,tradingClass,lastTradeDateOrContractMonth,bid,ask",
        "{iso},VIX,VX,201512,{b},{a}\n{iso},VIX,VXM,201512,30,31\n{iso},VIX,VX49,201512,30,31",
    ),
    "tick_history.csv": quotes("#RIC,Date[G],Time[G],Bid,Ask", "VXZ5,09-DEC-2015,{utc},{b},{a}"),
    "tick_data.csv": quotes("UTCTime,symbol,bid,ask", "2015-12-09 {utc},VXZ5,{b},{a}"),
    "long_clock.csv": quotes("date,time,symbol,bid,ask", "20151209,{hm}00000,VXZ5,{b},{a}"),
    "offset.csv": quotes("Time (UTC-5),symbol,bid,ask", "2015-12-09 {et},VXZ5,{b},{a}"),
    "city.csv": quotes("Time (New York),symbol,bid,ask", "2015-12-09 {et},VXZ5,{b},{a}"),
    "zones.csv": quotes("Date (UTC),Time (ET),symbol,bid,ask", "2015-12-09,{et},VXZ5,{b},{a}"),
    "same_zone.csv": quotes("Timezone: US/Central\ntime,sym,bid,ask", "20151209 {ct},VXZ5,{b},{a}"),
    "digits.csv": quotes("time,symbol,bid,ask", "20151209{hm}00000,VXZ5,{b},{a}"),
    "go.csv": quotes("time,symbol,bid,ask", "2015-12-09 {et}:00 -0500 EST,VXZ5,{b},{a}"),
    "java.csv": quotes("time,symbol,bid,ask", "{iso}[America/Chicago],VXZ5,{b},{a}"),
    "thousands.csv": quotes("time,symbol,bid,ask", '"{ms:,}",VXZ5,{b},{a}'),
    "numpy.csv": quotes("time,symbol,bid,ask", "{s:.18e},VXZ5,{b:.18e},{a:.18e}"),
    "absent.csv": PLAIN_QUOTES.replace("19.4", "NaN").replace("22.2", "-1"),
    "short_floats.csv": PLAIN_QUOTES.replace("22.15", "22.149999618530273"),
    "trimmed.csv": quotes("ts_recv,symbol,bid_px_00,ask_px_00", "{ns},VX/Z5,{b}e9,{a}e9"),
    "objects.json": quotes("", '{{"t":{ms},"sym":"VXZ5","bid":{{"price":{b}}},"ap":{a}}}'),
    "databento.csv": quotes(
        "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,bid_px_00,ask_px_00,symbol",
        "{ns},{ns},1,105,7,A,{b}e9,9223372036854775807,VX/Z5",
    ),
}
BAR_LAYOUTS = {
    "barchart": bars("Time,Open,High,Low,Latest,Volume", '"2015-12-09 {ct}",{o},{h},{l},{c},0'),
    "polygon": bars("ticker,open,close,high,low,window_start", "I:SPX,{o},{c},{h},{l},{ns}"),
    "stooq": bars(
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>",
        "^SPX,1,20151209,{hm}00,{o},{h},{l},{c},0",
    ),
    "quantmod": bars(
        '"Index","GSPC.Open","GSPC.High","GSPC.Low","GSPC.Close"', "{iso},{o},{h},{l},{c}"
    ),
    "named zone": bars("Time (ET),Open,High,Low,Close", "2015-12-09 {et},{o},{h},{l},{c}"),
    "with sides": bars(
        "ticker,time,open,high,low,close,bid,ask", "^SPX,{iso},{o},{h},{l},{c},1900,2000"
    ),
    "with a title": "The S&P 500 and VIX futures, Cboe Options Exchange\n" + PLAIN_BARS,
    "with a footer": PLAIN_BARS + '\n"Downloaded from Barchart.com as of 12-10-2015 08:00am CST"',
    "no header": bars("", "20151209,{hm},{o},{h},{l},{c},0,0"),
    "no header, a symbol": bars("", "$SPX.X,{iso},{o},{h},{l},{c}"),
    "one JSON answer": bars(
        '{\n "symbol":"$SPX", "candles":[',
        '{{"open":{o},"high":{h},"low":{l},"close":{c},"datetime":{ms}}},',
    ).removesuffix(",")
    + "]}",
}
DAILY_LAYOUTS = {
    "yfinance": daily("Price,Close,High\nTicker,^GSPC,^GSPC\nDate,,", "2015-12-{d},{c},{h}"),
    "yfinance by ticker": daily(
        "Ticker,^GSPC,^GSPC\nPrice,Open,Close\nDate,,", "2015-12-{d},{o},{c}"
    ),
    "yfinance of two": daily("Price,Close,Close\nTicker,SPY,^GSPC\nDate,,", "2015-12-{d},207,{c}"),
    "yfinance cut": daily("Date,,,,,", "2015-12-{d},{c},{h},{l},{o},3757390000"),
    "bloomberg": daily("Security,SPX Index\nPeriod,D\n\nDates,PX_LAST", "{d}-Dec-2015,{c}"),
    "yfinance in one row": daily("Date,Close,High\n,^GSPC,^GSPC", "2015-12-{d},{c},{h}"),
    "yfinance flattened": daily("Date,Close_SPY,Close_^GSPC", "2015-12-{d},207,{c}"),
    "bloomberg of two": daily(",NDX Index,SPX Index\nDates,PX_LAST,PX_LAST", "2015-12-{d},9,{c}"),
    "xbbg": daily(",SPX Index,SPX Index\n,px_open,px_last", "2015-12-{d},{o},{c}"),
    "beside its total return": daily("Effective date,S&P 500 (TR),S&P 500", "2015-12-{d},3800,{c}"),
    "beside a share": daily("Date,Close,SPX", "2015-12-{d},{o},{c}"),
    "with turnover": daily("Date,Price,Value", "2015-12-{d},{c},99123456"),
    "with the close before": "date,last,close\n2015-12-07,2077.07,2091.69\n"
    "2015-12-08,2063.59,2077.07",
    "crsp": daily("caldt,spindx", "201512{d},{c}"),
    "midnight in UTC": "time,close\n2015-12-06 19:00-05:00,2077.07\n2015-12-07 19:00-05:00,2063.59",
    "one stamp": "t,o,h,l,c\n1449550800000,2073.39,2073.85,2052.32,2063.59",
    "weekends filled": "date,close\n" + "".join(f"2015-12-0{d},2063.59\n" for d in range(4, 9)),
    "long history": "time,close\n"
    + "".join(f"{n * 86_400 * 7},45.5\n" for n in range(-900, 300))
    + "1449498600,2077.07\n1449585000,2063.59\n",
}


@pytest.mark.parametrize("name", QUOTE_LAYOUTS)
def test_layouts_of_quotes(run, name):
    result = run({name: QUOTE_LAYOUTS[name]}, *SETTLED, *CHICAGO)
    assert (result.status, result.decisions) == (0, MOVE), result.err


@pytest.mark.parametrize("name", BAR_LAYOUTS)
def test_layouts_of_bars(run, name):
    result = run({"data": BAR_LAYOUTS[name]}, *CLOSED, *CHICAGO)
    assert (result.status, result.decisions) == (0, FALL), result.err


@pytest.mark.parametrize("name", DAILY_LAYOUTS)
def test_layouts_of_daily_closes(run, name):
    result = run({"bars": PLAIN_BARS, "data": DAILY_LAYOUTS[name]})
    assert (result.status, result.decisions) == (0, FALL), result.err
    assert "1919.14" in result.out


SPY = bars("time,open,high,low,close", "{s},{o},{h},{l},{c}", 0.1)
REFUSALS = [
    ("BATS_SPY, 1.csv", SPY, "not the S&P 500"),
    ("export.csv", SPY, "not the S&P 500"),
    ("spx.csv", SPY, "prices of about 193"),
    ("CME_MINI_ES1!, 1.csv", PLAIN_BARS, "not the S&P 500"),
    ("esz15_intraday-1min_historical-data.csv", PLAIN_BARS, "bars of ESZ5"),
    ("E-mini S&P 500.csv", PLAIN_BARS, "is of ES"),
    ("OANDA_SPX500USD, 1.csv", PLAIN_BARS, "SPX500USD"),
    ("AMZN.csv", PLAIN_BARS, "AMZN"),
    ("MESZ15.csv", PLAIN_BARS, "is of MES"),
    ("^SSEC.csv", PLAIN_BARS, "^SSEC"),
    ("Swiss Mid Historical Data.csv", PLAIN_BARS, "SWISS MID"),
    ("Download Data - FUTURE_US_XCME_ES00.csv", PLAIN_BARS, "ES00"),
    ("S&P 500 Equal Weighted.csv", PLAIN_BARS, "EQUAL in its name"),
    ("spx_total_return.csv", PLAIN_BARS, "TR in its name"),
    ("VANTAGE_SP500, 1.csv", PLAIN_BARS, "VANTAGE"),
    ("VXZ5 mini.csv", BARE_QUOTES, "MINI in its name"),
    ("data", "VXZ5 options\n" + BARE_QUOTES, "OPTIONS in its title"),
    ("data", "E-mini S&P 500, December\n" + PLAIN_BARS, "ES by its header"),
    ("data", daily(",RTY Index\nDates,PX_LAST", "2015-12-{d},{c}"), "RTY Index"),
    ("data", daily("Date,Close\n,ES=F", "2015-12-{d},{c}"), "is of ES=F"),
    ("spx.csv", daily("date,close,Open Interest", "2015-12-{d},{c},9000"), "open interest"),
    ("spx.csv", "date,close\n2015-12-08,3836.12", "prices of about 3,836"),
    ("data", quotes("time,symbol,expiry,right,bid,ask", "{iso},VIX,201512,C,{b},{a}"), "its right"),
    ("data", quotes("time,half,symbol,bid,ask", "2015-12-09 {ct},PM,VXZ5,{b},{a}"), "AM and PM"),
    ("spx_vs_es.csv", PLAIN_BARS, "SPX or ES"),
    ("data", "Symbol: ES=F\n" + PLAIN_BARS, "ES=F by its header"),
    ("data", whole_day(510, step=0.25), "quarter points"),
    ("data", whole_day(60), "outside the stock market's hours"),
    ("data", bars("time,open,high,low", "{iso},{o},{h},{l}"), "no close"),
    ("data", bars("time,high,low", "{iso},{h},{l}"), "no close"),
    ("data", bars("", "{iso},{o},{c},{h},{l}"), "time,open,close,high,low"),
    ("data", daily("", "2015-12-{d},{c},{h},{l},{o}"), "date,close,high,low,open"),
    ("data", "date,close\n2015-12-06,2077.07\n2015-12-07,2063.59", "Sunday"),
    ("data", daily("date,open,high,low,close", "2015-{d}-01,{o},{h},{l},{c}", DAYS[1:]), "month"),
    ("data", bars("date,ms_of_day,price", "20151209,{hm}000,{c}"), "several prices"),
    ("VIX_History.csv", "DATE,CLOSE\n12/14/2015,22.73", "VIX"),
    ("viz15_daily.csv", "Time,Open,High,Low,Last\n2015-12-08,17,18,17,17.5", "not its settlement"),
    ("data", quotes("time,symbol,type,value", "{iso},VXZ5,BID,{b}"), "separate lines"),
    ("data", quotes("time,symbol,strike,bid,ask", "{iso},VXZ5,20,{b},{a}"), "options"),
    (
        "data",
        quotes("time,symbol,level,bid,ask", "{iso},VXZ5,1,{b},{a}\n{iso},VXZ5,2,1,50"),
        "levels",
    ),
    ("VXZ5.csv", quotes("time,conId,bid,ask", "{iso},1,{b},{a}\n{iso},2,9,10"), "several"),
    ("VXZ5.csv", quotes("time,leg,bid,ask", "{iso},near,{b},{a}\n{iso},far,9,10"), "several"),
    ("VXZ5.csv", quotes("time,bid,ask", "{iso},2050.25,2050.5"), "prices of about 2,050"),
    ("data", quotes("time,symbol,bid,ask", "{iso},VX1!,{b},{a}\n{iso},VX2!,9,10"), "--alias"),
    ("data", bars("time,name,value", "{iso},S&P MidCap 400,{c}"), "MidCap"),
    (
        "data",
        "time,open,high,low,close,volume\n1449673200,2000,2001.25,1999.5,2000.75,900\n"
        "1449673260,2000.75,2002,1998.25,1999,800",
        "as the E-mini has",
    ),
    ("vix15.csv", BARE_QUOTES, "names no month"),
    ("data", bars("time,close", "{iso},{c}", 0.4), "at about 772"),
    (
        "data",
        "date,time,symbol,bid,ask\n"
        + "".join(f"2015-12-09,{it},VXZ5,18,19\n" for it in ("22:00", "23:30", "01:00")),
        "pass midnight",
    ),
    ("data", CBOE.format(140.5, 90_000).replace("140", "1400"), "prices of about 1,400"),
    ("data", CBOE.format(12, 150), "may be a weekly's"),
]


@pytest.mark.parametrize(("name", "text", "cause"), REFUSALS, ids=[it[2] for it in REFUSALS])
def test_what_could_be_misread_is_refused(run, name, text, cause):
    result = run({name: text}, *CLOSED, *CHICAGO)
    assert (result.status, result.out) == (2, ""), result.err
    assert cause in result.err.splitlines()[-1]


ONE_SIDE_A_LINE = quotes("time,symbol,bid,ask", "{iso},VXZ5,,{a}\n{iso},VXZ5,{b},")
ADVICE = {
    "ticks.txt": (quotes("", "12/09/2015,{et}:00,{a},{b},{a},3"), MOVE),
    "VX 12-15.Last.txt": (quotes("", "2015-12-09 {et}:00 0000000;{a};{b};{a};3"), MOVE),
    "german.csv": (quotes("Zeit;Geld;Anzahl;Brief", "{iso};{b};700;{a}").replace(".", ","), MOVE),
    "depth.csv": (
        quotes("time,L1-BidSize,L1-Bid,L1-Ask,L2-Bid,L2-Ask", "{iso},20,{b},{a},17.5,23.5"),
        MOVE,
    ),
    "spx futures study.csv": (PLAIN_BARS, FALL),
    "bare.csv": (BARE_QUOTES, MOVE),
    "vx.csv": (BARE_QUOTES, MOVE),
    "continuous.csv": (PLAIN_QUOTES.replace("VXZ5", "@VX#"), MOVE),
    "partial.csv": (ONE_SIDE_A_LINE, MOVE),
    "AMZN, copy.csv": (PLAIN_BARS, FALL),
    "one bar.csv": ("\n".join(PLAIN_BARS.splitlines()[::2]), FALL),
    "reordered.csv": (bars("", "{iso},{o},{c},{h},{l}"), FALL),
}


@pytest.mark.parametrize(
    "beside", [{}, {"other.csv": "time,symbol,bid,ask\n1449640000,ESZ5,2050,"}]
)
@pytest.mark.parametrize("name", ADVICE)
def test_advice_works_when_followed(run, name, beside):
    text, decisions = ADVICE[name]
    flags, files = [*SETTLED, *CLOSED], {name: text, **beside}
    result = run(files, *flags)
    assert result.status == 2
    for _ in range(3):
        if result.status == 2:
            flags += advised(result.err.splitlines()[-1])
            result = run(files, *flags)
    assert (result.status, result.decisions) == (0, decisions), result.err


@pytest.mark.parametrize("flags", [(), CHICAGO])
@pytest.mark.parametrize(
    "text",
    [
        quotes("# Timezone: UTC\ntime,symbol,bid,ask", "2015-12-09 {utc},VXZ5,{b},{a}"),
        quotes("time,tz,symbol,bid,ask", "2015-12-09 {et},America/New_York,VXZ5,{b},{a}"),
        quotes("Time (EST),symbol,bid,ask", "2015-12-09 {et},VXZ5,{b},{a}"),
    ],
)
def test_a_zone_that_the_file_states_is_not_overruled_in_silence(run, text, flags):
    refusal = run({"a": text}, *SETTLED, *flags)
    assert refusal.status == 2
    assert run({"a": text}, *SETTLED, *flags, *advised(refusal.err)).decisions == MOVE


def test_advice_leaves_a_named_contract_alone(run):
    files = {"a": quotes("time,VXF16_bid,VXF16_ask", "{iso},{b},{a}")}
    result = run(files, *SETTLED, *advised(run(files).err))
    assert (result.status, result.decisions) == (0, [])
    assert "quotes of VX/F6" in result.err


def test_an_evening_under_a_trade_date_is_pointed_out(run):
    text = "Trade Date,Time,symbol,bid,ask\n2015-12-{},18:00,VXZ5,18,19"
    assert "next day's session" in run({"a": text.format("09")}, *CHICAGO).err
    assert "next day's session" not in run({"a": text.format("06")}, *CHICAGO).err


@pytest.mark.parametrize("error", ["#N/A", "#VALUE!", "########"])
def test_a_spreadsheets_error_is_no_comment(run, error):
    result = run({"a": f"{PLAIN_QUOTES}\n# a comment\n{error},VXZ5,30,31"}, *SETTLED)
    assert (result.status, result.decisions) == (1, MOVE)
    assert f"a:6: '{error}' is not a date" in result.err


def test_json_of_another_shape(run):
    assert "orient='records'" in run({"a": '{"Close":{"1449532800000":2063.59}}'}).err
    row = {"datetime": "2015-12-09T09:00:00-06:00", "close": 1900.11}
    result = run({"a": json.dumps({"meta": {"symbol": "RUT"}, "values": [row]})}, *CLOSED)
    assert (result.status, result.decisions) == (1, [])
    assert "'RUT'" in result.err


def test_cents_are_not_taken_for_tenths_of_a_cent(run):
    result = run({"a": "time,symbol,bid,ask\n1449640000,VXZ5,4080,4090"})
    assert advised(result.err) == ["--price-scale", "100"]


def test_each_file_is_named_with_what_it_was_taken_for(run):
    files = {"a.csv": BAR_LAYOUTS["barchart"], "b.csv": QUOTE_LAYOUTS["pandas.csv"], "c": "[]"}
    assert run(files, *CHICAGO).err.splitlines()[:3] == [
        "haltmon: a.csv is read as 1-minute bars of the S&P 500 (by the size of its prices), "
        "stamped at their start, in America/Chicago time. "
        "Columns: time=Time, open=Open, high=High, low=Low, close=Latest",
        "haltmon: b.csv is read as quotes of VX16Z15 (VX/Z5). "
        "Columns: time=column 1, symbol, bid, ask",
        "haltmon: c is read as JSON events in haltmon's own format",
    ]


def test_a_flag_for_one_file(run):
    files = {
        "a.csv": quotes("time,symbol,bid,ask", "2015-12-09 {utc},VXZ5,{b},{a}"),
        "b.txt": bars("time,open,high,low,close", "2015-12-09 {et},{o},{h},{l},{c}"),
    }
    for zones in (("--tz", "a.csv=UTC", *NEW_YORK), ("--tz", "UTC", "--tz", "*.txt=ET")):
        assert run(files, *zones, *SETTLED, *CLOSED).decisions[::2] == MOVE + FALL
    assert "c.csv is not one of the files" in run(files, "--tz", "c.csv=UTC").err


@pytest.mark.parametrize("header", ["a,b,c,d", "time,x,ask,bid"])
def test_shared_columns_leave_other_files_alone(run, header):
    files = {
        "a": quotes(header, "{iso},x,{b},{a}"),
        "b": CBOE.format(17.125, 90_000)
        if "a,b" in header
        else "date,symbol,settle\n20151208,VXZ5,17.125",
    }
    assert run(files, "--columns", "time,-,bid,ask", "--symbol", "VXZ5").decisions == MOVE


def test_a_shared_symbol_yields_to_a_files_own(run):
    far = quotes("time,bid,ask", "{iso},30,31")
    files = {"a.csv": BARE_QUOTES, "VXF16.csv": far, "b.csv": PLAIN_BARS}
    assert run(files, "--symbol", "VXZ5", *SETTLED, *CLOSED).decisions[::2] == MOVE + FALL
    assert "by its name, and --symbol says" in run({"VXF16.csv": far}, "--symbol", "VXZ5").err


@pytest.mark.parametrize(
    "name", ["CFE_Z15_VX49.csv", "VX49_Z15.csv", "x VX_2015-12-09 (1).csv", "vx49.csv"]
)
def test_a_weeklys_settlement_is_not_the_monthlys(run, name):
    files = {"quotes": PLAIN_QUOTES, name: CBOE.format(12, 150)}
    result = run(files, "--symbol", "VXZ5")
    assert (result.status, result.decisions) == (0, [])
    assert "the weekly VX49/Z5" in result.err
    assert run(files | {"monthly": CBOE.format(17.125, 90_000)}).decisions == MOVE


@pytest.mark.parametrize("name", ["CFE_Z15_IBHY.csv", "IBHY_2015-12-16.csv", "CFE_Z15_VXN.csv"])
def test_another_products_settlement_is_not_vxs(run, name):
    assert run({"quotes": PLAIN_QUOTES, name: CBOE.format(12, 90_000)}).decisions == []


def test_a_number_that_may_be_a_week_or_a_day(run):
    files = {"a": "time,symbol,bid,ask\n2020-04-06T02:00-05:00,VX15J20,50,51"}
    result = run(files, "--settlement", 40)
    assert (result.status, result.decisions) == (0, [])
    assert run(files, "--settlement", 40, *advised(result.err)).decisions == MOVE


def test_a_users_own_names(run, tmp_path):
    config = '[vendors]\ncolumns = {Zeit = "time", Geld = "bid", Brief = "ask"}\nroots = {F = "VX"}'
    text = quotes("Zeit,Name,Brief,Geld", "{iso},FZ5,{a},{b}")
    assert run({"a": text}, *SETTLED, "--config", save(tmp_path, config, "c")).decisions == MOVE


def test_swapped_sides_are_pointed_out(run):
    files = {"a": PLAIN_QUOTES.replace("bid,ask", "ask,bid")}
    assert run(files, *SETTLED, *advised(run(files, *SETTLED).err)).decisions == MOVE


def test_prices_without_their_point(run):
    files = {
        "a": PLAIN_QUOTES.replace(".1\n", "10\n")
        .replace(".4", "40")
        .replace(".2", "20")
        .replace(".", "")
    }
    result = run(files, *SETTLED)
    assert "out of scale" in result.err
    assert run(files, *SETTLED, *advised(result.err)).decisions == MOVE


def test_new_york_times_taken_for_chicagos_are_noticed(run):
    result = run({"spx.csv": whole_day(570)}, *CHICAGO)
    assert (result.status, "change --tz" in result.err) == (2, True)
    assert run({"spx.csv": whole_day(570)}, *NEW_YORK).status == 0


def test_a_day_of_bars_shows_that_they_are_stamped_at_their_end(run):
    assert "stamped at their end" in run({"a": whole_day(515)}, *CHICAGO).err
    assert "their end" in run({"a": PLAIN_BARS.replace("close", "close,Up,Down")}).err
    assert "their end" in run({"a": PLAIN_BARS.replace("time", "EndTime")}).err
    assert "their start" in run({"a": whole_day(515)}, *CHICAGO, "--bar-stamp", "start").err


@pytest.mark.parametrize(
    "text",
    [
        bars("time,last,open,high,low,close", "{iso},{c},2061.17,2080.33,1900,2063.59"),
        bars("time,close,volume,value", "{iso},{c},0,0"),
        bars("timestamp,date,value", "{iso},2015-12-09,{c}"),
        bars("time,symbol,bid,ask,last", "{iso},$SPX,0,0,{c}"),
        bars("time,type,symbol,price", "{iso},Index,.SPX,{c}"),
    ],
)
def test_ticks_with_other_figures_beside_them(tmp_path, text):
    read = [(type(it), it.value, it.bar) for it in events_in(save(tmp_path, text))]
    assert read == [(Index, round(bar[4] * 10_000), None) for bar in BARS]


def test_doubtful_prices_reach_the_engine(tmp_path):
    text = "time,symbol,bid,ask,bid_size\n1449640000,VXZ5,30,31,0\n1449640001,VXZ5,30,20,5"
    quoted = [(type(it), it.bid, it.ask) for it in events_in(save(tmp_path, text))]
    assert quoted == [(Quote, 0, 31_0000), (Quote, 30_0000, 20_0000)]
    text = "time,price\n1449673200,2050.1\n1449673201,0.01"
    assert [it.value for it in events_in(save(tmp_path, text))] == [2050_1000, 100]


def test_an_unchanged_side_is_carried_on(tmp_path):
    *_, last = events_in(save(tmp_path, ONE_SIDE_A_LINE), empty_side="unchanged")
    assert (last.bid, last.ask) == (22_1500, 22_2000)


def test_databentos_other_schemas_as_text(run):
    def record(clock, rtype, **fields):
        header = {"ts_event": str(at(clock)), "rtype": rtype, "publisher_id": 1, "instrument_id": 9}
        return json.dumps({"hd": header, "symbol": "ESZ5", **fields}) + "\n"

    def book(clock, bid):
        level = {"bid_px": bid, "ask_px": "1950250000000" if bid else "1950000000000", "bid_sz": 1}
        return record(clock, 1, action="A", levels=[level])

    files = {
        "limits": record("00:00", 24, stat_type=18, price="1950.000000000"),
        "status": record("00:10", 18, action=7, reason=1, is_trading="Y"),
        "books": book("01:00", "1950000000000") + book("02:00", None),
    }
    result = run(files)
    assert (result.status, result.decisions) == (0, ["02:00:00 halt emini_limit"]), result.err


def test_a_zone_that_may_be_fixed_offers_both(tmp_path):
    result = command("replay", save(tmp_path, PLAIN_BARS), "--tz", "EST")
    assert "America/New_York" in result.err
    assert advised(result.err) == ["--tz=-05:00"]
