import pytest

from monitor.market.events import EminiLimits, Quote, Settlement
from monitor.market.times import parse_ts
from tests.feeds.replay.harness import NEW_YORK, events_in, json_lines, quote, replay, save


def test_the_scenarios(sample_data):
    cases = sorted((sample_data.parent / "cases").glob("*.jsonl"))
    if not cases:
        pytest.skip("there is no cases folder beside the sample data")
    for case in cases:
        result = replay(case)
        lines = map(str.split, case.with_suffix(".expected").read_text().splitlines())
        assert result.status == 0, case
        assert [
            (parse_ts(each["ts"]), each["action"], each["rule"])
            for each in result.records
            if each["type"] == "decision" and each["product"] == "VX"
        ] == [(parse_ts(ts), action, rule) for ts, action, rule in lines], case


@pytest.mark.parametrize(
    ("day", "close", "decisions"),
    [
        ("2020-03-09", 2972.37, ["08:33:20 halt level_1", "08:48:20 resume level_1"]),
        ("2020-03-11", 2882.23, []),
        ("2020-03-12", 2741.38, ["08:38:20 halt level_1", "08:53:20 resume level_1"]),
        ("2015-08-24", 1970.89, []),
    ],
)
def test_days_of_the_sp_500(sample_data, day, close, decisions):
    result = replay(sample_data / f"spx/spx_5min_{day}.csv", *NEW_YORK, "--prior-close", close)
    assert (result.status, result.decisions) == (0, decisions)
    assert ("known only to within the bar" in result.out) or not decisions


@pytest.mark.parametrize(
    ("pattern", "quotes", "limits"),
    [
        ("test_data.*", 8, ("ES/H2021", 3435_5000, 3953_5000)),
        ("futures_*", 2288, ("ES/U2024", 5139_5000, 5903_5000)),
    ],
)
def test_databento_files(sample_data, pattern, quotes, limits):
    paths = sorted((sample_data / "dbn").glob(pattern))
    for each in (paths, *([path] for path in paths)):
        result = replay(*each)
        assert (result.status, result.decisions) == (0, []), each
    events = events_in(*paths)
    assert sum(type(each) is Quote for each in events) == quotes
    assert [(it.symbol, it.low, it.high) for it in events if type(it) is EminiLimits] == [limits]


def test_a_midweek_definition_leaves_the_nights_limits_alone(sample_data, tmp_path):
    def offered(clock, ask):
        return {"type": "quote", "ts": f"2024-05-09T{clock}:00Z", "symbol": "ESM4", "ask": ask}

    limits = {"type": "emini_limits", "ts": "2024-05-08T20:01:00Z", "symbol": "ESM4", "low": 4850}
    night = save(tmp_path, json_lines(limits, offered("06:00", 5200), offered("07:00", 4850)))
    result = replay(night, sample_data / "dbn/midweek_definition_2024-05-09.dbn.zst")
    assert result.decisions == ["02:00:00 halt emini_limit"]


def test_cboe_files_supply_the_settlement(sample_data, tmp_path):
    paths = sorted((sample_data / "cboe").iterdir())
    assert {type(each) for each in events_in(*paths)} == {Settlement}
    bids = [
        quote("01:00", 25.62, "VXF5", "2015-01-20"),
        quote("02:00", 25.625, "VXF5", "2015-01-20"),
    ]
    result = replay(*paths, save(tmp_path, json_lines(*bids)))
    assert (result.status, result.decisions) == (0, ["02:00:00 halt price_move_1"])
