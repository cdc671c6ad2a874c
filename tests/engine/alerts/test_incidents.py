"""One incident is one alarm, on a night when the E-mini flaps and people mistype."""

import re
from pathlib import Path

import pytest

import monitor
from monitor.engine.alerts.next_steps import NEXT_STEPS, OVERTAKEN, next_step
from monitor.engine.alerts.publisher import MAX_TIMELINE
from monitor.engine.board import board
from monitor.market.events import DaemonAlert
from tests.timeline import Timeline

QUIET = {"stale_vx_seconds": 0, "stale_index_seconds": 0}


def night(**configuration):
    day = Timeline(**{"alerts": QUIET, **configuration}).settle("02:00").close("02:00")
    day.emini("02:00", "normal")
    return day


def flap(day, times=30, minute="03:00"):
    for second in range(2 * times):
        day.emini(f"{minute}:{second:02}", "normal" if second % 2 else "limit_offered")
    return day


def rows(day, kind=None):
    return [each for each in board(day.engine)["alerts"] if kind in (None, each["kind"])]


def told(day):
    return [each["kind"] for each in day.of("alert", folded=False)]


def test_thirty_flaps_are_one_incident_and_every_record_stays():
    day = flap(night()).restart(alerts=QUIET).until("03:30")
    assert (len(day.decisions()), len(day.alerts("halt")), len(day.alerts("resume"))) == (
        60,
        30,
        30,
    )
    assert told(day) == [*["halt", "resume"] * 2, "halt", "flapping_ended", "escalation"]
    [halt] = rows(day, "halt")
    assert (halt["count"], halt["active"], halt["flapping"]) == (30, False, False)
    changes = [each["change"] for each in halt["timeline"]]
    assert changes == [*["cleared", "reactivated"] * 29, "cleared", "escalated"]
    assert {each["incident"] for each in day.alerts("halt")} == {halt["id"]}
    day.command("03:30", "ack", alert=day.alerts("halt")[17]["id"])
    assert not rows(day, "halt")[0]["open"]


@pytest.mark.parametrize("gap", [1, 59, 60, 61, 299, 301])
def test_whoever_was_last_told_of_a_resume_is_told_of_the_next_halt_at_once(gap):
    day = flap(night(), 5)
    minutes, seconds = divmod(9 + gap, 60)
    day.emini(f"03:{minutes:02}:{seconds:02}", "limit_bid")
    day.until("03:20")
    assert [kind for kind in told(day) if kind != "escalation"][-1] == "halt"
    day.emini("03:20", "normal")
    assert told(day)[-1] == "resume"


def test_flapping_that_goes_on_still_escalates_and_stays_bounded():
    day = night()
    for minute in range(10):
        flap(day, minute=f"03:{minute:02}")
    assert 1 <= len(day.alerts("escalation")) <= 3
    assert day.when(day.alerts("escalation")[0]) == "03:02"
    assert len(rows(day, "halt")[0]["timeline"]) == MAX_TIMELINE


def test_a_halt_after_an_acknowledgement_is_new_even_in_mid_flap():
    day = flap(night(), 10)
    day.command("03:00:20", "ack", alert=day.alerts("halt")[0]["id"])
    day.emini("03:00:21", "limit_bid")
    new, old = rows(day, "halt")
    assert (new["count"], new["acknowledged"], old["open"]) == (1, None, False)
    assert told(day.until("03:02:30"))[-2:] == ["halt", "escalation"]


@pytest.mark.parametrize(
    ("configuration", "kind"),
    [
        ({"desk": {"resume": {"emini_limit": "manual"}}}, "resume_due"),
        ({"desk": {"halt": "confirm"}}, "halt_proposed"),
        ({"rules": "cfe-2022"}, "emini_limit"),
    ],
)
def test_flapping_is_one_incident_in_the_other_modes(configuration, kind):
    day = flap(night(**configuration))
    assert [each["count"] for each in rows(day, kind)] == [30]
    assert told(day).count(kind) == 3


def test_halts_by_hand_are_never_folded():
    day = night()
    for second in range(0, 10, 2):
        day.command(f"03:00:{second:02}", "halt")
        day.command(f"03:00:{second + 1:02}", "resume")
    assert len(rows(day, "halt")) == told(day).count("halt") == told(day).count("resume") == 5


