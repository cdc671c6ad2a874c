from tests.engine.surveillance.watch import Watch


def trading_at_the_trigger(**configuration):
    watch = Watch(**configuration).settle()
    watch.venue("01:00", "trading")
    watch.quote("02:00", 22, 22.05)
    return watch


def test_a_venue_that_follows_within_the_grace_time():
    watch = trading_at_the_trigger()
    watch.venue("02:00:04.999", "halted")
    watch.venue("02:15:04.999", "trading")
    assert watch.until("03:00").alerts("venue_mismatch") == []


def test_a_mismatch_is_raised_once_and_clears_when_they_agree():
    watch = trading_at_the_trigger(surveillance={"mode": "off"})
    watch.restart()
    for second in range(1, 4):
        watch.venue(f"02:00:0{second}", "trading")
    watch.until("02:01").restart()
    watch.venue("02:02", "halted")
    (alert,) = watch.alerts("venue_mismatch")
    assert (watch.when(alert), alert["severity"]) == ("02:00:05", "critical")
    (cleared,) = watch.of("alert_update", kind="venue_mismatch", change="cleared")
    assert watch.when(cleared) == "02:02"


def test_a_halt_that_the_rules_do_not_call_for():
    watch = Watch()
    watch.venue("09:00", "halted")
    watch.venue("08:59", "trading")
    (alert,) = watch.until("09:01").alerts("venue_mismatch")
    assert (alert["severity"], alert["evidence"]["our_status"]) == ("warning", "trading")


def test_a_venue_that_trades_on_after_the_close():
    watch = Watch()
    watch.venue("15:00", "trading")
    (alert,) = watch.until("15:20").alerts("venue_mismatch")
    assert watch.when(alert) == "15:15:05"


def test_what_is_no_mismatch():
    assert Watch().price_move().until("03:00").alerts("venue_mismatch") == []
    watch = Watch()
    watch.venue("15:15", "halted")
    watch.venue("15:15", "closed", "VXN")
    watch.venue("15:30", "trading")
    assert watch.until("20:00").alerts("venue_mismatch") == []
