import json

import pytest

from monitor.market.errors import InvalidInput
from tests.daemon_process import haltmon
from tests.engine.surveillance.watch import Watch

OVER, LIMIT = ["position_accountability"], ["position_limit"]


def fired(watch):
    return [(watch.when(each), each["evidence"]["level"]) for each in watch.of("finding")]


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("when", "symbol", "level", "kinds"),
    [
        ("2015-12-10 15:29:59", "VX/Z5", 50_000, OVER),
        ("2015-12-10 15:30", "VX/Z5", 30_000, OVER),
        ("2015-12-14 15:29:59", "VX/Z5", 30_000, OVER),
        ("2015-12-14 15:30", "VX/Z5", 10_000, OVER),
        ("2015-12-14 15:30", "VXM/Z5", 100_000, OVER),
        ("2015-12-14 15:30", "VX/F6", 50_000, OVER),
        ("2015-12-08 09:00", "VX49/Z5", 50_000, OVER),
        ("2015-12-14 15:29:59", "RVX/Z5", 5_000, LIMIT),
        ("2015-12-14 15:30", "RVX/Z5", 2_500, LIMIT),
    ],
)
def test_each_level_and_one_past_it(when, symbol, level, kinds, way):
    watch = Watch()
    assert watch.position(when, way * level, symbol=symbol) == []
    assert watch.position(when, way * (level + 1), symbol=symbol) == kinds


def test_an_owners_accounts_months_weeklies_and_minis_add_up():
    watch = Watch()
    assert watch.position("09:00", -5_000, "a1", owner="firm-1", symbol="VX/G6") == []
    assert watch.position("09:00", 40_000, "a1", owner="firm-1") == []
    assert watch.position("09:00", 15_000, "a2", owner="firm-1", symbol="VX51/Z5") == []
    assert watch.position("09:00", 15_000, "b1", owner="firm-2") == []
    assert watch.position("09:00", 1_000, "a2", owner="firm-1", symbol="RVX/Z5") == []
    assert watch.position("09:00", 1_000, "a2", owner="firm-1", symbol="VXN/Z5") == []
    watch.restart()
    assert watch.position("09:01", 1, "a3", owner="firm-1", symbol="VXM/F6") == OVER
    assert watch.last["text"] == (
        "firm-1 is net long 50,000.1 in all VX months, over the accountability level of 50,000"
    )


def spread(watch, first, second):
    watch.hold(first, 6_000, symbol="RVX/F6")
    watch.restart()
    watch.hold(second, -5_900, symbol="RVX/G6")
    return fired(watch.until("10:00"))


def test_two_legs_with_one_stamp_are_no_breach():
    assert spread(Watch(), "09:00", "09:00") == []


def test_two_legs_with_different_stamps_are():
    assert spread(Watch(), "09:00", "09:00:00.001") == [("09:00", 5_000)]


def test_a_snapshot_stays_open_while_its_stamp_keeps_coming_behind_the_clock():
    watch = Watch()
    watch.hold("09:00", 6_000, symbol="RVX/F6")
    for moment in ("00.6", "01.2", "01.8"):
        watch.until(f"09:00:{moment}").hold("09:00", 1, f"other-{moment}")
    watch.hold("09:00", -5_900, symbol="RVX/G6")
    assert fired(watch.until("10:00")) == []


def test_the_clock_alone_ends_a_snapshot():
    watch = Watch()
    watch.hold("09:00", 50_001)
    watch.restart()
    assert fired(watch.until("09:00:01")) == [("09:00", 50_000)]
    assert watch.engine.state.surveillance.snapshots == {}


def test_a_breach_that_a_snapshot_keeps_is_not_flagged_again():
    watch = Watch()
    assert watch.position("09:00", 60_000) == OVER
    watch.hold("09:01", 0)
    watch.hold("09:01", 60_000, symbol="VX/F6")
    assert len(fired(watch.until("10:00"))) == 1


def test_a_replay_judges_the_snapshot_that_ends_its_file(tmp_path):
    position = {"ts": "2015-12-09T15:00:00Z", "account": "a", "symbol": "VXF6", "net": 50_001}
    (path := tmp_path / "positions.jsonl").write_text(json.dumps({"type": "position", **position}))
    assert "position_accountability" in haltmon("replay", str(path), "--json").stdout


