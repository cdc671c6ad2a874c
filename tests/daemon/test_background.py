"""Surveillance moves to the background worker and back, and finds what one engine finds."""

import asyncio
import json

import psutil

from monitor import Engine, read_event
from monitor.config.settings import Settings
from monitor.log.base import Message
from monitor.log.connect import open_log
from tests import floods
from tests.daemon.test_workers import hour_of_activity
from tests.daemon_process import Daemon, haltmon
from tests.embedded import stored
from tests.floods import block, metric, now, worker_of
from tests.scenarios import SETTLEMENT, at, outline, quote
from tests.services import wait_for


def essentials(findings):
    return [(each["id"], each["kind"], each["business_day"]) for each in findings]


async def write(directory, events):
    topics = {"settlement": "reference", "quote": "vx"}
    messages = [Message(topics.get(e["type"], "activity"), json.dumps(e).encode()) for e in events]
    async with open_log(Settings(data_dir=directory / "data")) as log, log.writer() as writer:
        await writer.commit(messages)


def test_findings_are_those_of_one_engine_through_every_change_of_mode(tmp_path):
    harmless = {"symbol": "VX/F6", "side": "buy", "price": 1, "quantity": 1}
    hours = [
        [SETTLEMENT, *hour_of_activity(1, seed=1)],
        [
            *(at("02:00", "order", id=f"o{n}", **harmless) for n in range(6000)),
            quote("02:00", 22.15),
            *hour_of_activity(2, seed=2),
        ],
        # Only an order tells the time, and the halt must still end.
        [quote("03:00", 25.15), at("03:59", "order", id="last", **harmless)],
        hour_of_activity(4, seed=4),
    ]
    engine, expected = Engine(), {"finding": [], "decision": []}
    modes = ["inline", "background", "background", "inline"]
    for events, mode in zip(hours, modes, strict=True):
        for record in engine.apply_all(map(read_event, events)):
            expected.get(record["type"], []).append(record)
        asyncio.run(write(tmp_path, events))
        daemon = Daemon(tmp_path, "--clock", "event", surveillance__mode=mode)
        with daemon:
            for name, wanted in expected.items():
                wait_for(lambda n=name, w=wanted: len(stored(tmp_path, f"{n}s")) >= len(w))
            children = psutil.Process(daemon.process.popen.pid).children()
            assert len(children) == (mode == "background")
            assert daemon.stop() == 0
        assert not any(child.is_running() for child in children)
        assert essentials(stored(tmp_path, "findings")) == essentials(expected["finding"])
        assert outline(stored(tmp_path, "decisions")) == outline(expected["decision"])
    assert {"position_accountability", "no_bust_range"} <= {e["kind"] for e in expected["finding"]}
    verified = haltmon("audit", "verify", "2015-12-09", env=daemon.env)
    assert verified.returncode == 0, verified.stdout + verified.stderr


def test_mapped_and_misplaced_events_count_once_and_a_lost_topic_is_told(topics, tmp_path):
    calendar, _ = floods.extended_hours_now()
    source = {"topic": f"{topics.prefix}.theirs", "feed": "activity", "fields": {"id": "ref"}}
    topics.create(1, ["theirs"])
    with Daemon(tmp_path, *topics.flags, calendar=calendar, sources=json.dumps([source])) as daemon:
        daemon.ready()
        assert not psutil.Process(daemon.process.popen.pid).children()
        topics.send("theirs", block(None) | {"ref": "mapped"})
        worker_of(daemon)
        topics.send("vx", block("among quotes"))
        topics.send("activity", now("emini_state", state="limit_offered"), block("last"))
        (decision,) = topics.wait("decisions")
        topics.wait("findings", 3, kind="block_trade")
        wait_for(lambda: metric(daemon, "lag_records", feed="activity") == 0)

        topics.administer(lambda admin: admin.delete_topics([source["topic"]]))
        assert source["topic"] in topics.wait("alerts", kind="input_unreadable")[0]["text"]
        wait_for(lambda: "activity" in daemon.health()["unreadable_feeds"])
        topics.send("activity", block("after"))
        topics.wait("findings", 4, kind="block_trade")
    found = [each["evidence"]["id"] for each in topics.read("findings", kind="block_trade")]
    assert sorted(found) == ["after", "among quotes", "last", "mapped"]
    assert decision["rule"] == "emini_limit"
    verified = haltmon("audit", "verify", decision["business_day"], *topics.flags)
    assert verified.returncode == 0, verified.stdout + verified.stderr
