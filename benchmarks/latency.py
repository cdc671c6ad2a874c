"""From producing a trigger to reading its halt, read-committed, under a steady load of quotes.

The trigger is an E-mini limit state, the only one that can halt hundreds of times in a day.
"""

import asyncio
import random
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import orjson
import psutil
import uvloop
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from benchmarks import workload
from benchmarks.bench import PEERS, Bench
from tests import floods
from tests.daemon_process import Daemon, Topics
from tests.services import Process, wait_for

QUOTES_A_SECOND, ORDERS_A_SECOND, CONSOLES = 20_000, 10_000, 10
HALTS_A_ROUND, ROUNDS = 150, 5
FLOOD = 100_000
_WARM_UP_HALTS = 5


@dataclass
class _Contender:
    """It runs through all the rounds, and has load only in its own."""

    topics: Topics
    daemon: Daemon | None = None
    token: str = ""
    orders_a_second: int = 0
    # The worst at the end of a round. A worker that fell behind would flatter the latency.
    lag: float = 0

    def round(self, bench: Bench) -> list[float]:
        with _load(bench, self):
            times = uvloop.run(_measure(self, bench.sized(HALTS_A_ROUND) + 1))
            if self.orders_a_second:
                self.lag = max(self.lag, floods.metric(self.daemon, "surveillance_lag_seconds"))
        return times


def run(bench: Bench) -> None:
    with ExitStack() as stack:
        bare, quiet, busy = (
            stack.enter_context(each(bench)) for each in (_bare, _haltmon, _haltmon)
        )
        _hold_positions(bench, busy)
        busy.orders_a_second = ORDERS_A_SECOND
        # The broker's compiler needs many transactions to settle. That round is not counted.
        bare.round(bench)
        turns = [("bare", bare), ("quiet", quiet), ("busy", busy)]
        cuts: dict[str, list[list[float]]] = {name: [] for name, _ in turns}
        for number in range(ROUNDS):
            for name, contender in reversed(turns) if number % 2 else turns:
                times = contender.round(bench)
                cuts[name].append(statistics.quantiles(times, n=100, method="inclusive"))
        assert busy.topics.read("alerts", kind="price_reasonability")
        megabytes = _peak_megabytes(busy.daemon)
    for ours, theirs, beside, targets in (
        ("quiet", "bare", "beside a bare consume-and-commit", (1.25, 1.5)),
        ("busy", "quiet", "with orders and positions, beside none", (None, 1.25)),
    ):
        for percentile, target in zip((50, 99), targets, strict=True):
            rounds = ([each[percentile - 1] for each in cuts[name]] for name in (ours, theirs))
            bench.compare(f"halt latency p{percentile} {beside}", "ms", *rounds, at_most=target)
    bench.record("surveillance lag with those", "s", busy.lag, at_most=5)
    bench.record("peak memory of both processes with those", "MB", megabytes, at_most=300)


def run_flood(bench: Bench) -> None:
    """One halt straight after each flood. The first also starts the background worker."""
    count = bench.sized(FLOOD)
    with _haltmon(bench) as contender:
        for number, (name, events) in enumerate(
            {"orders": floods.orders, "bad records": floods.bad_records}.items(), 1
        ):
            _time_flood(bench, contender, name, list(events(count)))
            _wait_for_activity(contender, number * count)
        _time_flood(bench, contender, "positions with long names", list(floods.positions(count)))


def _time_flood(bench: Bench, contender: _Contender, name: str, events: list) -> None:
    def flood() -> None:
        floods.flood(contender.topics, "activity", events, workload.PARTITIONS)

    (milliseconds,) = uvloop.run(_measure(contender, 1, before_last=flood))
    bench.record(f"halt latency after {len(events):,} {name}", "ms", milliseconds, at_most=500)


def _hold_positions(bench: Bench, contender: _Contender) -> None:
    count = bench.sized(FLOOD)
    floods.flood(contender.topics, "activity", floods.positions(count), workload.PARTITIONS)
    _wait_for_activity(contender, count)


def _wait_for_activity(contender: _Contender, count: int) -> None:
    wait_for(lambda: floods.metric(contender.daemon, "events_total", feed="activity") >= count, 120)


def _peak_megabytes(daemon: Daemon) -> float:
    """Each process's own peak, added up, though they share some pages and peak at other times."""
    parent = psutil.Process(daemon.process.popen.pid)
    return sum(map(_peak_bytes, [parent, *parent.children()])) / 1e6


