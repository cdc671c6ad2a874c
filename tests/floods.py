"""Floods of activity on the wall clock, and a calendar under which the E-mini halts VX now."""

import asyncio
import json
import random
import time
from datetime import timedelta
from itertools import islice

import httpx
import orjson
import psutil
from aiokafka import AIOKafkaProducer
from prometheus_client.parser import text_string_to_metric_families

from monitor.market.calendar import Calendar, Expiries
from monitor.market.calendar.expiries import months_later
from monitor.market.times import in_chicago
from tests.scenarios import SETTLEMENT
from tests.services import wait_for

FRONT_MONTH = Expiries(Calendar()).front_month(time.time_ns())
MONTHS = [months_later(FRONT_MONTH, months).label for months in range(8)]


def extended_hours_now():
    """Calendar overrides under which the next hours are extended hours, and their settlement."""
    now = in_chicago(time.time_ns())
    afternoon = now.hour >= 12
    day = now.date() + timedelta(days=afternoon)
    hours = "eve 11:00-10:00" if afternoon else "eve 23:00-22:00"
    overrides = [{"date": str(day), "kind": "extended_only", "extended": [hours]}]
    overrides += [{"date": str(day + timedelta(days=n)), "kind": "closed"} for n in (-1, 1)]
    settlement = SETTLEMENT | {
        "ts": time.time_ns(),
        "symbol": FRONT_MONTH.label,
        "date": str(Calendar().previous_business_day(day - timedelta(days=1))),
    }
    return json.dumps(overrides), settlement


def now(type, **fields):
    return {"type": type, "ts": time.time_ns(), **fields}


def order(name, price=19, symbol=MONTHS[1]):
    terms = {"side": "buy", "order_type": "limit", "price": price, "quantity": 1}
    return now("order", id=name, symbol=symbol, **terms)


def block(name):
    """Too small to be a block trade, so a finding whatever the market."""
    return now("trade", id=name, symbol=MONTHS[1], price=19, quantity=1, kind="block")


def orders(count):
    return (order(f"o{number}") for number in range(count))


def bad_records(count):
    return (b'{"type": "order", "id": "o%d", "price": ' % number for number in range(count))


def positions(count, chars=200, **fields):
    """Each has an owner of its own, and names that do not compress."""
    rng = random.Random(0)
    for _ in range(count):
        account, owner = (rng.randbytes(chars // 2).hex() for _ in range(2))
        yield now("position", account=account, owner=owner, symbol=MONTHS[1], net=5) | fields


def flood(topics, name, events, partitions=1):
    """In whole batches, which costs a fraction of a `send` for each record."""
    values = (each if isinstance(each, bytes) else orjson.dumps(each) for each in events)

    async def work():
        async with AIOKafkaProducer(
            bootstrap_servers=topics.bootstrap, max_batch_size=500_000
        ) as producer:
            sent = []
            while some := list(islice(values, 500)):
                batch = producer.create_batch()
                assert all(batch.append(key=None, value=each, timestamp=None) for each in some)
                topic, partition = f"{topics.prefix}.{name}", len(sent) % partitions
                sent.append(await producer.send_batch(batch, topic, partition=partition))
            await asyncio.gather(*sent)

    asyncio.run(work())


def worker_of(daemon):
    """The daemon's background worker, once it has one."""
    parent = psutil.Process(daemon.process.popen.pid)
    return wait_for(parent.children, 60, "the background worker to start")[0]


def metric(daemon, name, **labels):
    text = httpx.get(f"{daemon.url}/metrics", timeout=10, trust_env=False).text
    samples = (each for family in text_string_to_metric_families(text) for each in family.samples)
    return next(s.value for s in samples if (s.name, s.labels) == (f"haltmon_{name}", labels))
