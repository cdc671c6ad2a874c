import json
import os
import pty
import subprocess
from contextlib import suppress

import pytest

from monitor.market.times import parse_ts
from tests.daemon_process import HALTMON, haltmon
from tests.feeds.replay.harness import (
    NEW_YORK,
    NIGHT,
    NIGHT_DECISIONS,
    SETTLEMENT,
    at,
    command,
    json_lines,
    quote,
    replay,
    save,
    vx_decisions,
)

CLOSE = {"type": "index_close", "ts": SETTLEMENT["ts"], "date": "2015-12-08", "value": 2000}
NORMAL = {"type": "emini_state", "ts": at("00:30"), "state": "normal"}


def index(clock, value):
    return {"type": "index", "ts": at(clock), "value": value}


def table(*arguments):
    return command("replay", *arguments).out


@pytest.fixture
def night(tmp_path):
    return save(tmp_path, json_lines(*NIGHT))


def test_json_is_decisions_and_alerts_unless_all_is_asked_for(night):
    result = replay(night)
    assert (result.status, result.decisions) == (0, NIGHT_DECISIONS)
    assert result.err == f"haltmon: {night} is read as JSON events in haltmon's own format\n"
    assert {each["type"] for each in result.records} == {"decision", "alert"}
    assert "sample" in {each["type"] for each in replay(night, "--all").records}


@pytest.mark.parametrize(
    ("until", "count"), [("01:59:59", 0), ("02:00:00", 1), ("02:14:59", 1), ("02:15:00", 2)]
)
def test_until_stops_the_clock(night, until, count):
    result = replay(night, "--until", f"2015-12-09T{until}-06:00")
    assert result.decisions == NIGHT_DECISIONS[:count]


def test_the_clock_stops_at_the_last_event(tmp_path):
    path = save(tmp_path, json_lines(*NIGHT[:3]))
    assert replay(path).decisions == NIGHT_DECISIONS[:1]
    assert "Still halted    price_move_1" in table(path)
    assert replay(path, "--until", "2015-12-09 04:00", *NEW_YORK).decisions == NIGHT_DECISIONS


def test_what_if(night):
    assert replay(night, "--thresholds", "6,9").decisions == []
    assert replay(night, "--thresholds", "0.5,9").decisions[0] == "01:00:00 halt price_move_1"
    assert replay(night, "--rules", "cfe-2022").decisions == []
    assert replay(night, "--settlement", "18").decisions == []
    assert replay(night, "--settlement", "VX/F6=18").decisions == NIGHT_DECISIONS


@pytest.mark.parametrize(
    "flags",
    [
        ("--until", "2015-12-09T02:00:00"),
        ("--until", "soon"),
        ("--thresholds", "5"),
        ("--tz", "Mars/Olympus"),
        ("--tz", "EST"),
        ("--prior-close", "-1"),
        ("--settlement", "0"),
        ("--settlement", "ZZ/Z5=17"),
        ("--encoding", "hex"),
        ("--date", "yesterday"),
        ("--bar-minutes", "nan"),
        ("--report", "/no/such/folder/r.html"),
    ],
)
def test_a_bad_flag_is_named(night, flags):
    result = replay(night, *flags)
    assert (result.status, result.out) == (2, "")
    assert flags[0] in result.err


def test_a_file_that_cannot_be_opened(tmp_path, night):
    for path in (tmp_path / "absent", tmp_path):
        result = replay(night, path)
        assert (result.status, result.out) == (2, "")
        assert str(path) in result.err


def test_bad_lines_are_named_and_the_rest_is_read(tmp_path):
    bad = ["{oops", quote("01:30", -1), quote("01:30", 18, "\x1b[2J"), "x" * 3_000_000]
    path = save(tmp_path, json_lines(*NIGHT[:2], "", *bad, *NIGHT[2:]))
    result = replay(path)
    assert (result.status, result.decisions) == (1, NIGHT_DECISIONS)
    assert [line.split(": ")[1] for line in result.err.splitlines()[1:]] == [
        f"{path}:{line}" for line in (4, 5, 6, 7)
    ]
    assert "\x1b" not in result.err
    assert [each.get("kind") for each in result.records].count("rejected_input") == 1
    halt = next(each for each in result.records if each["type"] == "decision")
    assert halt["evidence"]["origin"]["line"] == 8


