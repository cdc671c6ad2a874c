"""Every dashboard query, asked of real Prometheus while the Compose stack's demo plays."""

import json
import math
import re
import subprocess
import time
from contextlib import suppress

import httpx
import pytest

from monitor.cli.demo import story
from tests.daemon.metrics.samples import Samples
from tests.daemon_process import Daemon, Topics, haltmon
from tests.deploy.stack import DEPLOY, PASSWORD, Stack
from tests.scenarios import command_now, write_lines
from tests.services import require, wait_for

BOARDS = [json.loads(path.read_text()) for path in (DEPLOY / "grafana/dashboards").glob("*.json")]
TARGETS = {panel["title"]: panel["targets"] for board in BOARDS for panel in board["panels"]} | {
    note["name"]: [note | {"legendFormat": "{{product}} {{rule}}", "instant": False}]
    for board in BOARDS
    for note in board.get("annotations", {}).get("list", ())
}
UNKNOWN, TRADING, HALTED = 0, 2, 3
STANDBY, ACTIVE = 2, 3
# The demo runs on the event clock, where latency is not measured.
ON_THE_WALL_CLOCK = {"Decision latency": "haltmon_wall"}


class Dashboards:
    """Stands in for Grafana: fills in the variables, asks, and names the series."""

    def __init__(self, stack):
        self._stack, self._opened = stack, time.time()

    def _ask(self, title, target, since=None):
        job = ON_THE_WALL_CLOCK.get(title, "haltmon")
        expr = target["expr"].replace("$job", job).replace("$__range", "30m")
        for each in self._stack.query(expr.replace("$__rate_interval", "20s"), since):
            labels = each["metric"]
            legend = re.sub(r"{{(\w+)}}", lambda m, of=labels: of[m[1]], target["legendFormat"])
            for _, value in each.get("values") or [each["value"]]:
                if not math.isnan(float(value)):
                    yield legend, float(value)

    def now(self, title):
        return dict(point for target in TARGETS[title] for point in self._ask(title, target))

    def shows(self, title, expected):
        with suppress(TimeoutError):
            wait_for(lambda: self.now(title) == pytest.approx(expected), 60)
        assert self.now(title) == pytest.approx(expected), title

    def without_data(self):
        return [
            (title, target["legendFormat"])
            for title, targets in TARGETS.items()
            for target in targets
            if not any(self._ask(title, target, None if target["instant"] else self._opened))
        ]


def play_until(stack, boards, clock):
    stack.start("feed", "--speed", "1000", "--until", clock).finish()
    boards.shows("Engine clock", {"Clock": story.at(clock) // 10**6})


def a_price_move_halts_vx_alone(boards):
    boards.shows("VX", {"VX": HALTED})
    boards.shows("Resumes in", {"VX": 7 * 60})
    boards.shows("Halts", {"VX price_move_1": 1})
    boards.shows("Session", {"extended": 1})
    boards.shows("Front month", {"VX/H0": 1})
    boards.shows("Thresholds", {"price_move_1": 5, "price_move_2": 8})
    boards.shows(
        "Front month against its thresholds",
        {"bid": 40.8, "ask": 40.9, "settlement": 35.775}
        | {"upper trigger": 43.775, "lower trigger": 27.775},
    )
    states = boards.now("State by product")
    assert states.pop("VX") == HALTED
    assert set(states.values()) == {TRADING}
    assert [rule for rule, held in boards.now("Holds on VX").items() if held] == ["price_move_1"]
    boards.shows("Oldest unacknowledged halt", {"Age": 8 * 60})


def level_1_halts_every_product(boards):
    boards.shows("Halts", {"VX level_1": 1})
    boards.shows("Resumes in", {"VX": 9 * 60})
    assert set(boards.now("State by product").values()) == {HALTED}
    boards.shows(
        "S&P 500 against its levels",
        {"value": 2764.21, "prior_close": 2972.37, "level_1 trigger": 2764.30}
        | {"level_2 trigger": 2585.96, "level_3 trigger": 2377.90},
    )
    assert boards.now("Distance to each trigger")["index level_1"] == pytest.approx(-0.09)


def acknowledge_the_halt(stack, topics):
    alert = topics.wait("alerts", kind="halt")[0]["id"]
    with httpx.Client(base_url=stack.url("monitor-2"), timeout=30, trust_env=False) as client:
        client.post("/api/v1/session", json={"user": "senior-1", "password": PASSWORD})
        headers = {"X-Requested-With": "test"}
        answer = client.post(
            "/api/v1/commands", json={"action": "ack", "alert": alert}, headers=headers
        )
    assert answer.is_success, answer.text


def is_firing(stack, alert):
    return stack.query(f'ALERTS{{alertname="{alert}", job="haltmon", alertstate="firing"}}')


def test_the_dashboards_follow_the_demo_and_a_failover(kafka, prefix, tmp_path):
    topics = Topics(kafka.bootstrap, prefix)
    with Stack(tmp_path, kafka.bootstrap, prefix) as stack, Daemon(tmp_path) as wall:
        stack.start_prometheus(haltmon_wall=f"127.0.0.1:{wall.port}")
        stack.start_mosquitto()
        boards = Dashboards(stack)
        stack.start("first-user").finish()
        monitors = {name: stack.start(name) for name in ("monitor-1", "monitor-2")}
        wait_for(lambda: sorted(boards.now("Instances").values()) == [STANDBY, ACTIVE], 90)
        boards.shows("VX", {"VX": UNKNOWN})

        wait_for(lambda: stack.query('haltmon_active{job="haltmon_wall"} == 1'), 60)
        drill = write_lines(tmp_path / "drill.jsonl", [command_now("halt", product="VX")])
        assert haltmon("feed", drill, env=wall.env).returncode == 0

        play_until(stack, boards, "17:50")
        a_price_move_halts_vx_alone(boards)
        wait_for(lambda: is_firing(stack, "HaltmonHaltUnacknowledged"))
        acknowledge_the_halt(stack, topics)
        boards.shows("Oldest unacknowledged halt", {"Age": 0})

        play_until(stack, boards, "08:40")
        level_1_halts_every_product(boards)
        with suppress(TimeoutError):
            wait_for(lambda: not boards.without_data())
        assert boards.without_data() == []
        assert is_firing(stack, "HaltmonDeadMansSwitch")

        # Added up over the pair, and with the feed restarted, each thing is counted once.
        for metric, count in (
            ("haltmon_decisions_total", len(topics.read("decisions"))),
            ("haltmon_alerts_total", len(topics.read("alerts"))),
            ("haltmon_findings_total", len({each["id"] for each in topics.read("findings")})),
            ("haltmon_halted", len(boards.now("State by product"))),
        ):
            assert stack.query(f'sum({metric}{{job="haltmon"}}) == {count}'), metric
        scraped = Samples.of(stack.url("monitor-1")).text
        subprocess.run(
            [require("promtool"), "check", "metrics"], input=scraped.encode(), check=True
        )

        roles = boards.now("Instances")
        standby, active = sorted(monitors, key=lambda name: roles[stack.addresses[name]])
        monitors[active].stop()
        boards.shows("Instances", {stack.addresses[standby]: ACTIVE})
        level_1_halts_every_product(boards)

        monitors[standby].stop()
        boards.shows("Deciding", {"Deciding": 0})
        boards.shows("Holds on VX", {})
        wait_for(lambda: stack.query('ALERTS{alertname="HaltmonNoActiveInstance", job="haltmon"}'))