def _peak_bytes(process: psutil.Process) -> int:
    if not psutil.LINUX:
        return process.memory_info().rss
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024


@contextmanager
def _load(bench: Bench, contender: _Contender) -> Iterator[None]:
    """Fails if the machine could not produce the load, which would flatter the figures."""
    topics, rates = contender.topics, (QUOTES_A_SECOND, contender.orders_a_second)
    command = [sys.executable, "-m", "benchmarks.load", bench.bootstrap, topics.prefix, *rates]
    (log := bench.directory / "load.log").unlink(missing_ok=True)
    with Process(command, log) as load:
        load.wait_until(lambda: "ready" in log.read_text(), "the load to start")
        before, started = _written(topics), time.monotonic()
        yield
        reached = (_written(topics) - before) / (time.monotonic() - started)
    assert reached > 0.95 * sum(rates), f"only {reached:,.0f} of {sum(rates):,} events a second"
    if contender.orders_a_second:
        # What is left of them must not run into the next contender's round.
        wait_for(lambda: floods.metric(contender.daemon, "lag_records", feed="activity") == 0, 120)


def _written(topics: Topics) -> int:
    async def work() -> int:
        partitions = [
            TopicPartition(f"{topics.prefix}.{feed}", number)
            for feed in ("vx", "activity")
            for number in range(workload.PARTITIONS)
        ]
        async with AIOKafkaConsumer(bootstrap_servers=topics.bootstrap) as consumer:
            await consumer.topics()
            return sum((await consumer.end_offsets(partitions)).values())

    return asyncio.run(work())


@contextmanager
def _bare(bench: Bench) -> Iterator[_Contender]:
    topics = bench.topics().create(workload.PARTITIONS, ["vx", "activity"])
    topics.create(1, ["emini", "decisions"])
    command = [sys.executable, PEERS / "commit_loop.py", bench.bootstrap, topics.prefix]
    with Process(command, bench.directory / f"{topics.prefix}.log") as loop:
        loop.wait_until(lambda: "ready" in loop.log.read_text(), "the loop to start")
        yield _Contender(topics)


@contextmanager
def _haltmon(bench: Bench) -> Iterator[_Contender]:
    topics = bench.topics().create(workload.PARTITIONS, ["vx", "activity"]).create(1, ["reference"])
    calendar, settlement = floods.extended_hours_now()
    topics.send("reference", settlement)
    daemon = Daemon(bench.directory, *topics.flags, calendar=calendar)
    token = daemon.new_token(topics.prefix, "viewer")
    with daemon:
        yield _Contender(topics, daemon.ready(), token)


async def _console(port: int, token: str) -> None:
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    request = f"GET /api/v1/stream HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {token}"
    try:
        writer.write(f"{request}\r\n\r\n".encode())
        assert b" 200 " in await reader.readline()
        while await reader.read(1 << 20):
            pass
    finally:
        writer.close()


async def _measure(
    contender: _Contender, halts: int, before_last: Callable[[], None] | None = None
) -> list[float]:
    topics, daemon, rng, times = contender.topics, contender.daemon, random.Random(0), []
    streams = range(CONSOLES if daemon else 0)
    consoles = [asyncio.create_task(_console(daemon.port, contender.token)) for _ in streams]
    decisions = TopicPartition(f"{topics.prefix}.decisions", 0)
    async with (
        AIOKafkaProducer(bootstrap_servers=topics.bootstrap) as producer,
        AIOKafkaConsumer(
            bootstrap_servers=topics.bootstrap, isolation_level="read_committed"
        ) as consumer,
    ):
        consumer.assign([decisions])
        await consumer.seek_to_end()
        for left in reversed(range(_WARM_UP_HALTS + halts)):
            if before_last and not left:
                await asyncio.to_thread(before_last)
            for state, action in (("limit_offered", "halt"), ("normal", "resume")):
                await asyncio.sleep(rng.uniform(0.015, 0.035))
                event = orjson.dumps(floods.now("emini_state", state=state))
                started = time.perf_counter_ns()
                await producer.send(f"{topics.prefix}.emini", event)
                decision = await asyncio.wait_for(consumer.getone(), 60)
                if action == "halt":
                    times.append((time.perf_counter_ns() - started) / 1e6)
                assert orjson.loads(decision.value)["action"] == action
    assert all(console.cancel() for console in consoles), "a console was cut off"
    return times[_WARM_UP_HALTS:]
