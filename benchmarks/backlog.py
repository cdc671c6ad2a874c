"""Events a second through a backlog. Start-up is left out for every contender."""

import json
import subprocess
import sys
from functools import partial

from benchmarks import workload
from benchmarks.bench import PEERS, Bench, in_turns, peers_python
from monitor.market.times import SECOND, parse_ts
from tests.daemon_process import Daemon, Topics

EVENTS = 800_000
# What a producer that lingers for a few milliseconds collects from a busy feed.
RECORDS_A_BATCH = 10
_PATIENCE_SECONDS = 120


def run(bench: Bench) -> None:
    count, python = bench.sized(EVENTS), peers_python()
    topics = bench.topics().create(workload.PARTITIONS, ["vx", "databento"])
    topics.create(1, ["reference", "vx.quix", "vx.faststream"])
    topics.send("reference", workload.SETTLEMENT)
    ours, mapped = (f"{topics.prefix}.vx", count), (f"{topics.prefix}.databento", count // 2)
    for (topic, size), as_sent in ((ours, dict), (mapped, workload.as_databento)):
        rows = workload.records(map(as_sent, workload.quotes(size)))
        workload.fill(bench.bootstrap, topic, rows, RECORDS_A_BATCH)
    sources = json.dumps([workload.DATABENTO_SOURCE | {"topic": mapped[0]}])
    haltmon, peer = partial(_haltmon, bench, topics), partial(_peer, bench)
    librdkafka = partial(peer, sys.executable, "librdkafka_loop")
    # Or the first contender would pay for the broker's compiler and for the disk.
    librdkafka(*ours)
    librdkafka(*mapped)
    rates = in_turns(
        {
            "mapped librdkafka": lambda: librdkafka(*mapped),
            "mapped": lambda: haltmon(mapped[1], sources=sources),
            "librdkafka": lambda: librdkafka(*ours),
            "haltmon": lambda: haltmon(count, topics__vx=ours[0]),
            # A quarter, so that its round is about as long as haltmon's and close to it in time.
            "quix": lambda: peer(python, "quix_streams", ours[0], count // 4),
            "aiokafka": lambda: peer(sys.executable, "aiokafka_loop", *ours),
            "faststream": lambda: peer(python, "fast_stream", *ours),
        }
    )
    for name, own, theirs, target in (
        ("backlog, beside the confluent-kafka loop", "haltmon", "librdkafka", 0.7),
        ("backlog through a mapping, beside that loop", "mapped", "mapped librdkafka", 0.5),
        ("backlog, beside the aiokafka loop", "haltmon", "aiokafka", None),
        ("backlog, beside Quix Streams", "haltmon", "quix", None),
        ("backlog, beside FastStream", "haltmon", "faststream", None),
    ):
        bench.compare(name, "quotes/s", rates[own], rates[theirs], at_least=target)


def _peer(bench: Bench, python: object, script: str, topic: str, count: int) -> float:
    done = subprocess.run(
        [python, PEERS / f"{script}.py", bench.bootstrap, topic, str(count)],
        cwd=bench.directory,
        capture_output=True,
        text=True,
        timeout=_PATIENCE_SECONDS,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return count / float(done.stdout.split()[-1])


def _haltmon(bench: Bench, inputs: Topics, count: int, **settings: str) -> float:
    """From its first commit of quotes, which are not counted, to the halt on the last quote."""
    outputs = bench.topics()
    settings["topics__reference"] = f"{inputs.prefix}.reference"
    with Daemon(bench.directory, *outputs.flags, "--clock", "event", **settings) as daemon:
        # Watching its log file takes no processor from it, as a consumer would.
        daemon.process.wait_until(lambda: '"decision"' in daemon.log.read_text(), "the halt")
    assert not outputs.values("rejected")
    halt = outputs.read("decisions")[0]
    assert halt["rule"] == "price_move_1" and "22.15" in halt["reason"]
    # Where the backlog is so short that one commit holds it all, the commit before has to do.
    commits = [(entry["ts"], _quotes_read(entry)) for entry in outputs.read("audit")]
    started, done = next((each for each in commits if 0 < each[1] < count / 2), commits[0])
    return (count - done) * SECOND / (parse_ts(halt["published_at"]) - parse_ts(started))


def _quotes_read(entry: dict) -> int:
    """The offsets that a journal entry's steps reach, added up over the partitions of quotes."""
    reached = {}
    for step in entry["steps"]:
        reached |= step.get("read", {})
    return sum(offset for name, (offset, _) in reached.items() if ".reference:" not in name)
