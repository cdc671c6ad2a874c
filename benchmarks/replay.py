"""`haltmon replay` of a million quotes, whole process, and of ten times as many."""

import compileall
import statistics
import subprocess
import sys
import time
from pathlib import Path

import orjson
import psutil

import monitor
from benchmarks import workload
from benchmarks.bench import PEERS, Bench
from tests.daemon_process import HALTMON

QUOTES, ROUNDS = 1_000_000, 5


def run(bench: Bench) -> None:
    count, path = bench.sized(QUOTES), bench.directory / "quotes.jsonl"
    # As in any installed copy.
    compileall.compile_dir(Path(monitor.__file__).parent, quiet=1)
    replay = [*HALTMON, "replay", path, "--json"]
    # A line that repeats an earlier one but for its stamp is quicker, so both kinds are measured.
    for name, text_stamps, numbered in (
        ("replay", False, False),
        ("replay with RFC 3339 stamps", True, False),
        ("replay of numbered lines", False, True),
        ("replay of numbered lines with RFC 3339 stamps", True, True),
    ):
        _write(path, count, text_stamps, numbered)
        ours, theirs = [], []
        for _ in range(ROUNDS):
            ours.append(_seconds(replay, b"price_move_1"))
            theirs.append(_seconds([sys.executable, PEERS / "parse_file.py", path], b""))
        rates = (count / statistics.median(times) for times in (ours, theirs))
        bench.record(f"{name}, beside the parse loop", "quotes/s", *rates, at_least=0.25)
    costs = []
    for size in (10 * count, count):
        _write(path, size)
        costs.append(_seconds_and_megabytes(replay))
    for unit, figures in zip(("s", "MB"), zip(*costs, strict=True), strict=True):
        bench.record("replay of ten times the quotes, beside one", unit, *figures)


def _write(path: Path, count: int, text_stamps: bool = False, numbered: bool = False) -> None:
    with path.open("wb") as file:
        file.write(orjson.dumps(workload.SETTLEMENT) + b"\n")
        for number, quote in enumerate(workload.quotes(count, text_stamps=text_stamps)):
            file.write(orjson.dumps(quote | {"seq": number} if numbered else quote) + b"\n")


def _seconds(command: list, expected: bytes) -> float:
    started = time.perf_counter()
    done = subprocess.run(command, stdout=subprocess.PIPE, check=True)
    assert expected in done.stdout
    return time.perf_counter() - started


def _seconds_and_megabytes(command: list) -> tuple[float, float]:
    started, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
    assert process.returncode == 0
    return time.perf_counter() - started, peak / 1e6
