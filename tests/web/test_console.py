"""The console in real Chromium."""

import re
import signal

import pytest
from playwright.sync_api import expect

from tests.daemon_process import Topics
from tests.scenarios import SETTLEMENT, at, quote
from tests.services import free_port
from tests.web.desk import (
    CLOSE,
    MARKUP,
    PASSWORD,
    QUIET_NIGHT,
    TRIGGER,
    Desk,
    in_thread,
    market_order,
)

pytestmark = pytest.mark.xdist_group("web-console")


def test_a_halt_from_trigger_to_history_on_kafka_and_across_a_restart(
    browser, kafka, prefix, tmp_path
):
    topics = in_thread(Topics(kafka.bootstrap, prefix).create, 1)
    in_thread(topics.send, "reference", CLOSE, SETTLEMENT)
    in_thread(topics.send, "vx", quote("01:00", 18))
    with Desk(tmp_path, *topics.flags) as desk:
        desk.ready()
        staff, senior = browser.console(desk, "staff-1"), browser.console(desk, "senior-1")
        expect(staff.state).to_have_text("VX TRADING")
        expect(staff.page.locator("#market-vx")).to_contain_text("4.125 away")
        expect(staff.page.locator("#context")).to_contain_text("cfe-2015")

        in_thread(topics.send, "vx", TRIGGER)
        expect(staff.state).to_have_text("VX HALTED")
        expect(staff.page.locator("#clock")).to_have_text("Wed 02:00:00 CT")
        expect(staff.page.locator("#chart .halt")).to_have_count(1)
        staff.press("Evidence")
        expect(staff.dialog).to_contain_text(f"topic {prefix}.vx, partition 0, offset 1")
        staff.press("Close")
        staff.alert("VX halted").get_by_role("button", name="Acknowledge").click()
        expect(senior.alert("VX halted")).to_contain_text("Acknowledged by staff-1, Wed 02:00:00")

        staff.press("Resume…").confirm(reason="looks calm")
        expect(staff.dialog).to_contain_text("Refused: resume needs the role senior")
        staff.press("Close")
        # Real seconds have passed, and the event clock has not moved.
        expect(senior.page.locator(".countdown")).to_have_text("Halt ends in15m 00s")
        senior.press("Resume…").press("Review")
        expect(senior.dialog.locator("textarea:invalid")).to_be_focused()
        senior.confirm(reason="orderly market")
        expect(staff.state).to_have_text("VX TRADING")

        assert desk.stop() == 0
        expect(staff.banner).to_contain_text("DISCONNECTED")
        desk.start().ready()
        expect(staff.banner).to_be_empty()
        senior.page.reload()
        expect(senior.alert("VX halted")).to_contain_text("Acknowledged by staff-1")
        staff.view("History")
        expect(staff.page.locator("#history tbody tr")).to_have_text(
            [
                re.compile(pattern)
                for pattern in (
                    "resume.*VX.*Resumed by senior-1: orderly market",
                    r"command.*Resume.*senior-1 \(senior\)",
                    r"refused.*Resume.*staff-1 \(staff\).*looks calm",
                    r"command.*Acknowledge.*staff-1 \(staff\)",
                    "halt.*First price move.*VX",
                )
            ]
        )


def test_markup_shows_as_text_and_findings_take_dispositions(browser, desk):
    bad_symbol = {**quote("01:01", 18), "symbol": "<b>VX</b>"}
    desk.send("vx", bad_symbol)
    desk.feed(*(market_order("01:02", f"{n}{MARKUP}") for n in range(12)))
    staff = browser.console(desk, "staff-1")
    expect(staff.alert("<b>VX</b>")).to_be_visible()
    staff.alert(f"Order 0{MARKUP}").get_by_role("button", name="Details").click()
    staff.press("Add note").fill(text=MARKUP).press("Send")
    expect(staff.dialog.locator(".remarks").first).to_contain_text(f"staff-1 noted: {MARKUP}")
    expect(staff.dialog.locator("img")).to_have_count(0)
    staff.press("Close").view("Surveillance")

    # The twelfth has no alert of its own: it was counted into the flood's.
    expect(staff.page.locator("#finding-queue")).to_contain_text(re.compile(r"\W 2Wed"))
    counted = staff.page.locator("#findings tr", has_text=f"Order 11{MARKUP}")
    counted.get_by_role("button", name="Disposition").click()
    staff.fill(disposition="cancelled", text=MARKUP).press("Review").press("Confirm")
    expect(counted).to_contain_text(f"cancelled: {MARKUP}")
    staff.view("History").page.locator("#history").get_by_label("Kind").fill("notice")
    expect(staff.page.locator("#history tbody")).to_contain_text(f"cancelled (staff-1): {MARKUP}")
    expect(staff.page.locator("main img")).to_have_count(0)


def test_the_keyboard_acknowledges_and_a_new_alert_sounds_and_notifies(browser, desk):
    staff = browser.console(desk, "staff-1")
    # Stand-ins for the loudspeaker and the desktop, which a headless browser lacks.
    staff.page.evaluate(
        """() => {
            window.raised = [];
            OscillatorNode.prototype.start = () => raised.push("tone");
            OscillatorNode.prototype.stop = () => {};
            window.Notification = class { constructor(title, { body }) { raised.push(body); } };
            Notification.permission = "granted";
            Notification.requestPermission = () => "granted";
        }"""
    )
    staff.press("Pop-ups off").press("▲ Sound off")
    staff.wait_until("raised.length === 1")
    desk.command("senior", "halt", product="OV", reason="a drill")
    staff.wait_until("raised.length > 2 && raised.some((each) => each.startsWith('OV halted'))")
    expect(staff.page.get_by_role("button", name="OV halted")).to_be_visible()
    staff.page.keyboard.type("ja")
    expect(staff.alert("OV halted")).to_contain_text("Acknowledged by staff-1")


