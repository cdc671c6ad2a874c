"""FastStream doing only the 5-point check.

It has its best case: a batch subscriber, orjson, no type casting, no logging, no transactions.
"""

import asyncio
import sys
import time

import orjson
import uvloop
from faststream.kafka import KafkaBroker

bootstrap, topic, total = sys.argv[1], sys.argv[2], int(sys.argv[3])
broker = KafkaBroker(bootstrap, apply_types=False, logger=None)
count, done = 0, asyncio.Event()


async def decode(message) -> list[dict]:
    return [orjson.loads(value) for value in message.body]


@broker.subscriber(topic, batch=True, auto_offset_reset="earliest", decoder=decode)
async def check(quotes: list[dict]) -> None:
    global count
    count += len(quotes)
    for quote in quotes:
        if quote["symbol"] == "VX/Z5" and (quote["bid"] >= 22.125 or quote["ask"] <= 12.125):
            await broker.publish(quote, f"{topic}.faststream")
    if count == total:
        done.set()


async def main() -> None:
    await broker.start()
    started = time.perf_counter()
    await done.wait()
    print(time.perf_counter() - started, flush=True)
    await broker.stop()


uvloop.run(main())