def test_an_option_counts_as_its_delta_beside_the_future_and_other_series():
    watch, june = Watch("2026-03-10", rules="cfe-2026"), {"symbol": "VX/M6"}
    assert watch.position("09:00", 30_000, **june) == []
    assert watch.position("09:01", 30_000, option="C20", delta=0.5, **june) == []
    assert watch.position("09:02", -20_000, option="P20", delta="-0.25", **june) == []
    watch.restart()
    assert watch.position("09:03", 30_000, option="C20", delta=0.50001, **june) == OVER
    assert watch.last["evidence"]["contracts"] == [{"symbol": "VX/M6", "net": 50_000.3}]


@pytest.mark.parametrize(
    ("rules", "delta", "problem"),
    [
        ("cfe-2026", 50, "from -1 to 1"),
        ("cfe-2026", "nan", "from -1 to 1"),
        ("cfe-2026", None, "delta is missing"),
        ("cfe-2022", 0.5, "cfe-2022 has no options"),
    ],
)
def test_an_option_that_cannot_be_counted_is_refused(rules, delta, problem):
    watch = Watch("2026-03-10", rules=rules)
    try:
        watch.send("09:00", "position", account="a", symbol="VXM6", net=1, option="C", delta=delta)
    except InvalidInput as error:
        reason = str(error)
    else:
        reason = watch.of("rejected")[0]["reason"]
    assert problem in reason


def test_once_for_each_breach():
    watch = Watch()
    nets = [50_001, 60_000, 50_000, 50_001, -50_001]
    assert [watch.position("09:00", net) for net in nets] == [OVER, [], [], OVER, OVER]
    watch.restart()
    assert watch.position("2015-12-10 09:00", -50_002) == []


def test_tiers_fire_when_they_start():
    watch = Watch()
    watch.position("09:00", 35_000)
    watch.position("09:00", -2_501, symbol="RVX/Z5")
    watch.restart()
    assert fired(watch.until("2015-12-10 15:29:59")) == []
    assert fired(watch.until("2016-02-01 09:00")) == [
        ("2015-12-10 15:30", 30_000),
        ("2015-12-14 15:30", 2_500),
        ("2015-12-14 15:30", 10_000),
    ]
    assert watch.engine.state.surveillance.holdings == {}


def test_a_holiday_moves_the_tiers():
    # Good Friday moved this settlement to Tuesday 2014-03-18.
    watch = Watch("2014-03-12")
    watch.position("09:00", 35_000, symbol="VX/H4")
    assert fired(watch.until("2014-03-19 09:00")) == [
        ("2014-03-13 15:30", 30_000),
        ("2014-03-17 02:00", 10_000),
    ]


def test_settlement_takes_a_contract_out_of_the_net():
    watch = Watch("2015-12-16")
    watch.position("02:00", -9_000)
    watch.position("02:00", 55_000, symbol="VX/F6")
    assert fired(watch.until("09:00")) == [("08:30", 50_000)]
    assert watch.position("09:00", 90_000) == []


def test_an_older_report_changes_nothing():
    watch = Watch()
    watch.position("09:00", 0)
    assert watch.position("08:59", 60_000) == []


def test_an_account_moves_with_its_owner():
    watch = Watch()
    watch.position("09:00", 30_000, "a1", owner="firm-1")
    watch.position("09:01", 30_000, "a1", owner="firm-2")
    assert watch.position("09:02", 30_000, "a2", owner="firm-1") == []
    assert watch.position("09:02", 30_000, "a3", owner="firm-2") == OVER


def test_an_exemption_is_from_the_rvx_limit_only():
    watch = Watch(surveillance={"rvx_exempt_owners": ["a1"]})
    assert watch.position("09:00", 6_000, symbol="RVX/Z5") == []
    assert watch.position("09:00", 60_000) == OVER


@pytest.mark.parametrize("limit", ["MAX_POSITIONS", "MAX_SYMBOLS"])
def test_one_too_many_is_refused_and_the_rest_go_on(monkeypatch, limit):
    monkeypatch.setattr(f"monitor.engine.surveillance.positions.{limit}", 1)
    watch = Watch()
    watch.position("09:00", 50_000)
    watch.send("09:00", "position", account="a1", symbol="VX/F6", net=1)
    assert "VX/F6 is new" in watch.of("rejected")[0]["reason"]
    assert watch.of("finding") == []
    assert watch.position("09:01", 50_001) == OVER
