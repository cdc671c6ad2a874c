"""Steady streams of quotes and orders, stamped now. Runs as a child process until killed.

It shares the cores with what is measured, so it fills in templates and sends whole batches.
"""

import asyncio
import itertools
import sys
import time

import orjson
import uvloop
from aiokafka import AIOKafkaProducer

from benchmarks.workload import PARTITIONS
from monitor.market.calendar import Calendar, Expiries
from monitor.market.calendar.expiries import months_later
from monitor.market.times import ts_text

_BURST_SECONDS = 0.005
_TEMPLATES = 1001


def _quote(number: int, symbol: str) -> dict:
    book = {"symbol": symbol, "bid": 17 + number % 7 / 4, "ask": 19}
    sizes = {"bid_size": 1 + number % 499, "ask_size": 1 + number % 97}
    return {"type": "quote", "ts": "%b", **book, **sizes, "seq": "%d"}


def _order(number: int, symbol: str) -> dict:
    """One in a thousand is far enough above the offer to be a finding."""
    order = {"type": "order", "ts": "%b", "id": "o%d", "symbol": symbol, "side": "buy"}
    return order | {"order_type": "limit", "price": 19 if number else 30, "quantity": 1}


def _templates(event, partition: int) -> itertools.cycle:
    """Each partition has two contracts of its own."""
    front = Expiries(Calendar()).front_month(time.time_ns())
    symbols = [months_later(front, partition + n * PARTITIONS).label for n in range(2)]
    texts = (orjson.dumps(event(n, symbols[n % 2])) for n in range(_TEMPLATES))
    return itertools.cycle([text.replace(b'"%d"', b"%d") for text in texts])


async def main(bootstrap: str, prefix: str, quotes_a_second: int, orders_a_second: int) -> None:
    feeds = [("vx", _quote, quotes_a_second), ("activity", _order, orders_a_second)]
    streams = [
        (f"{prefix}.{feed}", n, _templates(event, n), rate * _BURST_SECONDS / PARTITIONS)
        for feed, event, rate in feeds
        for n in range(PARTITIONS if rate else 0)
    ]
    numbers, sent = itertools.count(time.time_ns() // 1000), 0
    async with AIOKafkaProducer(bootstrap_servers=bootstrap, max_batch_size=900_000) as producer:
        print("ready", flush=True)
        started = time.monotonic()
        while True:
            # After a delay, the bursts that were missed go as one.
            due = min(sent + 50, int((time.monotonic() - started) / _BURST_SECONDS) + 1)
            ts, written = ts_text(time.time_ns()).encode(), []
            for topic, partition, templates, size in streams if due > sent else ():
                batch = producer.create_batch()
                for template in itertools.islice(templates, int(due * size) - int(sent * size)):
                    batch.append(key=None, value=template % (ts, next(numbers)), timestamp=None)
                written.append(await producer.send_batch(batch, topic, partition=partition))
            await asyncio.gather(*written)
            sent = due
            await asyncio.sleep(started + sent * _BURST_SECONDS - time.monotonic())


if __name__ == "__main__":
    uvloop.run(main(*sys.argv[1:3], *map(int, sys.argv[3:])))
