"""Events a second through a backlog. Start-up is left out for every contender."""

import json
import subprocess
import sys
from functools import partial

from benchmarks import workload
from benchmarks.bench import PEERS, Bench, in_turns, peers_python
from monitor.market.times import SECOND, parse_ts
from tests.daemon_process import Daemon, Topics

EVENTS = 400_000
# What a producer that lingers for a few milliseconds collects from a busy feed.
RECORDS_A_BATCH = 10
_PATIENCE_SECONDS = 120


def run(bench: Bench) -> None:
    count, python = bench.sized(EVENTS), peers_python()
    topics = bench.topics().create(workload.PARTITIONS, ["vx", "databento"])
    topics.create(1, ["reference", "vx.quix", "vx.faststream"]).send(
        "reference", workload.SETTLEMENT
    )
    for name, events in (
        ("vx", workload.quotes(count)),
        ("databento", map(workload.as_databento, workload.quotes(count))),
    ):
        topic = f"{topics.prefix}.{name}"
        workload.fill(bench.bootstrap, topic, workload.records(events), RECORDS_A_BATCH)
    ours, mapped = f"{topics.prefix}.vx", f"{topics.prefix}.databento"
    sources = json.dumps([workload.DATABENTO_SOURCE | {"topic": mapped}])
    haltmon, peer = partial(_haltmon, bench, topics), partial(_peer, bench, count)
    # Or the first contender would pay for the broker's compiler and for the disk.
    for topic in (ours, mapped):
        peer(sys.executable, "librdkafka_loop", topic)
    seconds = in_turns(
        {
            "mapped librdkafka": lambda: peer(sys.executable, "librdkafka_loop", mapped),
            "mapped": lambda: haltmon(sources=sources),
            "librdkafka": lambda: peer(sys.executable, "librdkafka_loop", ours),
            "haltmon": lambda: haltmon(topics__vx=ours),
            "aiokafka": lambda: peer(sys.executable, "aiokafka_loop", ours),
            "quix": lambda: peer(python, "quix_streams", ours),
            "faststream": lambda: peer(python, "fast_stream", ours),
        }
    )
    rates = {name: [count / each for each in rounds] for name, rounds in seconds.items()}
    for name, own, theirs, target in (
        ("backlog, beside the confluent-kafka loop", "haltmon", "librdkafka", 0.7),
        ("backlog through a mapping, beside that loop", "mapped", "mapped librdkafka", 0.5),
        ("backlog, beside the aiokafka loop", "haltmon", "aiokafka", None),
        ("backlog, beside Quix Streams", "haltmon", "quix", None),
        ("backlog, beside FastStream", "haltmon", "faststream", None),
    ):
        bench.compare(name, "quotes/s", rates[own], rates[theirs], at_least=target)


def _peer(bench: Bench, count: int, python: object, script: str, topic: str) -> float:
    done = subprocess.run(
        [python, PEERS / f"{script}.py", bench.bootstrap, topic, str(count)],
        cwd=bench.directory,
        capture_output=True,
        text=True,
        timeout=_PATIENCE_SECONDS,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return float(done.stdout.split()[-1])


def _haltmon(bench: Bench, inputs: Topics, **settings: str) -> float:
    """From its first commit, made before it reads anything, to the halt on the last quote."""
    outputs = bench.topics()
    settings["topics__reference"] = f"{inputs.prefix}.reference"
    with Daemon(bench.directory, *outputs.flags, "--clock", "event", **settings) as daemon:
        # Watching its log file takes no processor from it, as a consumer would.
        daemon.process.wait_until(lambda: '"decision"' in daemon.log.read_text(), "the halt")
    assert not outputs.values("rejected")
    started, halt = outputs.read("audit")[0]["ts"], outputs.read("decisions")[0]
    assert halt["rule"] == "price_move_1" and "22.15" in halt["reason"]
    return (parse_ts(halt["published_at"]) - parse_ts(started)) / SECOND
