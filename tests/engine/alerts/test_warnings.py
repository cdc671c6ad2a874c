"""Stale feeds, missing reference data, near triggers and rejected input."""

from monitor.market.events import Rejected
from tests.timeline import Timeline


def raised(day, kind, **evidence):
    return [
        day.when(each) for each in day.alerts(kind) if evidence.items() <= each["evidence"].items()
    ]


def cleared(day, kind):
    return [day.when(each) for each in day.of("alert_update", kind=kind, change="cleared")]


def test_the_vx_feed_is_not_stale_over_a_weekend():
    day = Timeline("2015-12-11", alerts={"stale_index_seconds": 0})
    day.quote("15:14", 17, 17.05)
    day.quote("2015-12-13 17:05", 17, 17.05)
    assert raised(day, "stale_feed") == ["2015-12-13 17:02"]
    assert cleared(day, "stale_feed") == ["2015-12-13 17:05"]


def test_the_vx_feed_is_not_stale_during_a_halt():
    day = Timeline().settle("02:00")
    day.quote("02:00", 22, 22.05)
    assert raised(day.until("03:00"), "stale_feed") == ["02:17"]


def test_a_heartbeat_shows_that_a_feed_lives():
    day = Timeline()
    for when in ("02:00", "02:01", "02:02"):
        day.send(when, "heartbeat")
    assert raised(day.until("03:00"), "stale_feed") == ["02:04"]


def test_the_index_feed_is_expected_only_while_stocks_trade():
    day = Timeline().close()
    day.index("09:00", 1860)
    assert raised(day.until("20:00"), "stale_feed", feed="index") == ["08:30:30", "09:15:30"]
    assert not day.engine.feeds.is_expected("index")


def test_a_quiet_limit_state_topic_is_not_stale():
    day = Timeline()
    day.emini("01:00", "normal")
    assert raised(day.until("08:00"), "stale_feed", feed="emini") == []


def test_emini_quotes_are_not_expected_in_cmes_daily_pause():
    day = Timeline()
    day.quote("eve 15:59", 2000, 2000.25, "ESZ5")
    assert raised(day.until("01:00"), "stale_feed", feed="emini") == ["eve 17:02"]


def test_a_missing_settlement_is_told_before_the_window_opens():
    day = Timeline("2015-12-14").until("2015-12-11 15:20").settle("eve 16:45")
    assert raised(day, "missing_reference") == ["eve 16:30"]
    assert cleared(day, "missing_reference") == ["eve 16:45"]


def test_a_settlement_is_not_missing_before_it_can_have_been_published():
    day = Timeline().until("eve 15:16").until("07:00")
    assert raised(day, "missing_reference", missing="settlement") == ["eve 15:25"]


def test_missing_levels_are_told_before_the_open():
    day = Timeline().settle().until("15:00")
    assert raised(day, "missing_reference", missing="index_close") == ["08:00"]


def test_nothing_is_missing_when_all_has_come():
    day = Timeline().settle()
    day.emini("eve 15:25", "normal")
    assert day.close("07:00").until("15:00").alerts("missing_reference") == []


def test_a_price_move_nears_each_threshold_once_a_side():
    day = Timeline().settle()
    bids = {"01:00": 20.95, "01:01": 21, "01:02": 17, "01:03": 21.5, "01:04": 12.95}
    for when, bid in {**bids, "02:00": 22, "03:00": 23.35, "03:01": 23.4}.items():
        day.quote(when, bid, round(bid + 0.05, 2))
    assert raised(day, "near_trigger") == ["01:01", "01:04", "03:01"]


def test_the_index_nears_a_level_once():
    day = Timeline().close()
    for when, value in (("09:00", 1888.01), ("09:01", 1888), ("09:02", 1870)):
        day.index(when, value)
    assert raised(day, "near_trigger") == ["09:01"]


def test_a_level_already_passed_after_the_cutoff_is_not_near_or_news():
    day = Timeline().close()
    for when, value in (("14:30", 1730), ("14:31", 1850), ("14:32", 1870)):
        day.index(when, value)
    assert raised(day, "decline_after_cutoff") + raised(day, "near_trigger") == ["14:30"]


def test_the_emini_nears_its_limit_once():
    day = Timeline()
    day.send("01:00", "emini_limits", low=1900, high=2100)
    for when, ask in (("01:01", 1920.25), ("01:02", 1920), ("01:03", 1910)):
        day.quote(when, None, ask, "ESZ5")
    assert raised(day, "near_trigger") == ["01:02"]


def test_one_alert_for_a_burst_of_rejections_even_before_the_first_event():
    day = Timeline()
    for when in ("02:00", "02:00:30", "03:00", "04:00"):
        day.records += day.engine.apply_all([Rejected("not valid JSON", "{")] * 100)
        day.until(when)
    assert len(day.of("rejected")) == 400
    assert raised(day, "rejected_input") == ["02:00", "03:00"]
