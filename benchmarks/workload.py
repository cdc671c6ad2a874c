"""The quotes that every benchmark uses, and a quick way to put them on Kafka."""

import asyncio
import random
from collections.abc import Iterable, Iterator
from itertools import islice

import orjson
from aiokafka import AIOKafkaProducer

from monitor.market.times import parse_ts, ts_text

PARTITIONS = 4
# The front month has half the quotes. Each contract keeps to one partition.
SYMBOLS = ["VX/Z5"] * 7 + [f"VX/{month}6" for month in "FGHJKMN"]
PARTITION_OF = {symbol: n % PARTITIONS for n, symbol in enumerate(dict.fromkeys(SYMBOLS))}
START = parse_ts("2015-12-09T01:00:00-06:00")
SPACING_NS = 50_000
SETTLEMENT = {
    "type": "settlement",
    "ts": START - 1,
    "symbol": "VX/Z5",
    "date": "2015-12-08",
    "price": 17.125,
}
_BOOKS = [(round(bid * 0.05, 2), round(bid * 0.05 + 0.05, 2)) for bid in range(300, 400)]

Row = tuple[int, bytes]


def quote(ts: int | str, symbol: str, bid: float, ask: float) -> dict:
    return {"type": "quote", "ts": ts, "symbol": symbol, "bid": bid, "ask": ask}


def quotes(count: int, first: int = 0, *, text_stamps: bool = False) -> Iterator[dict]:
    """Inside the price-move window, with the rule armed. Only the last one is a trigger."""
    rng = random.Random(first)
    for number in range(first, first + count):
        ts = START + number * SPACING_NS
        symbol, book = rng.choice(SYMBOLS), rng.choice(_BOOKS)
        if number == first + count - 1:
            symbol, book = "VX/Z5", (22.15, 22.2)
        yield quote(ts_text(ts) if text_stamps else ts, symbol, *book)


def records(events: Iterable[dict], per_record: int) -> Iterator[Row]:
    """(partition, value) for each record."""
    waiting: list[list[dict]] = [[] for _ in range(PARTITIONS)]
    for event in events:
        partition = PARTITION_OF[event["symbol"]]
        if per_record == 1:
            yield partition, orjson.dumps(event)
            continue
        waiting[partition].append(event)
        if len(waiting[partition]) == per_record:
            yield partition, orjson.dumps(waiting[partition])
            waiting[partition] = []
    yield from ((n, orjson.dumps(rest)) for n, rest in enumerate(waiting) if rest)


async def send_rows(producer: AIOKafkaProducer, topic: str, rows: Iterable[Row]) -> list:
    """In whole batches, which costs a fraction of a `send` for each record."""
    batches, sent = {}, []
    for partition, value in rows:
        batch = batches.get(partition)
        if batch is None or batch.append(key=None, value=value, timestamp=None) is None:
            if batch is not None:
                sent.append(await producer.send_batch(batch, topic, partition=partition))
            batches[partition] = producer.create_batch()
            batches[partition].append(key=None, value=value, timestamp=None)
    for partition, batch in batches.items():
        sent.append(await producer.send_batch(batch, topic, partition=partition))
    return sent


def fill(bootstrap: str, topic: str, rows: Iterator[Row]) -> None:
    async def work() -> None:
        async with AIOKafkaProducer(bootstrap_servers=bootstrap, max_batch_size=65_536) as producer:
            while some := list(islice(rows, 5000)):
                await asyncio.gather(*await send_rows(producer, topic, some))

    asyncio.run(work())
