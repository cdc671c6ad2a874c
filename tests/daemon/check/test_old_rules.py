"""A live market watched by the rules of 2015, by nobody's choice."""

import pytest

from monitor.config.load import load_settings
from tests.daemon_process import Daemon, haltmon


@pytest.mark.parametrize(
    ("flags", "variables", "warns"),
    [
        ({"rules": None}, {}, True),
        ({"rules": "cfe-2015"}, {}, False),
        ({}, {"HALTMON_RULES": "cfe-2015"}, False),
        ({"clock": "event"}, {}, False),
    ],
)
def test_only_the_wall_clock_with_no_rule_set_is_warned(flags, variables, warns):
    assert bool(load_settings(None, flags, variables).old_rules_warning) == warns


def test_check_says_so_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert haltmon("check").stdout.count("not today's rules") == 1


def test_the_daemon_logs_it_once(tmp_path):
    with Daemon(tmp_path) as daemon:
        daemon.ready()
    assert daemon.log.read_text().count("not today's rules") == 1
