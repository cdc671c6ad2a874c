"""`haltmon replay` of a million quotes, whole process."""

import compileall
import statistics
import subprocess
import sys
import time
from pathlib import Path

import orjson

import monitor
from benchmarks import workload
from benchmarks.bench import PEERS, Bench
from tests.daemon_process import HALTMON

QUOTES, ROUNDS = 1_000_000, 5


def run(bench: Bench) -> None:
    count, path = bench.sized(QUOTES), bench.directory / "quotes.jsonl"
    # As in any installed copy.
    compileall.compile_dir(Path(monitor.__file__).parent, quiet=1)
    # A line that repeats an earlier one but for its stamp is quicker, so both kinds are measured.
    for name, text_stamps, numbered in (
        ("replay", False, False),
        ("replay with RFC 3339 stamps", True, False),
        ("replay of numbered lines", False, True),
        ("replay of numbered lines with RFC 3339 stamps", True, True),
    ):
        with path.open("wb") as file:
            file.write(orjson.dumps(workload.SETTLEMENT) + b"\n")
            for number, quote in enumerate(workload.quotes(count, text_stamps=text_stamps)):
                file.write(orjson.dumps(quote | {"seq": number} if numbered else quote) + b"\n")
        ours, theirs = [], []
        for _ in range(ROUNDS):
            ours.append(_seconds([*HALTMON, "replay", path, "--json"], b"price_move_1"))
            theirs.append(_seconds([sys.executable, PEERS / "parse_file.py", path], b""))
        rates = (count / statistics.median(times) for times in (ours, theirs))
        bench.record(f"{name}, beside the parse loop", "quotes/s", *rates, at_least=0.25)


def _seconds(command: list, expected: bytes) -> float:
    started = time.perf_counter()
    done = subprocess.run(command, stdout=subprocess.PIPE, check=True)
    assert expected in done.stdout
    return time.perf_counter() - started
