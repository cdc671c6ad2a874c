import pytest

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
