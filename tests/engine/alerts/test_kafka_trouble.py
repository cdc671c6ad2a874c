from monitor.market.events import DaemonAlert, FeedOutage
from tests.timeline import Timeline


def started():
    return Timeline().until("09:00").engine


def test_each_loss_is_an_alert_of_its_own():
    engine = started()
    for offset in (0, 2):
        records = engine.apply(DaemonAlert("input_lost", "critical", "lost", {"offset": offset}))
        assert [r["evidence"] for r in records if r["type"] == "alert"] == [{"offset": offset}]


def test_each_unreadable_feed_has_an_alert_that_lasts_until_it_is_back():
    engine = started()
    for feed in ("vx", "activity"):
        engine.apply(FeedOutage(feed, "no leader"))
        engine.apply(DaemonAlert("input_unreadable", "critical", feed, {"feed": feed}))
    engine.apply(FeedOutage("vx", None))
    alerts = [each for each in engine.state.alerts.values() if each.kind == "input_unreadable"]
    assert [(each.text, each.active) for each in alerts] == [("vx", False), ("activity", True)]
