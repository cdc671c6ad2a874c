"""The story through the engine, and `haltmon demo` as a newcomer runs it."""

import os
import re
import signal

import httpx
import pytest

from monitor.cli.demo import story
from monitor.engine.core import Engine
from monitor.engine.policy import Policy
from monitor.market.reading import read_event
from monitor.market.times import clock_text, parse_ts
from tests.daemon_process import HALTMON
from tests.services import Process, free_port

VX_DECISIONS = [
    ("17:42", "halt", "price_move_1"),
    ("17:57", "resume", "price_move_1"),
    ("19:05", "halt", "emini_limit"),
    ("08:30", "resume", "emini_limit"),
    ("08:34", "halt", "level_1"),
    ("08:49", "resume", "level_1"),
]


def test_the_story_gives_three_halts_five_findings_and_no_accidents():
    assert story.story() == story.story()
    records = Engine().apply_all(map(read_event, story.story()))
    decided = [r for r in records if r["type"] == "decision" and r["product"] == "VX"]
    assert [(clock_text(parse_ts(r["ts"]))[:5], r["action"], r["rule"]) for r in decided] == (
        VX_DECISIONS
    )
    findings = [r["kind"] for r in records if r["type"] == "finding"]
    assert len(findings) == len(set(findings)) == 5
    kinds = {r["kind"] for r in records if r["type"] == "alert"}
    assert kinds == {"halt", "resume", "near_trigger", "escalation", *findings}


@pytest.mark.parametrize("rules", ["cfe-2022", "cfe-2026"])
def test_under_the_later_rules_vx_trades_all_night(rules):
    records = Engine(Policy(rules=rules)).apply_all(map(read_event, story.story(rules)))
    decided = [r for r in records if r["type"] == "decision" and r["product"] == "VX"]
    assert [(clock_text(parse_ts(r["ts"]))[:5], r["action"], r["rule"]) for r in decided] == [
        ("08:34", "halt", "level_1"),
        ("08:44", "resume", "level_1"),
    ]
    findings = {r["kind"] for r in records if r["type"] == "finding"}
    assert findings == {
        "market_order",
        "price_reasonability",
        "block_trade",
        "position_accountability",
    }
    kinds = {r["kind"] for r in records if r["type"] == "alert"}
    assert kinds == {"emini_limit", "halt", "resume", "near_trigger", "escalation", *findings}


def test_it_plays_the_rule_set_given(tmp_path):
    output = tmp_path / "demo.log"
    command = [*HALTMON, "demo", "--rules", "cfe-2026", "--http", "127.0.0.1:0", "--speed", "1000"]
    with Process(command, output, env={**os.environ, "TMPDIR": str(tmp_path)}) as demo:
        demo.wait_until(lambda: "The story is over" in output.read_text(), "the story's end")
    assert "what the 2026 rules would have done" in output.read_text()
    shown = re.findall(r"(\d\d:\d\d):00  (HALT|RESUME|ALERT) ", output.read_text())
    assert shown == [("19:05", "ALERT"), ("08:34", "HALT"), ("08:44", "RESUME")]


def test_the_script_reaches_a_halt_soon_and_lingers_on_each():
    def seconds(start, end):
        return story.screen_seconds(story.at(start), story.at(end))

    assert seconds("17:00", "17:42") <= 10
    assert seconds("17:00", "09:20") == 180
    for (start, *_), (end, *_) in zip(VX_DECISIONS[::2], VX_DECISIONS[1::2], strict=True):
        assert seconds(start, end) >= 30


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_it_plays_serves_and_leaves_nothing_behind(tmp_path, stop):
    scratch, output = tmp_path / "tmp", tmp_path / "demo.log"
    scratch.mkdir()
    # The demo must use none of the user's own settings.
    own = {"HALTMON_KAFKA": f"127.0.0.1:{free_port()}", "HALTMON_DATA_DIR": str(scratch / "data")}
    env = {**os.environ, **own, "HALTMON_RULES": "cfe-2022", "TMPDIR": str(scratch)}
    env.pop("PYTHONUNBUFFERED", None)
    command = [*HALTMON, "demo", "--http", "127.0.0.1:0", "--speed", "1000"]
    with Process(command, output, env=env) as demo, httpx.Client(trust_env=False) as browser:
        demo.wait_until(lambda: "The story is over" in output.read_text(), "the story's end")
        printed = output.read_text()
        assert printed.startswith("Reconstruction of 9 March 2020")
        assert "what the 2015 rules would have done" in printed
        shown = re.findall(r"(\d\d:\d\d):00  (HALT|RESUME) +VX.*? \((\w+)\)", printed)
        assert [(when, action.lower(), rule) for when, action, rule in shown] == VX_DECISIONS

        link, url = re.search(r"((http://\S+)/sign-in\?code=\S+)", printed).groups()
        assert browser.get(link, follow_redirects=True).url == f"{url}/"
        assert httpx.get(link, trust_env=False).status_code == 403
        assert "For another browser" in output.read_text()
        assert browser.get(f"{url}/api/v1/status").json()["health"]["label"] == story.LABEL
        halt = {"action": "halt", "minutes": 0.01, "reason": "a drill"}
        answer = browser.post(
            f"{url}/api/v1/commands", json=halt, headers={"X-Requested-With": "t"}
        )
        assert answer.json()["outcome"] == "applied"
        demo.wait_until(lambda: "RESUME  VX (manual)" in output.read_text(), "the halt's end")

        demo.popen.send_signal(stop)
        assert demo.popen.wait(30) == 0
    assert list(scratch.iterdir()) == []
