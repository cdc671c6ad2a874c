"""The life cycle of an alert."""

import pytest

from monitor.engine.alerts.queue import MAX_OPEN
from monitor.market.events import DaemonAlert
from tests.timeline import Timeline


@pytest.fixture
def day():
    day = Timeline().settle("02:00").close("02:00")
    day.quote("02:00", 22, 22.05)
    return day


def queued(day, kind="halt"):
    return [alert for alert in day.engine.state.alerts.values() if alert.kind == kind]


def staff(day, when, action, kind="halt", **fields):
    alert = day.until(when).alerts(kind)[-1]
    return day.command(when, action, "staff", alert=alert["id"], **fields)


def times(day, kind, about="halt"):
    return [day.when(each) for each in day.alerts(kind) if each["evidence"]["kind"] == about]


def test_a_halt_that_has_resumed_stays_open_until_it_is_seen(day):
    [halt] = queued(day.until("2015-12-10 09:00"))
    assert (halt.active, halt.is_open) == (False, True)
    staff(day, "2015-12-10 09:00", "ack")
    assert (halt.is_open, halt.acknowledged.user) == (False, "staff-1")


def test_a_halt_that_is_seen_stays_open_until_it_resumes(day):
    staff(day, "02:01", "ack")
    assert queued(day)[0].is_open
    assert not queued(day.until("02:15"))[0].is_open


def test_an_acknowledgement_covers_one_occurrence(day):
    day.emini("03:00", "limit_bid")
    staff(day, "03:00:10", "ack")
    day.emini("03:00:20", "normal")
    day.emini("03:00:30", "limit_bid")
    assert [bool(each.acknowledged) for each in queued(day)[1:]] == [True, False]


def test_the_first_acknowledgement_stands(day):
    staff(day, "02:01", "ack")
    assert (
        "already acknowledged by staff-1" in staff(day, "02:02", "ack", user="staff-2")["message"]
    )
    assert queued(day)[0].acknowledged.user == "staff-1"


@pytest.mark.parametrize("order", [("ack", "resume"), ("resume", "ack")])
def test_an_acknowledgement_racing_a_resume_has_one_outcome(day, order):
    [halt] = queued(day)
    assert all(day.command("02:01", action, alert=halt.id)["applied"] for action in order)
    day.until("06:00")
    assert (halt.active, halt.is_open, halt.acknowledged.ts) == (False, False, halt.cleared_at)
    assert times(day, "escalation") + times(day, "reminder") == []


def test_escalation_repeats_up_to_its_limit(day):
    assert times(day.until("06:00"), "escalation") == ["02:02", "02:04", "02:06"]


def test_escalation_stops_at_an_acknowledgement_and_starts_again_at_an_unack(day):
    staff(day, "02:03", "ack", "escalation")
    staff(day, "03:00", "unack")
    assert times(day.until("03:03"), "escalation") == ["02:02", "03:02"]


def test_a_reminder_comes_while_an_acknowledged_alert_is_active(day):
    day.command("03:00", "halt", minutes=70)
    staff(day, "03:01", "ack")
    assert times(day.until("06:00"), "reminder") == ["03:31", "04:01"]


def test_notes_are_kept_in_order(day):
    staff(day, "02:01", "note", text="calling CME")
    staff(day, "02:02", "note", text="<b>done</b>")
    assert [note.text for note in queued(day)[0].notes] == ["calling CME", "<b>done</b>"]


def test_a_halt_is_never_shelved(day):
    assert not staff(day, "02:01", "shelve", minutes=5)["applied"]
    assert not staff(day, "02:03", "shelve", "escalation", minutes=5)["applied"]


def test_shelving_silences_until_it_expires():
    day = Timeline()
    day.emini("02:00", "normal")
    day.quote("02:00", 17, 17.05)
    assert not staff(day, "02:01", "shelve", "missing_reference")["applied"]
    staff(day, "02:01", "shelve", "missing_reference", minutes=30)
    assert times(day.until("02:34"), "escalation", "missing_reference") == ["02:33"]
    assert [day.when(each) for each in day.of("alert_update", change="unshelved")] == ["02:31"]


def test_a_cause_that_comes_back_unseen_is_counted(day):
    day.quote("02:18", 17, 17.05)
    [stale] = queued(day.until("02:21"), "stale_feed")
    assert (stale.count, stale.active) == (2, True)


def test_a_cause_that_comes_back_after_an_acknowledgement_is_new(day):
    staff(day, "02:17", "ack", "stale_feed")
    day.quote("02:18", 17, 17.05)
    assert len(day.until("02:21").alerts("stale_feed")) == 2


def test_a_cause_that_comes_back_on_the_shelf_needs_a_new_acknowledgement(day):
    staff(day, "02:17", "ack", "stale_feed")
    staff(day, "02:17", "shelve", "stale_feed", minutes=30)
    day.quote("02:18", 17, 17.05)
    [stale] = queued(day.until("03:00"), "stale_feed")
    assert (stale.count, stale.acknowledged) == (2, None)


def test_a_graver_repeat_is_not_folded(day):
    for severity in ("warning", "warning", "critical"):
        day.records += day.engine.apply(DaemonAlert("outage", severity, "the log is away", {}))
    assert [each["severity"] for each in day.alerts("outage")] == ["warning", "critical"]


def test_a_halt_alert_is_over_when_its_own_products_resume(day):
    day.command("03:00", "halt", product="VX")
    day.command("03:01", "halt", product="VXM")
    day.command("03:02", "resume", product="VX")
    assert [each.active for each in queued(day)[1:]] == [False, True]


def test_information_expires_unseen(day):
    assert queued(day.until("03:14"), "resume")
    assert not queued(day.until("03:15"), "resume")


def test_a_full_queue_drops_even_active_alerts_before_a_halt(day):
    day.until("02:16")
    alerts = day.engine._alerts
    for n in range(MAX_OPEN + 10):
        alerts.announce("outage", "critical", str(n), {}, key=str(n), lasting=True)
    assert len(day.engine.state.alerts) == MAX_OPEN
    assert len(queued(day)) == 1


def test_ids_stay_unique_in_a_flood_at_one_instant(day):
    for _ in range(MAX_OPEN + 10):
        day.command("02:01", "halt", "viewer")
    ids = [each["id"] for each in day.of("alert")]
    assert len(set(ids)) == len(ids) > MAX_OPEN
