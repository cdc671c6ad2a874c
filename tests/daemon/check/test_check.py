import json

from tests.daemon_process import Daemon, Topics, haltmon
from tests.scenarios import DAY, ROUGH_DAY, at


def check(topics):
    result = haltmon("check", *topics.flags, "--date", DAY, "--json")
    results = [json.loads(line) for line in result.stdout.splitlines()]
    failures = [f"{r['subject']}: {r['detail']}" for r in results if r["outcome"] == "FAIL"]
    assert result.returncode == (1 if failures else 0)
    return failures


def test_it_fails_until_the_reference_data_is_there_from_a_feed_or_the_desk(
    kafka, prefix, tmp_path
):
    topics = Topics(kafka.bootstrap, prefix)
    settlement, levels = check(topics)
    assert "VX/Z5 settlement of 2015-12-08" in settlement
    assert "no S&P 500 close of 2015-12-08" in levels
    with Daemon(tmp_path, *topics.flags, "--clock", "event") as daemon:
        daemon.ready()
        topics.send("reference", ROUGH_DAY[0])
        assert check(topics) == [settlement]
        entered = {"action": "set_settlement", "symbol": "VXZ5", "price": 17, "reason": "by phone"}
        topics.send("commands", at("eve 15:25", "command", user="staff-1", role="staff", **entered))
        topics.wait("trail", type="command_result")
    assert check(topics) == []


def test_it_names_topics_that_would_lose_the_record(kafka, prefix):
    topics = Topics(kafka.bootstrap, prefix)
    topics.create(2, ["decisions"]).create(1, ["checkpoint"])
    topics.create(1, ["vx"], settings={"cleanup.policy": "compact"})
    failures = "\n".join(check(topics))
    assert "decisions: has 2 partitions" in failures
    assert "decisions: retention.ms" in failures
    assert "checkpoint: cleanup.policy is delete" in failures
    assert "vx: cleanup.policy is compact" in failures
