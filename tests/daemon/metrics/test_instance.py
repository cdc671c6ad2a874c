"""Which instance speaks for the market."""

import re
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from prometheus_client import generate_latest

from monitor.config.settings import Settings
from monitor.daemon.instance import Instance
from monitor.daemon.watcher import ACTIVE, STANDBY, STARTING
from monitor.journal.checkpoint import Checkpoint
from monitor.journal.codec import dump_policy
from monitor.log.base import Throttle
from tests.daemon.metrics.samples import Samples
from tests.services import require
from tests.timeline import Timeline


def scrape(role=STARTING, committed_by=None, seconds_ago=0):
    """An instance named `ours`, whose state view has seen VX halted."""
    settings = Settings(instance="ours")
    instance = Instance(settings, log=SimpleNamespace(throttle=Throttle()))
    instance.watcher.role = role
    if committed_by:
        day = Timeline().settle(price=17)
        day.quote("02:00", 22.15, 22.2)
        checkpoint = Checkpoint("daemon", dump_policy(settings.policy), instance=committed_by)
        checkpoint.caught_up = True
        checkpoint.written_at = time.time_ns() - seconds_ago * 10**9
        checkpoint.keep(day.engine.state)
        instance.view._show(checkpoint.encode(), is_new=False)
    return Samples(generate_latest(instance.registry).decode())


@pytest.mark.parametrize(
    ("seen", "active", "deciding"),
    [
        pytest.param((ACTIVE, "ours", 0), 1, 1, id="active"),
        pytest.param((STANDBY, "theirs", 0), 0, 1, id="standby"),
        pytest.param((ACTIVE, "theirs", 0), 0, 1, id="replaced while paused"),
        pytest.param((ACTIVE, "ours", 60), 0, 0, id="cut off"),
        pytest.param((STARTING, None, 0), 0, 0, id="starting"),
    ],
)
def test_only_the_active_instance_shows_the_halt(seen, active, deciding):
    shown = scrape(*seen)
    assert (shown["active"], shown["deciding"]) == (active, deciding)
    assert shown["halted{product=VX,rule=price_move_1}"] == active
    assert bool(shown.set("price_points")) == active


@pytest.mark.parametrize("seen", [(), (ACTIVE, "ours")], ids=["starting", "active"])
def test_promtool_finds_no_fault(seen):
    command = [require("promtool"), "check", "metrics"]
    done = subprocess.run(command, input=scrape(*seen).text, text=True, capture_output=True)
    assert done.returncode == 0, done.stderr


def test_every_metric_is_documented():
    page = (Path(__file__).parents[3] / "docs" / "metrics.md").read_text()
    names = set(re.findall(r"^# TYPE haltmon_(\w+)", scrape().text, re.M))
    assert "halted" in names
    assert names <= set(re.findall(r"`(\w+)`", page))
