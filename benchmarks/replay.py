"""`haltmon replay` of a million quotes, whole process."""

import statistics
import subprocess
import sys
import time

import orjson

from benchmarks import workload
from benchmarks.bench import PEERS, Bench
from tests.daemon_process import HALTMON

QUOTES, ROUNDS = 1_000_000, 5


def run(bench: Bench) -> None:
    count, path = bench.sized(QUOTES), bench.directory / "quotes.jsonl"
    for name, text_stamps, target in (
        ("replay beside the parse loop", False, 0.25),
        ("replay with RFC 3339 stamps, beside the parse loop", True, None),
    ):
        with path.open("wb") as file:
            file.write(orjson.dumps(workload.SETTLEMENT) + b"\n")
            for quote in workload.quotes(count, text_stamps=text_stamps):
                file.write(orjson.dumps(quote) + b"\n")
        ours, theirs = [], []
        for _ in range(ROUNDS):
            ours.append(_seconds([*HALTMON, "replay", path, "--json"], b"price_move_1"))
            theirs.append(_seconds([sys.executable, PEERS / "parse_file.py", path], b""))
        rates = (count / statistics.median(times) for times in (ours, theirs))
        bench.record(name, "quotes/s", *rates, at_least=target)


def _seconds(command: list, expected: bytes) -> float:
    started = time.perf_counter()
    done = subprocess.run(command, stdout=subprocess.PIPE, check=True)
    assert expected in done.stdout
    return time.perf_counter() - started
