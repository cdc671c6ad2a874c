"""Findings are neither lost nor invented."""

import orjson
import pytest

from monitor.engine.alerts import open_findings, queue
from monitor.engine.board import board
from monitor.engine.core import Engine
from monitor.journal.codec import dump_state, load_state
from tests.engine.surveillance.watch import Watch


@pytest.fixture
def watch():
    """One trade in a halt, then a flood of 40 market orders."""
    watch = Watch().price_move()
    watch.trade("02:01", 22, id="t1")
    for number in range(40):
        watch.order("02:20", order_type="market", id=number)
    return watch


def ids(watch, kind="market_order"):
    return [each["id"] for each in watch.of("finding", kind=kind)]


def still_open(watch):
    return {each["kind"]: each["open"] for each in board(watch.engine)["findings"]["kinds"]}


def dispose(watch, disposition="no_action", **fields):
    return watch.command("02:30", "disposition", "staff", disposition=disposition, **fields)


def test_a_made_up_id_is_refused_and_sends_no_notice(watch):
    for named in ({"finding": "f1"}, {"findings": [ids(watch)[0], "f1"]}, {"alert": "f1"}):
        assert not dispose(watch, "busted", text="an error", **named)["applied"]
    assert not watch.alerts("notice")
    assert still_open(watch) == {"market_order": 40, "trade_while_halted": 1}


def test_several_are_disposed_of_at_once_and_one_can_be_changed(watch):
    assert dispose(watch, findings=ids(watch)[5:25])["applied"]
    assert {x["alert"] for x in watch.of("alert_update", change="disposition")} == {
        *ids(watch)[5:25]
    }
    watch.restart()
    assert dispose(watch, "referred", finding=ids(watch)[20])["applied"]
    assert still_open(watch)["market_order"] == 20


def test_a_whole_kind_is_disposed_of_but_never_busted_unseen(watch):
    assert not dispose(watch, "busted", kind="market_order")["applied"]
    assert "now number 40" in dispose(watch, kind="market_order", count=39)["message"]
    assert dispose(watch, kind="market_order", count=40)["applied"]
    assert still_open(watch) == {"trade_while_halted": 1}
    assert watch.of("alert_update", alert="all:market_order")[0]["findings"] == ids(watch)
    assert not [
        x for x in board(watch.engine)["alerts"] if x["kind"] == "market_order" and x["open"]
    ]


def test_an_acknowledged_or_evicted_finding_still_awaits_its_disposition(watch, monkeypatch):
    watch.command("02:21", "ack", alert=ids(watch)[9])
    monkeypatch.setattr(queue, "MAX_OPEN", 3)
    for number in range(5):
        watch.order("02:25", order_type="market", id=f"late-{number}")
    evicted = watch.of("alert_update", change="evicted", kind="market_order")[0]
    assert still_open(watch)["market_order"] == 45
    assert dispose(watch, finding=evicted["alert"])["applied"]
    assert still_open(watch)["market_order"] == 44


def test_past_the_limit_a_flood_is_counted_and_pushes_out_no_other_kind(watch, monkeypatch):
    monkeypatch.setattr(open_findings, "MAX_LISTED", 41)
    for number in range(40, 200):
        watch.order("02:20", order_type="market", id=number)
    assert sum(len(each.ids) for each in watch.engine.state.findings.open.values()) == 41
    assert "only by kind" in dispose(watch, finding=ids(watch)[50])["message"]
    for finding in (
        ids(watch)[0],
        ids(watch)[0],
        ids(watch)[-1],
        *ids(watch, "trade_while_halted"),
    ):
        assert dispose(watch, finding=finding)["applied"]
    assert still_open(watch) == {"market_order": 198}
    assert "198 market_order findings" in dispose(watch, kind="market_order")["message"]


def test_the_findings_in_an_earlier_releases_queue_are_counted(watch):
    stored = orjson.loads(dump_state(watch.engine.state))
    del stored["findings"]
    watch.engine = Engine(state=load_state(orjson.dumps(stored)))
    assert still_open(watch) == {"market_order": 10, "trade_while_halted": 1}


def test_notices_of_a_loss_give_the_deadlines_for_compensation(watch):
    dispose(watch, "busted", finding=ids(watch, "trade_while_halted")[0])
    watch.command("02:31", "notice", subject="adjustment", text="x", loss_at="2015-12-08T16:00:00Z")
    watch.command("02:32", "notice", text="all is well")
    bust, adjustment, general = watch.alerts("notice")
    assert "by 12:00 CT on 2015-12-10, and its papers by 17:00 CT on 2015-12-14" in bust["text"]
    assert watch.when(adjustment["evidence"], "compensation_notice_by") == "12:00"
    assert "compensation" not in general["text"]
