"""One bad night in real Chromium, worked by two seniors and a director.

Each view and dialog that it passes through is checked with axe-core, at a desktop's width and a
phone's. Set SCREENSHOTS to a folder to get a picture of each.
"""

import re

import pytest
from playwright.sync_api import expect

from tests.scenarios import SETTLEMENT, at, quote
from tests.web.desk import CLOSE, MARKUP, Desk, market_order

pytestmark = pytest.mark.xdist_group("web-bad-night")

LAST_WEEK = [
    at("2015-12-01 15:20", "settlement", symbol="VX/Z5", date="2015-12-01", price=16),
    *(quote(f"2015-12-02 01:{minute}", 17 + (minute - 20) / 10) for minute in range(20, 60, 2)),
    quote("2015-12-02 02:00", 21.05),
    *(quote(f"2015-12-02 02:{minute}", 19.5) for minute in range(14, 40, 2)),
]
EVENING = [CLOSE, SETTLEMENT, quote("00:30", 17.5), quote("00:50", 18)]


@pytest.mark.timeout(600)
def test_a_bad_night(browser, tmp_path):
    with Desk(tmp_path) as desk:
        desk.add_user("senior-2", "senior")
        desk.feed(*LAST_WEEK, *EVENING)
        one, two = browser.console(desk, "senior-1"), browser.console(desk, "senior-2")
        director = browser.console(desk, "director-1")
        a_blind_rule_and_suspect_data(desk, one)
        a_false_halt_is_voided(desk, one)
        the_emini_flaps(desk, one)
        two_seniors_extend(desk, one, two)
        a_stale_resume_is_refused(desk, one, director)
        findings_are_disposed_of(desk, one)
        a_typo_is_caught(desk, one)
        a_false_level_needs_the_director(desk, one, director)
        the_shift_is_handed_over(desk, one, two)
        last_weeks_halt_is_found(desk, two)
        the_other_dialogs(two)


def a_blind_rule_and_suspect_data(desk, one):
    expect(one.headline).to_contain_text(re.compile("VX TRADINGrule blind.*Blind: E-mini limit"))
    expect(one.headline).not_to_have_class(re.compile("is-trading"))
    expect(one.page.locator("#sound")).to_have_class("warning")
    desk.feed(quote("00:51", 1800))
    expect(one.headline).to_contain_text("Suspect data, not used: VX/Z5 1800.00 / 1800.05")
    expect(one.alert("VX halted").locator("time")).to_contain_text("Wed 2 Dec 02:00:00")
    one.press("Select all").inspect("live-blind")
    one.press(re.compile(r"Acknowledge \d+ selected"))
    expect(one.page.locator("#queue-head")).to_contain_text("· 0 to acknowledge")
    desk.feed(at("00:52", "emini_state", state="normal"), quote("00:52", 18))
    expect(one.headline).to_have_class(re.compile("is-trading"))


def a_false_halt_is_voided(desk, one):
    desk.feed(quote("01:00", 22.15), quote("01:01", 18))
    for view in ("Surveillance", "History", "Hand-over", "Live"):
        expect(one.view(view).urgent).to_contain_text(re.compile("VX halted.*Next: Check that"))
    one.press("Evidence")
    expect(one.dialog).to_contain_text("22.15")
    one.page.keyboard.press("Tab")
    one.page.keyboard.press("Shift+Tab")
    expect(one.dialog.locator(".dialog-body")).to_be_focused()
    one.inspect("evidence").press("Close")
    one.press("Void…").fill(reason=MARKUP).inspect("void-form").press("Review")
    expect(one.dialog).to_contain_text("Resumes VX now")
    expect(one.dialog).to_contain_text("used up today becomes armed")
    one.inspect("void-review").press("Confirm")
    expect(one.headline).to_contain_text(re.compile("Armed: First price move.*Voided today"))
    one.urgent.get_by_role("button", name="Acknowledge").click()
    expect(one.urgent).to_be_empty()


