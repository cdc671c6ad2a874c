from monitor.engine.alerts.findings import OWN_ALERTS_PER_BURST
from monitor.engine.alerts.queue import MAX_OPEN, importance
from monitor.market.events import WorkerFinding
from tests.engine.surveillance.watch import Watch


def queue(watch):
    return sorted(watch.engine.state.alerts.values(), key=importance, reverse=True)


def test_a_flood_is_counted_and_each_finding_is_still_a_record():
    watch = Watch().price_move()
    for number in range(1000):
        watch.trade("02:01", 22, id=number)
    assert len({each["id"] for each in watch.of("finding")}) == 1000
    assert len(watch.alerts("trade_while_halted")) == OWN_ALERTS_PER_BURST + 1
    assert sum(alert.count for alert in queue(watch) if alert.finding) == 1000
    assert queue(watch)[0].kind == "halt"


def test_findings_too_slow_to_fold_never_push_a_halt_out():
    watch = Watch().price_move()
    for minute in range(0, 120, 2):
        for number in range(OWN_ALERTS_PER_BURST):
            watch.order(f"{3 + minute // 60:02}:{minute % 60:02}", order_type="market", id=number)
    assert watch.of("alert_update", change="evicted")
    assert len(queue(watch)) == MAX_OPEN
    assert queue(watch)[0].kind == "halt"


def test_a_bust_goes_out_as_a_notice():
    watch = Watch()
    watch.trade("15:20", id="t1")
    outcome = {"finding": watch.last["id"], "disposition": "busted"}
    assert watch.command("15:21", "disposition", "staff", **outcome)["applied"]
    assert "Trade busted (staff-1): Trade t1" in watch.alerts("notice")[0]["text"]


def test_a_workers_finding_becomes_the_same_alert():
    worker, daemon = Watch(), Watch(surveillance={"mode": "workers"}).until("15:20")
    worker.trade("15:20", id="t1")
    assert daemon.engine.apply(WorkerFinding(worker.last)) == worker.alerts("trade_while_halted")
