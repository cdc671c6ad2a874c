"""`haltmon replay`, whole process: beside a bare parse, and in each format at two sizes."""

import compileall
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

import databento_dbn as dbn
import orjson
import psutil

import monitor
from benchmarks import workload
from benchmarks.bench import PEERS, Bench, in_turns
from monitor.market.times import parse_ts
from tests.daemon_process import HALTMON
from tests.feeds.dbn_files import dbn_file, fixed

QUOTES, USUAL_QUOTES = 1_000_000, 100_000


def run(bench: Bench) -> None:
    # As in any installed copy.
    compileall.compile_dir(Path(monitor.__file__).parent, quiet=1)
    count = bench.sized(QUOTES)
    path = _write(bench, "jsonl", count)
    parse = [sys.executable, PEERS / "parse_file.py", path]
    rates = in_turns(
        {"haltmon": lambda: count / _replay(path)[0], "parse": lambda: count / _cost(parse)[0]}
    )
    name = "replay of JSON Lines, beside a bare parse"
    bench.compare(name, "quotes/s", rates["haltmon"], rates["parse"], at_least=0.3)
    usual = bench.sized(USUAL_QUOTES)
    for suffix, name in (("jsonl", "JSON Lines"), ("csv", "CSV"), ("dbn", "DBN")):
        small, large = (_replay(_write(bench, suffix, size)) for size in (usual, 10 * usual))
        for what, unit, *figures in zip(("time", "memory"), ("s", "MB"), large, small, strict=True):
            bench.record(
                f"{name} replay {what}, {10 * usual:,} quotes beside {usual:,}", unit, *figures
            )


def _write(bench: Bench, suffix: str, count: int) -> Path:
    path = bench.directory / f"quotes-{count}.{suffix}"
    if not path.exists():
        with path.open("wb") as file:
            file.writelines(_FORMATS[suffix](workload.quotes(count)))
    return path


def _as_json(quotes: Iterable[dict]) -> Iterator[bytes]:
    return (orjson.dumps(quote) + b"\n" for quote in quotes)


def _as_csv(quotes: Iterable[dict]) -> Iterator[bytes]:
    line = "{ts},{symbol},{bid:.2f},{ask:.2f},{bid_size},{ask_size},{seq}\n"
    header = b"timestamp,symbol,bid,ask,bid_size,ask_size,seq\n"
    return chain([header], (line.format_map(quote).encode() for quote in quotes))


def _as_dbn(quotes: Iterable[dict]) -> Iterator[bytes]:
    numbers = {symbol: number for number, symbol in enumerate(workload.CONTRACTS, 1)}
    yield dbn_file(schema="mbp-1", dataset="XCBF.PITCH", names=numbers)
    order = {"publisher_id": 1, "action": dbn.Action.ADD, "side": dbn.Side.BID, "depth": 0}
    for quote in quotes:
        ts, bid, size = parse_ts(quote["ts"]), fixed(quote["bid"]), quote["bid_size"]
        level = dbn.BidAskPair(bid, fixed(quote["ask"]), size, quote["ask_size"])
        yield bytes(
            dbn.MBP1Msg(
                **order,
                instrument_id=numbers[quote["symbol"]],
                ts_event=ts,
                ts_recv=ts,
                price=bid,
                size=size,
                sequence=quote["seq"],
                levels=level,
            )
        )


_FORMATS = {"jsonl": _as_json, "csv": _as_csv, "dbn": _as_dbn}


def _replay(path: Path) -> tuple[float, float]:
    settlement = f"{workload.SETTLEMENT['symbol']}={workload.SETTLEMENT['price']}"
    return _cost([*HALTMON, "replay", path, "--json", "--settlement", settlement], b"price_move_1")


def _cost(command: list, expected: bytes = b"") -> tuple[float, float]:
    """Seconds, and the most megabytes that were resident."""
    started, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        while True:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            with suppress(subprocess.TimeoutExpired):
                output, errors = process.communicate(timeout=0.05)
                break
    assert process.returncode == 0 and expected in output, errors
    return time.perf_counter() - started, peak / 1e6