def test_a_hand_over_opens_at_its_first_note(browser, desk):
    desk.command("staff", "pin", text="line\n" * 100 + "end")
    staff = browser.console(desk, "staff-1").view("Hand-over").press("Take over the shift…")
    expect(staff.dialog.locator("textarea")).to_be_focused()
    assert staff.dialog.locator(".dialog-body").evaluate("body => body.scrollTop") == 0


def test_a_silent_daemon_and_an_ended_session_are_said_loudly(browser, desk):
    desk.add_user("wall-1", "viewer")
    wall = browser.console(desk, "wall-1", width=390)
    expect(wall.page.get_by_role("button", name=re.compile("Acknowledge|Halt"))).to_have_count(0)
    assert wall.page.evaluate("document.documentElement.scrollWidth") == 390
    desk.signal(signal.SIGSTOP)
    try:
        expect(wall.banner).to_contain_text("sent nothing for 5 seconds")
        expect(wall.page.locator("#headline")).to_contain_text("last known")
    finally:
        desk.signal(signal.SIGCONT)
    expect(wall.banner).to_be_empty()
    with desk.users.changing() as users:
        users.remove("wall-1")
    expect(wall.banner).to_contain_text("SIGNED OUT")


def test_a_cut_off_list_of_commands_is_said_and_asked_for_again(browser, desk):
    senior = browser.console(desk, "senior-1")
    senior.page.route("**/commands", lambda route: route.fulfill(body='[{"action": "ac'))
    senior.page.reload()
    expect(senior.banner).to_contain_text(re.compile("NO CONTROLS.*cut off"))
    senior.inspect("no-controls").page.unroute("**/commands")
    expect(senior.page.get_by_role("button", name="Commands…")).to_be_visible()
    expect(senior.banner).to_be_empty()


def test_a_session_warns_of_its_end_and_a_typed_reason_outlasts_it(browser, tmp_path):
    with Desk(tmp_path, http__session_hours=0.1) as desk:
        senior = browser.console(desk.feed(*QUIET_NIGHT), "senior-1")
        expect(senior.page.locator("#session-notice")).to_contain_text("Your session ends in")
        senior.press("Halt…").fill(reason="typed with care")
        with desk.users.changing() as users:
            users.named("senior-1").stamp = "ends every session"
        expect(senior.dialog).to_contain_text("Your session has ended")
        senior.inspect("session-ended").press("Sign in again").fill(password=PASSWORD)
        senior.inspect("sign-in-again").press("Sign in")
        expect(senior.banner).to_be_empty()
        senior.confirm()
        expect(senior.headline).to_contain_text("Halted by senior-1: typed with care")


def test_a_messages_link_opens_its_alert_after_sign_in_or_from_the_log(browser, tmp_path):
    with Desk(tmp_path) as desk:
        desk.feed(*QUIET_NIGHT, TRIGGER)
        halt = desk.alert("halt")["id"]
        staff = browser.console(desk, "staff-1", link=f"#alert={halt}")
        expect(staff.dialog).to_contain_text("VX halted")
        staff.press("Acknowledge").press("Close")
        # A week later, enough other alerts have been closed to push it out of the queue.
        notice = {"action": "notice", "user": "staff-1", "role": "staff"}
        desk.feed(*(at("2015-12-16 03:00", "command", text=f"{n}", **notice) for n in range(60)))
        ids = [each["id"] for each in desk.get("alerts")["alerts"]]
        desk.command("staff", "ack", alerts=ids).raise_for_status()
        assert desk.ask(f"alerts/{halt}").status_code == 404
        staff.page.goto(f"{desk.url}/#alert={halt}")
        expect(staff.dialog).to_contain_text(re.compile("has left the queue.*VX halted"))
        staff.press("Close").page.goto(f"{desk.url}/#alert={MARKUP}")
        expect(staff.dialog).to_contain_text("no alert <img src=x onerror=")


def test_a_missing_settlement_is_entered_and_the_halt_it_proposes_confirmed(browser, tmp_path):
    with Desk(tmp_path, desk__halt="confirm") as desk:
        senior = browser.console(desk, "senior-1")
        expect(senior.state).to_have_text("VX UNKNOWN")
        desk.feed(QUIET_NIGHT[0], TRIGGER, at("02:01", "heartbeat"))
        expect(senior.page.locator("#headline")).to_contain_text("Blind: First price move")
        senior.press("Enter the settlement").confirm(price="17.125", reason="from Cboe's file")
        expect(senior.page.locator(".proposal")).to_contain_text("it halts in 0m 30s")
        senior.inspect("proposal").press("Confirm halt").confirm(reason="a real move")
        expect(senior.state).to_have_text("VX HALTED")
        senior.press("senior-1 · senior").press("Sign out")
        expect(senior.page.get_by_label("Password")).to_be_visible()
        senior.inspect("sign-in")


def test_a_daemon_that_cannot_reach_kafka_says_so(browser, tmp_path):
    with Desk(tmp_path, "--kafka", f"127.0.0.1:{free_port()}", clock="wall") as desk:
        staff = browser.console(desk, "staff-1")
        expect(staff.banner).to_contain_text(re.compile("NOT DECIDING.*Kafka"))
        expect(staff.page).to_have_title(re.compile("Not deciding"))
