"""Searching the log by day, product and kind."""

import pytest

from monitor.web.history import KEPT_OF_A_KIND
from tests.scenarios import DAY, ROUGH_DAY, ROUGH_DAY_DECISIONS, at, outline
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
    assert found(kind="emini_limit") == [("decision", "resume"), ("decision", "halt")]
    assert found(text="gold fault", type="decision") == [("decision", "halt")]


def test_pages_give_each_record_once(desk):
    paged, before = [], ""
    while before is not None:
        page = desk.get("history", day=DAY, limit=7, before=before)
        paged, before = paged + page["records"], page["next"]
    assert len(paged) > 50
    assert paged == records(desk, limit=1000)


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
    [({"day": "9/12/15"}, "day must"), ({"type": "x"}, "type must"), ({"limit": 1001}, "limit")],
)
def test_a_bad_query_is_named(desk, query, cause):
    answer = desk.ask("history", **query)
    assert (answer.status_code, cause in answer.json()["detail"]) == (422, True)


def test_a_flood_is_capped_says_so_and_hides_no_other_kind(desk):
    block = at("15:41", "trade", id="t", symbol="VX/Z5", price=25, quantity=1, kind="block")
    flood = [market_order("15:42", f"o{n}") for n in range(KEPT_OF_A_KIND + 30)]
    desk.feed(block, *flood, at("15:43", "heartbeat"))
    page = desk.get("history", kind="market_order", type="finding", limit=1)
    assert page["omitted"] == 30
    assert f"o{KEPT_OF_A_KIND + 29} " in page["records"][0]["text"]
    blocks = desk.get("history", kind="block_trade", type="finding")
    assert (len(blocks["records"]), blocks["omitted"]) == (1, 0)
