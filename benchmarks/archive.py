"""The size, time and memory of archiving a day of 10 million quotes, and of verifying that."""

import subprocess
import time
from typing import NamedTuple

import psutil

from benchmarks import workload
from benchmarks.bench import Bench
from tests.daemon_process import HALTMON, Daemon

SMALL, LARGE = 1_000_000, 10_000_000
DAY = "2015-12-09"


class Cost(NamedTuple):
    seconds: float
    peak_megabytes: float


def run(bench: Bench) -> None:
    _, *small = _archive_a_day(bench, bench.sized(SMALL))
    size, *large = _archive_a_day(bench, bench.sized(LARGE))
    bench.record("archive of 10 million quotes", "MB", size / 1e6)
    names = ("archiving 10 million quotes, which verifies them too", "verifying their archive")
    for name, few, many in zip(names, small, large, strict=True):
        bench.record(name, "s", many.seconds)
        memory = f"peak memory of {name}, beside 1 million"
        bench.record(memory, "MB", many.peak_megabytes, few.peak_megabytes, at_most=1.2)


def _archive_a_day(bench: Bench, count: int) -> tuple[int, Cost, Cost]:
    """The daemon reads the quotes as one backlog, which makes its commits as large as they get."""
    topics = bench.topics().create(workload.PARTITIONS, ["vx"]).create(1, ["reference"])
    topics.send("reference", workload.SETTLEMENT)
    rows = workload.records(workload.quotes(count))
    workload.fill(bench.bootstrap, f"{topics.prefix}.vx", rows)
    with Daemon(bench.directory, *topics.flags, "--clock", "event") as daemon:
        # The last quote is the only trigger.
        topics.wait("decisions", timeout=600)
        daemon.stop()
    path = bench.directory / f"{topics.prefix}.zip"
    written = _cost("archive", DAY, "-o", str(path), *topics.flags)
    verified = _cost("verify", "--archive", str(path))
    size = path.stat().st_size
    path.unlink()
    return size, written, verified


def _cost(*arguments: str) -> Cost:
    started = time.perf_counter()
    process = subprocess.Popen([*HALTMON, "audit", *arguments], stdout=subprocess.PIPE, text=True)
    said, peak = "", 0
    # Not the peak that wait4 gives, which counts the memory of the parent that forked it.
    with process:
        while process.poll() is None:
            peak = max(peak, psutil.Process(process.pid).memory_info().rss)
            time.sleep(0.05)
        said = process.stdout.read()
    assert process.returncode == 0 and "1 decision" in said, said
    return Cost(time.perf_counter() - started, peak / 1e6)
