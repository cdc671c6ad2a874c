"""On the wall clock, only the wall clock moves time."""

import json
import time

from monitor.journal.checkpoint import Checkpoint
from monitor.market.times import parse_ts
from tests.daemon_process import Daemon, haltmon
from tests.floods import extended_hours_now
from tests.scenarios import command_now

SECOND = 10**9


def test_a_stamp_ahead_ends_no_hold_hides_nothing_and_is_repeated_exactly(topics, tmp_path):
    def emini():
        state = Checkpoint.decode(topics.values("checkpoint")[-1]).engine().state
        return state.emini

    calendar, _ = extended_hours_now()
    daemon = Daemon(tmp_path, *topics.flags, max_ahead_seconds=600, calendar=calendar)
    with daemon:
        daemon.ready()
        topics.send("commands", command_now("halt", minutes=5))
        (halt,) = topics.wait("decisions")
        now = time.time_ns()
        state = {"type": "emini_state", "ts": now}
        too_early = json.dumps(state | {"ts": now + 3600 * SECOND, "state": "normal"}).encode()
        ahead = state | {"ts": now + 480 * SECOND, "state": "normal"}
        topics.send("emini", ahead, state | {"state": "limit_offered"}, too_early)
        (rejected,) = topics.wait("rejected")
        topics.send("commands", command_now("notice", ago=-480, text="from a fast clock"))
        notice = topics.wait("trail", 2, type="command_result")[-1]
        assert daemon.stop() == 0
    assert rejected["raw"] == too_early.decode()
    assert now <= parse_ts(notice["ts"]) <= time.time_ns()
    assert not topics.read("decisions", rule=halt["rule"], action="resume")
    assert not topics.read("decisions", rule=halt["rule"], action="release")
    assert topics.read("decisions", product="VX", rule="emini_limit", action="halt")
    live = emini()

    verified = haltmon("audit", "verify", halt["business_day"], *topics.flags)
    assert verified.returncode == 0, verified.stdout + verified.stderr
    topics.send("checkpoint", b"garbage", key=b"daemon")
    with daemon:
        topics.wait("alerts", kind="checkpoint_rebuilt")
    assert emini() == live
