"""Events a second through a backlog. Start-up is left out for every contender."""

import subprocess
import sys

from benchmarks import workload
from benchmarks.bench import PEERS, Bench, peers_python
from monitor.market.times import SECOND, parse_ts
from tests.daemon_process import Daemon, Topics

EVENTS, ROUNDS = 1_000_000, 4


def run(bench: Bench) -> None:
    count = bench.sized(EVENTS)
    singles = _backlog(bench, count, per_record=1)
    texts = _backlog(bench, count, per_record=1, text_stamps=True)
    arrays = _backlog(bench, count, per_record=100)
    singles.create(1, ["vx.quix", "vx.faststream"])
    contenders = {
        "bare": lambda: _peer(bench, sys.executable, "bare_loop", singles, count),
        "haltmon": lambda: _haltmon(bench, singles),
        "arrays": lambda: _haltmon(bench, arrays),
        "bare texts": lambda: _peer(bench, sys.executable, "bare_loop", texts, count),
        "texts": lambda: _haltmon(bench, texts),
        "quix": lambda: _peer(bench, peers_python(), "quix_streams", singles, count),
        "faststream": lambda: _peer(bench, peers_python(), "fast_stream", singles, count),
    }
    # In turns, so that a slow spell on the machine falls on all of them. Such a spell only ever
    # adds time, so each one's best round counts.
    rounds = [{name: seconds() for name, seconds in contenders.items()} for _ in range(ROUNDS)]
    rate = {name: count / min(each[name] for each in rounds) for name in contenders}
    for name, ours, theirs, target in (
        ("backlog beside the bare loop", "haltmon", "bare", 0.75),
        ("backlog beside Quix Streams", "haltmon", "quix", 2.5),
        ("backlog beside FastStream", "haltmon", "faststream", None),
        ("backlog of 100 events a record, beside the bare loop", "arrays", "bare", 1.5),
        ("backlog with RFC 3339 stamps, beside the bare loop", "texts", "bare texts", None),
    ):
        bench.record(name, "events/s", rate[ours], rate[theirs], at_least=target)


def _backlog(bench: Bench, count: int, per_record: int, text_stamps: bool = False) -> Topics:
    topics = bench.topics().create(workload.PARTITIONS, ["vx"]).create(1, ["reference"])
    topics.send("reference", workload.SETTLEMENT)
    rows = workload.records(workload.quotes(count, text_stamps=text_stamps), per_record)
    workload.fill(bench.bootstrap, f"{topics.prefix}.vx", rows)
    return topics


def _warm(bench: Bench, topics: Topics) -> None:
    """Or whoever reads a topic first would be timing the disk."""
    segments = list(bench.directory.glob(f"**/{topics.prefix}.vx-*/*.log"))
    assert segments
    for segment in segments:
        segment.read_bytes()


def _peer(bench: Bench, python: object, script: str, topics: Topics, count: int) -> float:
    _warm(bench, topics)
    command = [python, PEERS / f"{script}.py", bench.bootstrap, f"{topics.prefix}.vx", str(count)]
    done = subprocess.run(command, cwd=bench.directory, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return float(done.stdout.split()[-1])


def _haltmon(bench: Bench, inputs: Topics) -> float:
    """From its first commit, made before it reads anything, to the halt on the last quote."""
    _warm(bench, inputs)
    outputs = bench.topics()
    renamed = {f"topics__{name}": f"{inputs.prefix}.{name}" for name in ("vx", "reference")}
    with Daemon(bench.directory, *outputs.flags, "--clock", "event", **renamed) as daemon:
        # Watching its log file takes no processor from it, as a consumer would.
        daemon.process.wait_until(lambda: '"decision"' in daemon.log.read_text(), "the halt")
    started, halted = outputs.read("audit")[0]["ts"], outputs.read("decisions")[0]["published_at"]
    return (parse_ts(halted) - parse_ts(started)) / SECOND
