"""From producing a trigger to reading its halt, read-committed, under a steady load of quotes.

The trigger is an E-mini limit state, the only one that can halt hundreds of times in a day.
"""

import asyncio
import json
import random
import statistics
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta

import orjson
import uvloop
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from benchmarks import workload
from benchmarks.bench import PEERS, Bench
from monitor.market.calendar import Calendar, Expiries
from monitor.market.times import in_chicago
from tests.daemon_process import Daemon, Topics
from tests.services import Process

QUOTES_A_SECOND, ORDERS_A_SECOND, CONSOLES = 20_000, 10_000, 10
HALTS_A_ROUND, ROUNDS = 300, 2
_WARM_UP_HALTS = 20


def run(bench: Bench) -> None:
    ours, theirs = [], []
    # The broker's compiler needs a minute of transactions to settle. That round is not counted.
    _bare(bench)
    for _ in range(ROUNDS):
        theirs += _bare(bench)
        ours += _haltmon(bench)
    for name, cut, target in (("p50", 49, 1.5), ("p99", 98, 2)):
        figures = (statistics.quantiles(times, n=100)[cut] for times in (ours, theirs))
        bench.record(f"halt latency {name} beside the bare loop", "ms", *figures, at_most=target)


def run_flood(bench: Bench) -> None:
    calm, flooded = (_haltmon(bench, workers=2, flood=flood) for flood in (False, True))
    for name, cut in (("p50", 49), ("p99", 98)):
        figures = (statistics.quantiles(times, n=100)[cut] for times in (flooded, calm))
        bench.record(f"halt latency {name} with workers flooded, beside unflooded", "ms", *figures)


@contextmanager
def _load(bench: Bench, topics: Topics, feed: str, rate: int) -> Iterator[None]:
    """Fails if the machine could not produce the load, which would flatter the figures."""
    command = [sys.executable, "-m", "benchmarks.load", bench.bootstrap, topics.prefix, feed, rate]
    with Process(command, bench.directory / "load.log"):
        time.sleep(2)
        before, started = _written(topics, feed), time.monotonic()
        yield
        reached = (_written(topics, feed) - before) / (time.monotonic() - started)
    assert reached > 0.95 * rate, f"only {reached:,.0f} of {rate:,} a second on {feed}"


def _written(topics: Topics, feed: str) -> int:
    async def work() -> int:
        partitions = [
            TopicPartition(f"{topics.prefix}.{feed}", n) for n in range(workload.PARTITIONS)
        ]
        async with AIOKafkaConsumer(bootstrap_servers=topics.bootstrap) as consumer:
            await consumer.topics()
            return sum((await consumer.end_offsets(partitions)).values())

    return asyncio.run(work())


def _bare(bench: Bench) -> list[float]:
    topics = bench.topics().create(workload.PARTITIONS, ["vx"]).create(1, ["emini", "decisions"])
    command = [sys.executable, PEERS / "commit_loop.py", bench.bootstrap, topics.prefix]
    with Process(command, bench.directory / f"{topics.prefix}.log") as loop:
        loop.wait_until(lambda: "ready" in loop.log.read_text(), "the loop to start")
        with _load(bench, topics, "vx", QUOTES_A_SECOND):
            return uvloop.run(_measure(topics, bench.sized(HALTS_A_ROUND)))


def _haltmon(bench: Bench, workers: int = 0, flood: bool = False) -> list[float]:
    topics = bench.topics().create(workload.PARTITIONS, ["vx", "activity"]).create(1, ["reference"])
    calendar, settlement = _extended_hours_now()
    topics.send("reference", settlement)
    settings = {"calendar": calendar, "surveillance__mode": "workers" if workers else "inline"}
    with ExitStack() as stack:
        daemon = Daemon(bench.directory, *topics.flags, **settings)
        token = daemon.new_token(topics.prefix, "viewer")
        stack.enter_context(daemon).ready()
        for _ in range(workers):
            stack.enter_context(
                Daemon(bench.directory, *topics.flags, command="worker", **settings)
            )
        stack.enter_context(_load(bench, topics, "vx", QUOTES_A_SECOND))
        if flood:
            stack.enter_context(_load(bench, topics, "activity", ORDERS_A_SECOND))
        times = uvloop.run(_measure(topics, bench.sized(HALTS_A_ROUND), daemon.port, token))
        assert not flood or topics.read("alerts", kind="price_reasonability")
        return times


def _extended_hours_now() -> tuple[str, dict]:
    """Calendar overrides under which the next hours are extended hours, and their settlement."""
    now = in_chicago(time.time_ns())
    afternoon = now.hour >= 12
    day = now.date() + timedelta(days=afternoon)
    hours = "eve 11:00-10:00" if afternoon else "eve 23:00-22:00"
    overrides = [{"date": str(day), "kind": "extended_only", "extended": [hours]}]
    overrides += [{"date": str(day + timedelta(days=n)), "kind": "closed"} for n in (-1, 1)]
    settlement = workload.SETTLEMENT | {
        "ts": time.time_ns(),
        "symbol": Expiries(Calendar()).front_month(time.time_ns()).label,
        "date": str(Calendar().previous_business_day(day - timedelta(days=1))),
    }
    return json.dumps(overrides), settlement


async def _console(port: int, token: str) -> None:
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    request = f"GET /api/v1/stream HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {token}"
    writer.write(f"{request}\r\n\r\n".encode())
    assert b" 200 " in await reader.readline()
    while await reader.read(1 << 20):
        pass


async def _measure(topics: Topics, halts: int, port: int = 0, token: str = "") -> list[float]:
    consoles = [asyncio.create_task(_console(port, token)) for _ in range(CONSOLES if port else 0)]
    rng, times = random.Random(0), []
    async with (
        AIOKafkaProducer(bootstrap_servers=topics.bootstrap) as producer,
        AIOKafkaConsumer(
            f"{topics.prefix}.decisions",
            bootstrap_servers=topics.bootstrap,
            isolation_level="read_committed",
            auto_offset_reset="earliest",
        ) as consumer,
    ):
        for _ in range(_WARM_UP_HALTS + halts):
            for state, action in (("limit_offered", "halt"), ("normal", "resume")):
                await asyncio.sleep(rng.uniform(0.04, 0.08))
                event = {"type": "emini_state", "ts": time.time_ns(), "state": state}
                started = time.perf_counter_ns()
                await producer.send(f"{topics.prefix}.emini", orjson.dumps(event))
                decision = await asyncio.wait_for(consumer.getone(), 60)
                if action == "halt":
                    times.append((time.perf_counter_ns() - started) / 1e6)
                assert orjson.loads(decision.value)["action"] == action
    assert all(console.cancel() for console in consoles), "a console was cut off"
    return times[_WARM_UP_HALTS:]
