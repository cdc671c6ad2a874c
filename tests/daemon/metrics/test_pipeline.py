"""What a commit adds to the counters."""

import re
import time
from pathlib import Path

import pytest
from prometheus_client import CollectorRegistry, generate_latest

from monitor.daemon.metrics.kinds import ALERT_KINDS, FINDING_KINDS
from monitor.daemon.metrics.pipeline import DaemonMetrics, WorkerMetrics
from monitor.journal.checkpoint import Checkpoint
from monitor.log.base import LogError
from monitor.market.times import SECOND, ts_text
from tests.daemon.metrics.samples import Samples
from tests.timeline import Timeline

ROOT = Path(__file__).parents[3]
FEEDS = {"quotes": "vx", "orders": "activity"}


class Counting:
    def __init__(self, kind=DaemonMetrics):
        self.registry = CollectorRegistry()
        self.metrics = kind(self.registry)

    def commit(self, records=(), lag=None, owner="daemon", clock="event"):
        checkpoint = Checkpoint(owner, {}, feeds=FEEDS, clock=clock)
        self.metrics.committed(checkpoint, list(records), 0.004, lag or {})
        return self.read()

    def read(self):
        return Samples(generate_latest(self.registry).decode())


@pytest.fixture
def records():
    day = Timeline().settle(price=17)
    day.quote("02:00", 22.15, 22.2)
    day.command("02:00:45", "ack", alert=day.alerts("halt")[0]["id"])
    day.send("02:01", "order", symbol="VX/Z5", side="buy", order_type="market")
    rejections = [{"type": "rejected", "origin": {"topic": topic}} for topic in FEEDS]
    return [*day.until("02:16").records, *rejections, {"type": "rejected", "origin": None}]


def test_the_daemon_counts_each_record_in_a_series_that_was_already_there(records):
    daemon = Counting()
    before, after = daemon.read(), daemon.commit(records)
    assert before.keys() == after.keys()
    assert after.set("decisions_total") == {
        "action=halt,rule=price_move_1": 1,
        "action=resume,rule=price_move_1": 1,
    }
    assert after["alerts_total{kind=halt}"] == 1
    assert after.set("findings_total") == {"kind=market_order": 1}
    assert after.set("rejections_total") == {"feed=vx": 1, "feed=activity": 1}
    assert after.set("acknowledgement_seconds_sum") == {"severity=critical": 45}
    assert after["commit_duration_seconds_sum"] == 0.004


def test_a_worker_counts_only_its_own_share(records):
    worker = Counting(WorkerMetrics)
    worker.metrics.applied({"vx": 7, "activity": 3})
    worker.commit(lag={"vx": 9, "activity": 4}, owner="worker-0")
    shown = worker.commit(records, {"vx": 9, "activity": 1}, owner="worker-1")
    assert shown.set("events_total") == {"feed=activity": 3}
    assert shown.set("rejections_total") == {"feed=activity": 1}
    assert shown.set("lag_records") == {"feed=activity": 5}
    assert shown["worker_findings_total"] == 1
    assert not re.search("haltmon_(decisions|alerts|findings)_total", shown.text)


def test_events_that_will_be_read_again_are_not_counted():
    daemon = Counting()
    daemon.metrics.applied({"vx": 5})
    daemon.metrics.failed(LogError("fenced"))
    daemon.metrics.applied({"vx": 5})
    assert daemon.read().set("events_total") == {}
    daemon.commit()
    shown = daemon.commit()
    assert (shown.set("events_total"), shown["log_failures_total"]) == ({"feed=vx": 5}, 1)


def test_lag_ends_with_the_leadership(monkeypatch):
    daemon = Counting()
    assert daemon.commit(lag={"vx": 9}).set("lag_records") == {"feed=vx": 9}
    later = time.monotonic() + 60
    monkeypatch.setattr(time, "monotonic", lambda: later)
    assert daemon.read()["lag_records{feed=vx}"] == 0


@pytest.mark.parametrize(
    ("clock", "ago", "count", "total"), [("wall", 2, 1, 2), ("wall", -3, 1, 0), ("event", 2, 0, 0)]
)
def test_latency_is_measured_on_the_wall_clock_alone(monkeypatch, clock, ago, count, total):
    now = time.time_ns()
    monkeypatch.setattr(time, "time_ns", lambda: now)
    ts = ts_text(now - ago * SECOND)
    decision = {"type": "decision", "action": "halt", "rule": "manual", "ts": ts}
    shown = Counting().commit([decision], clock=clock)
    assert shown["decision_latency_seconds_count"] == count
    assert shown["decision_latency_seconds_sum"] == total


def test_a_flapping_halt_is_few_alarms():
    day = Timeline(alerts={"stale_vx_seconds": 0}).settle("02:00")
    for second in range(60):
        day.emini(f"02:00:{second:02}", "normal" if second % 2 else "limit_bid")
    day.command("02:01", "waive", rule="price_move")
    shown = Counting().commit(day.until("02:10").records)
    assert shown.set("alerts_total")["kind=halt"] == 30
    assert shown.set("alarms_total") == {"severity=critical": 3}


def test_an_unknown_kind_adds_no_series():
    shown = Counting().commit([{"type": each, "kind": "novel"} for each in ("alert", "finding")])
    assert shown.set("alerts_total") == shown.set("findings_total") == {"kind=other": 1}


def kinds_in(page, heading):
    section = (ROOT / "docs" / page).read_text().split(f"\n## {heading}\n")[1].split("\n#")[0]
    return set(re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (`.*?) \|", section, re.M))))


def test_every_kind_that_is_raised_or_documented_has_its_label():
    source = "".join(path.read_text() for path in (ROOT / "monitor").rglob("*.py"))
    raised = set(re.findall(r'\b(?:announce|daemon_alert)\(\s*"(\w+)",', source))
    findings = kinds_in("surveillance.md", "Checks") - {"venue_mismatch"}
    assert findings == set(FINDING_KINDS)
    assert "late_decision" in raised
    assert raised | findings | kinds_in("alerts.md", "Kinds") <= set(ALERT_KINDS)
