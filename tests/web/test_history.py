"""Searching the log by day, product and kind."""

from datetime import date, timedelta

import pytest
from typer.testing import CliRunner

from monitor.cli.app import app
from monitor.web.history import DAYS_A_PAGE, KEPT_OF_A_KIND
from tests.scenarios import DAY, ROUGH_DAY, ROUGH_DAY_DECISIONS, at, outline
from tests.services import wait_for
from tests.web.desk import Desk, market_order

pytestmark = pytest.mark.xdist_group("web-history")

NEXT_DAY = "2015-12-10"


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """A rough day that ends in a manual hold on GV, and the first minutes of the next."""
    with Desk(tmp_path_factory.mktemp("desk")) as daemon:
        daemon.feed(*ROUGH_DAY).command("senior", "halt", product="gv", reason="Gold Fault")
        # Read once now, so that the tests also show that a later read adds to the first.
        assert daemon.get("history")["day"] == DAY
        daemon.command("staff", "notice", text="the last word")
        yield daemon.feed(at("15:40", "heartbeat"))


def records(desk, **query):
    return desk.get("history", **{"day": DAY} | query)["records"]


def test_by_day(desk):
    assert outline(reversed(records(desk, type="decision"))) == ROUGH_DAY_DECISIONS
    assert records(desk, kind="notice", type="alert")[0]["text"].endswith("the last word")
    assert desk.get("history")["day"] == NEXT_DAY
    assert records(desk, day=NEXT_DAY, type="decision") == []
    assert records(desk, day="2015-12-01") == records(desk, day="2016-12-01") == []


def test_by_product_kind_and_words(desk):
    def found(**query):
        return [(r["type"], r.get("kind") or r["action"]) for r in records(desk, **query)]

    assert found(product="gv", kind="halt") == [
        ("alert", "halt"),
        ("decision", "halt"),
        ("command_result", "halt"),
        ("alert", "halt"),
        ("decision", "halt"),
    ]
    decided = found(kind="emini_limit", type="decision")
    assert decided == [("decision", "resume"), ("decision", "halt")]
    spells = records(desk, kind="emini_limit", type="blind_spell")
    assert [each["blind"] for each in spells[-2:]] == [False, True]
    assert found(text="gold fault", type="decision") == [("decision", "halt")]


def test_pages_give_each_record_once(desk):
    paged, before = [], ""
    while before is not None:
        page = desk.get("history", day=DAY, limit=7, before=before)
        paged, before = paged + page["records"], page["next"]
    assert len(paged) > 50
    assert paged == records(desk, limit=1000)


def pages(desk, **query):
    found = [desk.get("history", **query)]
    while found[-1]["next"]:
        found.append(desk.get("history", **query, before=found[-1]["next"]))
    return found


@pytest.mark.parametrize("limit", [1, 7, 1000])
def test_a_search_across_days_gives_each_days_records_once(desk, limit):
    desk.command("staff", "notice", text="the first word")
    kinds = {"type": "command_result,alert_update"}
    both = records(desk, day=NEXT_DAY, **kinds) + records(desk, **kinds)
    assert {each["business_day"] for each in both} == {DAY, NEXT_DAY}
    found = pages(desk, since="2000-01-01", limit=limit, **kinds)
    assert [record for page in found for record in page["records"]] == both


def test_a_page_reads_only_so_many_days_and_skips_those_with_no_record(tmp_path):
    days = [str(date(2015, 1, 14) + timedelta(weeks=4 * n)) for n in range(12)]
    notice = {"type": "command", "action": "notice", "user": "staff-1", "role": "staff"}
    with Desk(tmp_path) as desk:
        desk.feed(*({**notice, "ts": f"{day}T15:00:00Z", "text": f"word {day}"} for day in days))
        found = pages(desk, since="2010-01-01", type="command_result", text=f"word {days[0]}")
        assert len(found) > 1
        assert found[0]["records"] == []
        assert found[0]["earliest_day"] >= days[-DAYS_A_PAGE]
        assert [r["business_day"] for page in found for r in page["records"]] == days[:1]
        assert len(pages(desk, since="2010-01-01", type="decision")) == 1


