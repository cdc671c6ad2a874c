"""Memory after many events, and the processor's share when there are none."""

import signal
import time

import psutil

from benchmarks import workload
from benchmarks.bench import Bench
from tests.daemon_process import Daemon, Topics
from tests.scenarios import command_now

FIRST, IN_ALL = 500_000, 5_000_000
IDLE_SECONDS = 15


def run(bench: Bench) -> None:
    first, in_all = bench.sized(FIRST), bench.sized(IN_ALL)
    topics = bench.topics().create(workload.PARTITIONS)
    topics.send("reference", workload.SETTLEMENT)
    with Daemon(bench.directory, *topics.flags, "--clock", "event") as daemon:
        daemon.ready()
        early = _megabytes_after(bench, topics, daemon, 0, first)
        late = _megabytes_after(bench, topics, daemon, first, in_all)
    bench.record(
        f"memory after {in_all:,} events, beside {first:,}", "MB", late, early, at_most=1.1
    )
    bench.record(f"memory after {in_all:,} events", "MB", late, at_most=200)

    with Daemon(bench.directory, *bench.topics().flags) as daemon:
        process = psutil.Process(daemon.ready().process.popen.pid)
        time.sleep(2)
        share = process.cpu_percent(max(3, IDLE_SECONDS * bench.scale))
    bench.record("idle daemon", "% of a core", share, at_most=3)


def _megabytes_after(bench: Bench, topics: Topics, daemon: Daemon, start: int, end: int) -> float:
    """The events come as one backlog, which is when memory would grow."""
    daemon.signal(signal.SIGSTOP)
    rows = workload.records(workload.quotes(end - start, start))
    workload.fill(bench.bootstrap, f"{topics.prefix}.vx", rows)
    marker = {"ts": workload.START + end * workload.SPACING_NS, "id": f"after-{end}", "text": "."}
    topics.send("commands", command_now("notice") | marker)
    daemon.signal(signal.SIGCONT)
    topics.wait("trail", timeout=300, command=marker["id"])
    return psutil.Process(daemon.process.popen.pid).memory_info().rss / 1e6