def the_emini_flaps(desk, one):
    states = ("limit_offered", "normal")
    desk.feed(*(at(f"02:00:{n:02}", "emini_state", state=states[n % 2]) for n in range(60)))
    rows = one.page.locator("#queue .alert.unseen-alert", has_text="VX halted")
    expect(rows).to_have_count(1)
    expect(rows).to_contain_text(re.compile(r"\W 30flapping"))
    assert len(desk.get("history", type="decision", kind="emini_limit")["records"]) == 60
    one.inspect("live-flapping")
    rows.get_by_role("button", name="Details").click()
    expect(one.dialog.get_by_text("reactivated")).to_have_count(29)
    one.inspect("alert").press("Acknowledge")
    # The second click of a slow double one lands on the button that has taken its place.
    one.dialog.get_by_role("button", name="Un-acknowledge").dispatch_event("click", {"detail": 2})
    one.press("Close")
    expect(one.urgent).to_be_empty()
    desk.feed(at("02:30", "emini_state", state="limit_offered"))
    expect(one.urgent).to_contain_text("VX halted")
    assert desk.get("history", kind="unack")["records"] == []
    desk.feed(at("02:31", "emini_state", state="normal"), quote("03:00", 18.5))


def two_seniors_extend(desk, one, two):
    one.press("Halt…").confirm(minutes="15", reason="the venue is in trouble")
    for senior in (one, two):
        senior.press("Extend…").fill(minutes="10", reason="still in trouble").press("Review")
        expect(senior.dialog).to_contain_text("03:15:00 CT becomes 03:25:00 CT")
    one.press("Confirm")
    expect(two.dialog).to_contain_text(re.compile("have changed.*03:25:00 CT becomes 03:35:00 CT"))
    expect(two.dialog.get_by_role("button", name="Confirm")).to_have_count(0)
    two.inspect("extend-changed").press("I have read the change")
    expect(two.dialog.get_by_role("button", name="Confirm")).to_be_visible()
    two.press("Close")
    expect(two.headline).to_contain_text("ends Wed 03:25:00")
    expect(two.urgent).to_contain_text("03:25:00")
    expect(two.alert("VX resumed: The primary")).to_contain_text("Next: A later decision")
    two.inspect("live-halted")


def a_stale_resume_is_refused(desk, one, director):
    one.press("Resume…").fill(reason="the venue is back").press("Review")
    expect(one.dialog).to_contain_text("Resumes VX now")
    # The review cannot learn of the change in time, so the engine has to catch it.
    one.page.route("**/dry-run", lambda route: route.abort())
    director.press("Extend…").confirm(minutes="5", reason="not yet")
    expect(director.headline).to_contain_text("ends Wed 03:30:00")
    expect(one.dialog).to_contain_text("may be out of date")
    one.press("Confirm")
    expect(one.dialog).to_contain_text(re.compile("Refused: .*Look again"))
    expect(one.state).to_have_text("VX HALTED")
    one.page.unroute("**/dry-run")
    one.inspect("refused").press("Back").press("Review").press("Confirm")
    expect(one.state).to_have_text("VX TRADING")


def findings_are_disposed_of(desk, one):
    desk.feed(*(market_order("04:00", f"o{n}") for n in range(14)))
    counts = one.view("Surveillance").page.locator("#open-findings")
    rows = one.page.locator("#findings tbody tr")
    expect(counts).to_contain_text("14 findings with no disposition")
    one.press("Show: Market order")
    rows.filter(has_text="Order o0 ").get_by_role("button", name="Disposition").click()
    one.fill(disposition="cancelled", text=MARKUP).press("Review")
    expect(one.dialog).to_contain_text(re.compile("Sends a notice: Orders cancelled.*<b>bold</b>"))
    assert desk.get("history", kind="notice")["records"] == []
    one.inspect("disposition-review").press("Confirm")
    expect(rows).to_have_count(13)
    for place in range(3):
        rows.nth(place).get_by_role("checkbox").check()
    one.inspect("surveillance").press("Dispose of 3 selected").confirm(disposition="referred")
    expect(rows).to_have_count(10)
    # The command carries the count that was shown, and is refused if that is out of date.
    expect(counts).to_contain_text("10 findings with no disposition")
    one.press("Dispose of all: Market order").confirm(disposition="no_action")
    expect(counts).to_have_text("0 findings with no disposition")
    one.page.get_by_label("Only those with no disposition").uncheck()
    for outcome, count in (("cancelled", 1), ("referred", 3), ("no_action", 10)):
        expect(rows.filter(has_text=f"✓ {outcome}")).to_have_count(count)
    desk.feed(market_order("05:00", "left for the day shift"))
    one.view("Live")