def test_any_record_is_found_by_its_id_and_day(desk):
    for record in {each["type"]: each for each in records(desk, limit=1000)}.values():
        assert desk.get(f"records/{record['id']}", day=DAY, type=record["type"]) == record
        assert desk.ask(f"records/{record['id']}", day="2015-12-08").status_code == 404


@pytest.mark.parametrize(
    ("route", "words"), [("report", ["report"]), ("csv", ["audit", "export", "--format", "csv"])]
)
def test_a_download_is_the_file_that_the_command_line_writes(desk, tmp_path, route, words):
    file, env = tmp_path / "day", {"HALTMON_DATA_DIR": str(desk.settings.data_dir)}
    assert CliRunner().invoke(app, [*words, DAY, "-o", str(file)], env=env).exit_code == 0
    answer = desk.ask(f"days/{DAY}/{route}")
    assert b"Gold Fault" in answer.content
    assert answer.content == file.read_bytes()
    assert answer.headers["content-disposition"].startswith(f'attachment; filename="haltmon-{DAY}.')
    assert desk.ask(f"days/2015-12-01/{route}").status_code == 404


def test_findings_with_no_disposition_are_found_on_any_day(tmp_path):
    with Desk(tmp_path) as desk:
        desk.feed(*(market_order("01:02", f"o{n}") for n in range(12)), at("15:40", "heartbeat"))
        ids = desk.get("history", open=True)["open_findings"]
        assert len(ids) == 12
        desk.command("staff", "disposition", findings=ids[:5], disposition="referred")
        assert [each["id"] for each in desk.get("history", open=True)["records"]] == ids[5:]
        assert desk.get("history", day=DAY, type="finding")["open_findings"] == ids[5:]


def test_a_hold_from_an_earlier_day_opens_to_its_decision(desk):
    (hold,) = next(each for each in desk.board()["products"] if each["product"] == "GV")["holds"]
    decision = desk.get(f"decisions/{hold['id']}", ts=hold["since"])
    assert (decision["business_day"], decision["evidence"]["user"]) == (DAY, "senior-1")


def test_the_chart_has_vx_halts_and_only_the_samples_asked_for(desk):
    chart = desk.get("chart", day=DAY)
    assert [(h["rule"], h["since"][11:16], h["until"][11:16]) for h in chart["halts"]] == [
        ("price_move_1", "08:00", "08:15"),
        ("price_move_2", "09:00", "09:15"),
        ("emini_limit", "09:10", "10:00"),
        ("level_1", "15:01", "15:16"),
    ]
    assert "22.15" in [sample["bid"] for sample in chart["samples"]]
    later = desk.get("chart", day=DAY, since=chart["samples"][2]["ts"])
    assert later["samples"] == chart["samples"][2:]


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ({"day": "9/12/15"}, "day must"),
        ({"type": "x"}, "type must"),
        ({"limit": 1001}, "limit"),
        ({"since": "2016-01-01"}, "since must not be after"),
        ({"before": "soon~"}, "before must"),
    ],
)
def test_a_bad_query_is_named(desk, query, cause):
    answer = desk.ask("history", **query)
    assert (answer.status_code, cause in answer.json()["detail"]) == (422, True)


def test_a_flood_is_capped_says_so_and_hides_no_other_kind(desk):
    block = at("15:41", "trade", id="t", symbol="VX/Z5", price=25, quantity=1, kind="block")
    flood = [market_order("15:42", f"o{n}") for n in range(KEPT_OF_A_KIND + 30)]
    desk.feed(block, *flood, at("15:43", "heartbeat"))
    newest = {"kind": "market_order", "type": "finding", "limit": 1}
    # So much activity goes to the background worker.
    wait_for(lambda: desk.get("history", **newest)["omitted"] >= 30, 60)
    page = desk.get("history", **newest)
    assert page["omitted"] == 30
    assert f"o{KEPT_OF_A_KIND + 29} " in page["records"][0]["text"]
    blocks = desk.get("history", kind="block_trade", type="finding")
    assert (len(blocks["records"]), blocks["omitted"]) == (1, 0)
    pushed_out = next(a for a in desk.get("alerts")["alerts"] if "Order o0 " in a["text"])
    assert desk.get(f"records/{pushed_out['id']}", type="finding")["text"] == pushed_out["text"]
