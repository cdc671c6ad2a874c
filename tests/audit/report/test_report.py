import json
import re
from html.parser import HTMLParser

import pytest

from monitor.audit.report import render_report
from monitor.journal.chain import chain_of, seal
from tests.timeline import Timeline

MARKUP = '<script>alert(1)</script><img src="x">'


class Page(HTMLParser):
    def __init__(self, records, title="Incident", **options):
        super().__init__()
        self.tags, self._words = [], []
        self.html = render_report(iter(records), title, **options)
        self.feed(self.html)
        self.text = " ".join(" ".join(self._words).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self._words.append(data)

    def drawn(self, tag, style=None):
        return [each for name, each in self.tags if name == tag and each.get("class") == style]


def rough_day():
    day = (
        Timeline(alerts={"stale_vx_seconds": 0, "stale_index_seconds": 0})
        .settle()
        .close("eve 16:00")
    )
    day.quote("01:00", 18, 18.05)
    day.quote("02:00:00.25", 22.15, 22.2)
    day.command("02:01:30", "ack", "staff", alert=day.alerts("halt")[0]["id"], reason="on it")
    day.command("02:02", "resume", "staff", product="VX")
    day.emini("02:05", "limit_offered")
    day.emini("02:20", "normal")
    day.index("08:31", 1990)
    day.index("09:01", 1859)
    day.command("09:05", "extend", product="VX", minutes=5, reason="thin book")
    return day.until("10:00")


def test_says_what_halted_why_and_who_did_what():
    text = Page(rough_day().records, notes=["A drill"]).text
    for expected in (
        "A drill",
        "Business Day 2015-12-09",
        "cfe-2015 (CFE rules of December 2015)",
        "Halts 3 VX halted for 40 min",
        "Critical, unseen 3",
        "2015-12-09 02:00:00.250 2015-12-09 02:15:00.250 15 min",
        "VX/Z5 bid 22.15 is 5.15 above the settlement of 17",
        "CFE Rule 1202(i)(iii)",
        "settlement_date 2015-12-08",
        "Acknowledged by staff-1 at 2015-12-09 02:01:30, after 1 min 30 s: on it",
        "refused staff-1 (staff), resume: resume needs the role senior or above",
        "senior-1 (senior), extend:",
        "Reason: thin book",
    ):
        assert expected in text


def test_a_trigger_is_drawn_past_its_threshold_where_its_halt_begins():
    page = Page(rough_day().records)
    front, index = page.drawn("circle")
    assert {front["cx"], index["cx"]} <= {band["x"] for band in page.drawn("rect", "band")}
    heights = [float(re.split("[ H]", each["d"])[1]) for each in page.drawn("path", "threshold")]
    first_up, _, second_up, _, level_1, level_2, _ = heights
    assert second_up < float(front["cy"]) < first_up
    assert level_1 < float(index["cy"]) < level_2


def test_users_text_stays_text_and_nothing_is_loaded():
    day = rough_day()
    day.command("10:01", "halt", product="VX", reason=MARKUP, user=MARKUP, **{MARKUP: MARKUP})
    page = Page(day.records, MARKUP, notes=[MARKUP + "\u202e\x1b\ud800"])
    assert f"Reason: {MARKUP}" in page.text
    assert not {"script", "img", "link"} & {tag for tag, _ in page.tags}
    assert not [each for _, each in page.tags if each.keys() & {"src", "href"}]
    assert MARKUP + "\ufffd" * 3 in page.text


def test_blind_spells_have_a_start_and_an_end():
    day = Timeline(alerts={"stale_vx_seconds": 0})
    day.quote("01:00", 18, 18.05)
    day.settle("01:30")
    spell = "2015-12-09 01:00:00 2015-12-09 01:30:00 No VX/Z5 settlement for 2015-12-08"
    assert spell in Page(day.records).text
    # The alert itself may belong to the day before.
    assert spell in Page(day.of("alert_update")).text


def test_a_feed_that_keeps_dropping_out_is_one_line():
    day = Timeline(alerts={"stale_vx_seconds": 0}).close("08:29")
    for minute in range(30, 41):
        day.index(f"08:{minute}", 2000)
    assert re.search(r"since 08:30:00 CT[^.]* \(on and off, 10 times\)", Page(day.records).text)


def test_halts_that_overrun_the_records():
    decisions = rough_day().of("decision", rule="level_1")
    unfinished = Page(each for each in decisions if each["action"] != "resume").text
    assert "due 2015-12-09 09:21:00 still halted" in unfinished
    carried_over = Page(each for each in decisions if each["action"] == "resume").text
    assert "2015-12-09 09:01:00 2015-12-09 09:21:00 20 min" in carried_over


def test_a_flood_is_counted_and_hides_no_halt():
    day = Timeline().settle()
    day.quote("01:00", 18, 18.05)
    day.send("01:01", "trade", id="t", symbol="VX/Z5", price=18, quantity=1, kind="block")
    [finding] = day.of("finding")
    day.records += [{**finding, "id": str(number)} for number in range(19_999)]
    day.quote("02:00", 22.15, 22.2)
    page = Page(day.records)
    assert len(page.html) < 60_000
    assert f"19,990 {finding['kind']} findings" in page.text
    assert "VX, price_move_1" in page.text


def test_a_long_replay_charts_the_days_with_halts():
    day = Timeline("2015-10-22")
    calendar = day.engine.context.calendar
    for _ in range(19):
        day.day = calendar.next_business_day(day.day)
        day.index("09:00", 2000)
    day.day = calendar.next_business_day(day.day)
    day.close().index("09:00", 1850)
    page = Page(day.until("10:00").records)
    assert len(page.drawn("svg")) == 12
    assert f"{day.day}: S&P 500 against its levels" in page.text
    assert "8 days' charts" in page.text


def test_shows_the_last_hash_of_each_chain():
    heads, sealed = {}, []
    for record in rough_day().records:
        value, heads[chain_of(record)] = seal(record, heads.get(chain_of(record)))
        sealed.append(json.loads(value))
    assert set(re.findall(r"\b[0-9a-f]{64}\b", Page(sealed).text)) == set(heads.values())
    assert "Audit chain" not in Page(rough_day().records).text


@pytest.mark.parametrize("rules", ["cfe-2015", "cfe-2022"])
def test_one_one_sided_quote_and_no_reference_data(rules):
    day = Timeline(rules=rules)
    day.quote("01:00", None, 18)
    assert "Ask 18" in Page(day.until("01:01").records).text


def test_nothing_but_rejected_input_or_nothing_at_all():
    rejected = {"type": "rejected", "ts": None, "origin": None, "reason": "not JSON", "raw": "{"}
    assert "before the first event not JSON" in Page([rejected]).text
    assert "There are no records" in Page([]).text


def test_shows_suspect_data_blind_spells_and_what_was_voided():
    day = Timeline(alerts={"stale_vx_seconds": 0, "stale_index_seconds": 0})
    day.settle().close("eve 16:00")
    day.quote("01:00", 18, 18.05)
    day.quote("02:00", 22.15, 22.2)
    day.command("02:03", "void", rule="price_move_1", reason="a test print")
    day.quote("03:00", 22.15, 22.2)
    day.index("08:31", 1990)
    day.index("09:00", 0.01)
    day.index("09:02", 1991)
    text = Page(day.until("10:00").records).text
    halts, _, rest = text.partition("What was voided")
    voided, _, rest = rest.partition("The market")
    suspect, _, blind = rest.partition("Timeline")[0].partition("Where rules were blind")
    assert "Suspect data 1 Voided 1" in halts
    assert "02:03:00 3 min voided VX, price_move_1" in halts
    assert "03:15:00 15 min VX, price_move_1" in halts
    assert "price_move_1, 2015-12-09 02:00:00." in voided
    assert "senior-1 (senior): a test print" in voided
    assert "2015-12-09 09:00:00 critical suspect_data" in suspect and "0.01" in suspect
    assert "2015-12-09 09:00:00 2015-12-09 09:02:00 2 min market_decline" in blind
