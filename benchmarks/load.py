"""Steady streams of quotes and orders, stamped now. Runs as a child process until killed."""

import itertools
import sys
import time

import orjson
from confluent_kafka import Producer

from benchmarks import workload
from monitor.market.calendar import Calendar, Expiries
from monitor.market.calendar.expiries import months_later
from monitor.market.times import ts_text

_BURST_SECONDS = 0.005


def _quote(ts: str, number: int, symbol: str) -> dict:
    sizes = {"bid_size": 1 + number % 499, "ask_size": 1 + number % 97, "seq": number}
    return workload.quote(ts, symbol, 17 + number % 7 / 4, 19) | sizes


def _order(ts: str, number: int, symbol: str) -> dict:
    """One in a thousand is far enough above the offer to be a finding."""
    order = {"type": "order", "ts": ts, "id": f"{ts}-{number}", "symbol": symbol, "side": "buy"}
    return order | {"order_type": "limit", "price": 19 if number % 1001 else 30, "quantity": 1}


def main(bootstrap: str, prefix: str, quotes_a_second: int, orders_a_second: int) -> None:
    front = Expiries(Calendar()).front_month(time.time_ns())
    symbols = [months_later(front, months).label for months in range(8)]
    producer = Producer({"bootstrap.servers": bootstrap, "compression.type": "lz4", "log_level": 3})
    feeds = [("vx", _quote, quotes_a_second), ("activity", _order, orders_a_second)]
    producer.list_topics(f"{prefix}.vx")
    print("ready", flush=True)
    started = time.monotonic()
    for burst in itertools.count():
        ts = ts_text(time.time_ns())
        for feed, event, rate in feeds:
            topic, size = f"{prefix}.{feed}", round(rate * _BURST_SECONDS)
            for n in range(burst * size, (burst + 1) * size):
                value = orjson.dumps(event(ts, n, symbols[n % len(symbols)]))
                producer.produce(topic, value, partition=n % workload.PARTITIONS)
        producer.poll(0)
        time.sleep(max(0, started + (burst + 1) * _BURST_SECONDS - time.monotonic()))


if __name__ == "__main__":
    main(*sys.argv[1:3], *map(int, sys.argv[3:]))
