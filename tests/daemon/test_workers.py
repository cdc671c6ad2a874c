"""Surveillance in a consumer group gives what one process gives."""

import json
import random
from collections import Counter

from tests.daemon_process import Daemon, haltmon
from tests.scenarios import SETTLEMENT, at, outline, quote, write_lines
from tests.services import wait_for

SYMBOLS = [f"VX/{month}6" for month in "FGHJKMNQ"]


def hour_of_activity(hour, seed):
    rng, events = random.Random(seed), []
    for second in range(0, 3600, 6):
        when, symbol = f"{hour:02}:{second // 60:02}:{second % 60:02}", rng.choice(SYMBOLS)
        named = {"id": f"{hour}-{second}", "symbol": symbol}
        events.append(
            rng.choice(
                [
                    quote(when, rng.randint(17, 20), symbol),
                    at(when, "order", **named, side="buy", price=rng.randint(17, 24), quantity=1),
                    at(when, "trade", **named, price=rng.randint(16, 22), quantity=1),
                    at(
                        when,
                        "position",
                        account=f"a{second % 5}",
                        symbol=symbol,
                        net=rng.randint(0, 20_000),
                    ),
                ]
            )
        )
    return events


def test_two_workers_and_a_crash_give_the_findings_of_one_process(topics, tmp_path):
    first = [SETTLEMENT, *hour_of_activity(1, seed=1)]
    second = [quote("02:00", 22.15), *hour_of_activity(2, seed=2), at("03:30", "heartbeat")]
    whole = write_lines(tmp_path / "whole.jsonl", first + second)
    replayed = map(json.loads, haltmon("replay", whole, "--json", "--all").stdout.splitlines())
    expected = Counter((each["id"], each["kind"]) for each in replayed if each["type"] == "finding")
    assert len({kind for _, kind in expected}) >= 4

    topics.create(partitions=4)
    arguments = (tmp_path, *topics.flags, "--clock", "event")
    mode = {"surveillance__mode": "workers"}
    with (
        Daemon(*arguments, **mode),
        Daemon(*arguments, command="worker", **mode) as doomed,
        Daemon(*arguments, command="worker", **mode) as survivor,
    ):
        wait_for(
            lambda: all("now active" in each.log.read_text() for each in (doomed, survivor)), 60
        )
        haltmon("feed", write_lines(tmp_path / "first.jsonl", first), *topics.flags)
        topics.wait("findings")
        # Findings wait up to a second for their commit, so it dies holding some.
        haltmon("feed", write_lines(tmp_path / "second.jsonl", second), *topics.flags)
        doomed.kill()
        topics.send("activity", b"{oops")
        topics.wait("alerts", kind="rejected_input")
        deep = b'{"type": "report", "evidence": {"a": %b}}' % (b"[" * 300 + b"]" * 300)
        topics.send("worker_output", deep)
        topics.wait("findings", expected.total())
        # Long enough for every partition to commit again, which would show any repeat.
        commits = len(topics.values("worker_checkpoint"))
        wait_for(lambda: len(topics.values("worker_checkpoint")) > commits + 8)
    assert Counter((each["id"], each["kind"]) for each in topics.read("findings")) == expected
    assert len(topics.read("rejected")) == 2
    assert topics.read("alerts", kind="price_reasonability")
    assert outline(topics.read("decisions"))[0] == ("08:00", "halt", "price_move_1")
    assert haltmon("audit", "verify", "2015-12-09", *topics.flags).returncode == 0
