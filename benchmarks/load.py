"""A steady stream of quotes or orders, stamped now. Runs as a child process until killed."""

import asyncio
import itertools
import sys
import time

import orjson
import uvloop
from aiokafka import AIOKafkaProducer

from benchmarks import workload
from monitor.market.calendar import Calendar, Expiries
from monitor.market.calendar.expiries import months_later

_BURST_SECONDS = 0.005


def _event(feed: str, number: int, symbol: str) -> dict:
    if feed == "vx":
        return workload.quote(time.time_ns(), symbol, 17 + number % 8 / 4, 19)
    # One order in a hundred is far enough above the offer to be a finding.
    price = 19 if number % 101 else 30
    order = {"type": "order", "ts": time.time_ns(), "id": number, "symbol": symbol}
    return order | {"side": "buy", "order_type": "limit", "price": price, "quantity": 1}


async def main(bootstrap: str, prefix: str, feed: str, per_second: int) -> None:
    front = Expiries(Calendar()).front_month(time.time_ns())
    symbols = [months_later(front, months).label for months in range(8)]
    numbers, started = itertools.count(), time.monotonic()
    async with AIOKafkaProducer(bootstrap_servers=bootstrap) as producer:
        for burst in itertools.count(1):
            rows = [
                (n % workload.PARTITIONS, orjson.dumps(_event(feed, n, symbols[n % len(symbols)])))
                for n in itertools.islice(numbers, round(per_second * _BURST_SECONDS))
            ]
            await workload.send_rows(producer, f"{prefix}.{feed}", rows)
            await asyncio.sleep(started + burst * _BURST_SECONDS - time.monotonic())


if __name__ == "__main__":
    uvloop.run(main(*sys.argv[1:4], int(sys.argv[4])))