def a_typo_is_caught(desk, one):
    desk.feed(at("09:00", "index", value=1990))
    count = len(desk.board()["products"])
    one.press("Change the prior close").fill(value="2201.5", reason="the feed's was stale")
    one.press("Review")
    expect(one.dialog).to_contain_text(f"Halts {count} products now")
    expect(one.dialog).to_contain_text("2000.00 becomes 2201.50")
    one.inspect("typo-review").press("Back").fill(value="2001.5").press("Review")
    expect(one.dialog).to_contain_text("Halts and resumes nothing now")
    one.press("Confirm")
    expect(one.page.locator("#market-index")).to_contain_text("2001.50")
    assert desk.get("history", type="decision", kind="level_1")["records"] == []


def a_false_level_needs_the_director(desk, one, director):
    desk.feed(at("09:10", "mwcb_breach", level=1))
    expect(one.state).to_have_text("VX HALTED")
    one.press("Void…").fill(reason="a test message").press("Review")
    expect(one.dialog).to_contain_text("This needs a director")
    one.inspect("needs-director").press("Close")
    director.press("Void…").confirm(reason="a test message")
    expect(one.page.locator("#market-index")).to_contain_text("armedLevel 1, Level 2, Level 3")
    expect(one.state).to_have_text("VX TRADING")


def the_shift_is_handed_over(desk, one, two):
    desk.command("senior", "halt", product="OV", reason=MARKUP)
    desk.command("senior", "waive", rule="price_move", business_day="next", reason="an election")
    one.view("Hand-over").press("Pin a note…").fill(text=MARKUP).press("Send")
    page = two.view("Hand-over").page
    for panel, said in {
        "Notes for the next shift": f"pinned {MARKUP}",
        "Holds": f"Halted by senior-1: {MARKUP}",
        "Spent and voided rules": f"First price move voided {MARKUP}",
        "Waivers and changes": "Price move is waivedBusiness Day 2015-12-10",
        "Prices entered by the desk": "2001.50 for 2015-12-08",
        "Blind rules and suspect data": "E-mini limit was blind",
        "Open findings and alerts": "1 finding with no disposition",
    }.items():
        expect(page.get_by_role("region", name=panel, exact=True)).to_contain_text(said)
    expect(page.locator("#handover-view")).to_contain_text("Wed 02:30:00 · Not acknowledged")
    two.inspect("handover").press("Take over the shift…").inspect("take-over")
    # A note that is pinned meanwhile has not been read, so it stays.
    desk.command("staff", "pin", text="one more thing")
    two.press("Send")
    notes = one.page.get_by_role("region", name="Notes for the next shift")
    expect(notes).to_contain_text(re.compile("pinned one more thing.*by senior-2.*taken over <img"))


def last_weeks_halt_is_found(desk, two):
    history = two.view("History").page.locator("#history")
    expect(history).to_contain_text("resume, voided")
    two.inspect("history")
    history.locator("[name=span]").select_option("31")
    history.get_by_label("Kind").fill("price_move_1")
    row = history.locator("tr", has_text="Wed 2 Dec 02:00:00")
    row.get_by_role("button", name="Details").click()
    link = two.dialog.get_by_role("link", name="Copy link").get_attribute("href")
    two.dialog.get_by_role("link", name="That day's chart and report").click()
    expect(two.dialog.locator(".chart .halt")).to_have_count(1)
    two.inspect("past-day")
    for name, ending in (("Download the report", "html"), ("Download CSV", "csv")):
        with two.page.expect_download() as download:
            two.press(name)
        assert download.value.suggested_filename == f"haltmon-2015-12-02.{ending}"
        assert "21.05" in download.value.path().read_text()
    two.page.goto("about:blank")
    two.page.goto(f"{desk.url}/{link}")
    expect(two.dialog).to_contain_text("bid 21.05")
    two.press("Close")


def the_other_dialogs(two):
    two.press("OV halted").inspect("product").press("Close")
    two.press("senior-2 · senior").inspect("account").press("Close")
    two.page.keyboard.press("?")
    two.inspect("keys").press("Close").press("Commands…").inspect("commands")
    two.press("Change or drop the price limits").inspect("form")