def test_the_table_has_one_row_for_all_products_and_no_escalations(tmp_path):
    out = table(save(tmp_path, json_lines(CLOSE, index("09:00", 1850), index("10:00", 1900))))
    [row] = [line for line in out.splitlines() if "HALT" in line]
    assert row.startswith("2015-12-09 09:00:00")
    assert "VX and 14 other products until 09:15:00" in row
    assert "escalation" not in out
    assert "Halts           1 (level_1 1)" in out


def test_a_near_miss_is_a_warning_that_no_halt_followed(tmp_path):
    near = [SETTLEMENT, quote("01:00", 21.5)]
    assert "Near misses     1" in table(save(tmp_path, json_lines(*near)))
    assert "Near misses     0" in table(save(tmp_path, json_lines(*near, quote("02:00", 23))))


CALM = {
    "price_move": [SETTLEMENT, quote("01:00", 17)],
    "emini_limit": [NORMAL | {"ts": SETTLEMENT["ts"]}],
    "market_decline": [CLOSE, index("09:00", 2001)],
}


def calm_day(folder, without=None):
    events = [each for rule in CALM.values() for each in rule if each is not without]
    return save(folder, json_lines(*sorted(events, key=lambda each: parse_ts(each["ts"]))))


def test_a_quiet_day(tmp_path):
    out = table(calm_day(tmp_path))
    assert "quiet day" in out
    assert "Blind" not in out


@pytest.mark.parametrize(("rule", "event"), [(rule, it) for rule in CALM for it in CALM[rule]])
def test_a_blind_rule_is_never_a_quiet_day(tmp_path, rule, event):
    path = calm_day(tmp_path, without=event)
    out = table(path)
    [blind] = [line for line in out.splitlines() if line.startswith("Blind")]
    assert rule in blind
    assert "quiet" not in out
    assert f"The {rule} rule was blind" in replay(path).err


def test_quotes_outside_the_window_do_not_give_the_rule_sight(tmp_path):
    out = table(save(tmp_path, json_lines(SETTLEMENT, quote("07:30", 17), quote("09:00", 17))))
    assert "price_move: no front-month VX quotes in its hours for 2015-12-09" in out


def test_the_report(tmp_path, night):
    assert replay(night, "--report", tmp_path / "r.html").decisions == NIGHT_DECISIONS
    page = (tmp_path / "r.html").read_text()
    assert "22.50" in page
    assert "The market_decline rule was blind" in page
    assert replay(night, "--report", night).status == 2


def test_a_live_stream_is_acted_on_as_it_arrives():
    with subprocess.Popen(
        [*HALTMON, "replay", "-", "--json"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as child:
        child.stdin.write(json_lines(*NIGHT[:3]).encode())
        child.stdin.flush()
        halt = next(each for each in map(json.loads, child.stdout) if each["type"] == "decision")
        assert vx_decisions([halt]) == NIGHT_DECISIONS[:1]
        # Nobody is listening any more.
        child.stdout.close()
        child.stdin.write(json_lines(NIGHT[3]).encode())
        child.stdin.close()
        assert child.wait() == 0


def test_progress_is_shown_only_on_a_terminal(tmp_path):
    path = save(tmp_path, json_lines(*NIGHT[:2], *[NIGHT[2]] * 30_000))
    assert "Replaying" not in haltmon("replay", path).stderr
    ours, theirs = pty.openpty()
    shown = b""
    with subprocess.Popen(
        [*HALTMON, "replay", path],
        stdout=subprocess.DEVNULL,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm"},
    ):
        os.close(theirs)
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert b"Replaying" in shown