def test_a_live_warning_ranks_above_halts_that_are_over():
    day = flap(night(alerts={})).until("03:05")
    assert [each["kind"] for each in rows(day)][:2] == ["stale_feed", "halt"]


def test_own_actions_and_a_run_of_refusals_leave_one_open_warning():
    day = night()
    for second in range(20):
        day.command(f"03:00:{second:02}", "set_thresholds", first=6, second=9 + second)
        day.command(f"03:00:{second:02}", "halt", "staff")
    day.command("04:00", "resume")
    [refused] = [each for each in rows(day) if each["open"]]
    assert (refused["count"], len(refused["timeline"])) == (21, 21)
    assert "not halted" in refused["text"] and "senior or above" in refused["timeline"][0]["text"]
    assert (told(day).count("discretion"), told(day).count("command_refused")) == (20, 4)
    assert len(day.alerts("command_refused")) == 21


def test_several_are_acknowledged_together():
    day = flap(night(), 2)
    halt, resume = (each["id"] for each in rows(day))
    day.command("03:01", "ack", alert=resume)
    result = day.command("03:01", "ack", alerts=[halt, f"{halt}.1", resume, "gone"])
    assert result["message"].startswith("acknowledged 1 alert; 1 already acknowledged; not in the")
    assert len(day.of("alert_update", change="acknowledged")) == 2
    for bad in ([], ["gone"], [halt, None], [[halt]], halt, list(range(300))):
        assert not day.command("03:02", "ack", alerts=bad)["applied"]


def test_escalations_and_reminders_give_the_present_end():
    day = night()
    day.quote("03:00", 22, 22.05)
    day.command("03:01", "extend", minutes=10)
    day.command("03:03", "ack", alert=day.alerts("halt")[0]["id"])
    day.command("03:04", "extend", minutes=30)
    [escalation], [reminder] = day.until("03:40").alerts("escalation"), day.alerts("reminder")
    assert "VX halted until 03:25:00 CT: VX/Z5 bid" in escalation["text"]
    assert "VX halted until 03:55:00 CT: " in reminder["text"]
    assert day.when(reminder["evidence"], "until") == "03:55"
    assert "until 03:15:00" in day.alerts("halt")[0]["text"]


def test_products_that_part_ways_each_give_their_own_end():
    day = night(products=["VX", "VXM"])
    day.command("03:00", "halt", product="all", minutes=10)
    for when, action, product, text in (
        ("03:01", "extend", "VXM", "VX halted until 03:10:00 CT; VXM halted until 03:15:00 CT"),
        ("03:02", "extend", "VX", "VX, VXM halted until 03:15:00 CT"),
        ("03:03", "resume", "VX", "VXM halted until 03:15:00 CT"),
    ):
        day.command(when, action, product=product, minutes=5)
        assert rows(day, "halt")[0]["text"].startswith(f"{text}: ")


def test_every_kind_says_what_to_do_next():
    root = Path(monitor.__file__).parent
    source = "".join(path.read_text() for path in root.rglob("*.py"))
    pattern = r'\b(?:announce|daemon_alert|DaemonAlert|_alert|_warn)\(\s*"(\w+)",\s*(?:[A-Z"]|sev)'
    raised = set(re.findall(pattern, source))
    assert {"halt", "stale_feed", "late_decision"} <= raised <= NEXT_STEPS.keys()
    day = flap(night(), 1).until("03:03")
    day.records += day.engine.apply(DaemonAlert("novel", "warning", "from a later release", {}))
    assert day.alerts("escalation")[0]["next_step"] == NEXT_STEPS["halt"]
    assert rows(day, "novel")[0]["next_step"] == next_step("novel") != ""


def test_a_resume_or_release_that_is_overtaken_no_longer_gives_its_step():
    def steps(kind):
        return [each["next_step"] for each in rows(day, kind)]

    day = flap(night(), times=1)
    assert steps("resume") == [NEXT_STEPS["resume"]]
    day.command("03:01", "halt", minutes=1, reason="a drill")
    day.emini("03:01:30", "limit_offered")
    day.until("03:03")
    assert (steps("resume"), steps("release")) == ([OVERTAKEN], [NEXT_STEPS["release"]])
    day.emini("03:04", "normal")
    assert (set(steps("resume")), steps("release")) == ({NEXT_STEPS["resume"]}, [OVERTAKEN])
