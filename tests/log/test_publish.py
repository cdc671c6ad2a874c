import json
import subprocess
from contextlib import asynccontextmanager

import pytest

from monitor.feeds.batches import as_encoded_events
from monitor.feeds.files import Files
from monitor.feeds.options import ReadOptions
from monitor.log import publish as publishing
from monitor.market.events import FEEDS
from tests.daemon_process import HALTMON, Daemon, Topics, haltmon
from tests.feeds.dbn_files import FALL, FALL_DECISIONS, LIMITS, dbn_file
from tests.feeds.replay.harness import (
    NIGHT,
    NIGHT_DECISIONS,
    SETTLEMENT,
    at,
    command,
    json_lines,
    quote,
    save,
    vx_decisions,
)


class RecordingLog:
    def __init__(self):
        self.commits = []

    async def create_topics(self, names):
        assert tuple(names) == FEEDS

    @asynccontextmanager
    async def writer(self):
        yield self

    async def commit(self, messages):
        self.commits.append(messages)


async def commits_of(*paths, pace=None):
    log, files = RecordingLog(), Files(list(map(str, paths)), ReadOptions())
    await publishing.publish(log, files.batches(as_encoded_events), pace=pace)
    return log.commits


async def test_each_event_has_its_topic_and_key_and_is_sent_as_written(tmp_path):
    ts = at("01:00")
    desk = {"user": "senior-1", "role": "senior", "action": "halt", "reason": "test"}
    held = {"account": "a1", "owner": "firm-1", "symbol": "VXZ5", "net": 1}
    routes = [
        (SETTLEMENT, "reference", b"reference"),
        ({**quote("01:00", 18, "vxz15"), "mine": 1}, "vx", b"VX/Z2015"),
        (quote("01:00", 2000, "ESZ5"), "emini", b"emini"),
        ({"type": "emini_state", "ts": ts, "state": "normal"}, "emini", b"emini"),
        ({"type": "mwcb_breach", "ts": ts, "level": 1}, "index", b"index"),
        ({"type": "heartbeat", "ts": ts}, "vx", b"vx"),
        ({"type": "heartbeat", "ts": ts, "feed": "index"}, "index", b"index"),
        ({"type": "position", "ts": ts, **held}, "activity", b"firm-1"),
        ({"type": "command", "ts": ts, **desk}, "commands", b"commands"),
    ]
    events = [event for event, _, _ in routes]
    commits = await commits_of(save(tmp_path, json_lines(events[0], ["bad", *events[1:]])))
    assert [(json.loads(it.value), it.topic, it.key) for each in commits for it in each] == routes


async def test_commits_are_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(publishing, "COMMIT_EVENTS", 10)
    heartbeats = [{"type": "heartbeat", "ts": at("01:00") + step} for step in range(25)]
    assert list(map(len, await commits_of(save(tmp_path, json_lines(*heartbeats))))) == [10, 10, 5]


async def test_a_pace_sends_what_is_due_before_it_waits(tmp_path, monkeypatch):
    waits = []

    async def sleep(seconds):
        waits.append(round(seconds, -2))

    monkeypatch.setattr(publishing.asyncio, "sleep", sleep)
    commits = await commits_of(save(tmp_path, json_lines(*NIGHT[1:])), pace=publishing.steady(2))
    assert (list(map(len, commits)), waits) == ([1, 1, 1], [1800, 3600])


@pytest.mark.parametrize("flags", [(), ("--tz", "UTC", "--speed", "0")])
def test_nothing_is_published_from_a_refused_command(tmp_path, flags):
    text = "time,value\n" + "2015-12-09T15:00Z,2000\n" * 9000 + "2015-12-09 15:01,2000\n"
    data = tmp_path / "log"
    result = command("feed", save(tmp_path, text), *flags, env={"HALTMON_DATA_DIR": str(data)})
    assert (result.status, data.exists()) == (2, False)


def test_feeding_the_embedded_log(tmp_path):
    path = save(tmp_path, json_lines(*NIGHT[::-1], "{bad"))
    result = command("feed", path, env={"HALTMON_DATA_DIR": str(tmp_path / "log")})
    assert result.status == 1
    assert "Published 4 events" in result.out
    assert f"{path}:5: not valid JSON" in result.err


def test_a_limit_down_night_and_a_live_stream_through_kafka(kafka, prefix, tmp_path):
    topics = Topics(kafka.bootstrap, prefix).create(3)
    fed = haltmon("feed", save(tmp_path, dbn_file(LIMITS, *FALL)), *topics.flags)
    assert fed.returncode == 0, fed.stderr
    with Daemon(tmp_path, *topics.flags, "--clock", "event"):
        assert vx_decisions(topics.wait("decisions", 2)) == FALL_DECISIONS
        with subprocess.Popen(
            [*HALTMON, "feed", "-", *topics.flags], stdin=subprocess.PIPE
        ) as live:
            live.stdin.write(json_lines(*NIGHT).encode())
            live.stdin.flush()
            assert vx_decisions(topics.wait("decisions", 4))[2:] == NIGHT_DECISIONS
        assert live.returncode == 0
