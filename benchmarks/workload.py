"""The quotes that every benchmark uses, in each format, and ways to put them on Kafka."""

import random
from collections.abc import Iterable, Iterator

import orjson
from confluent_kafka import Producer

from monitor.market.times import MILLISECOND, parse_ts, ts_text

PARTITIONS = 4
CONTRACTS = ["VX/Z5", *(f"VX/{month}6" for month in "FGHJKMN")]
PARTITION_OF = {symbol: n % PARTITIONS for n, symbol in enumerate(CONTRACTS)}
START = parse_ts("2015-12-09T01:00:00-06:00")
SPACING_NS = MILLISECOND
SETTLEMENT = {
    "type": "settlement",
    "ts": START - 1,
    "symbol": "VX/Z5",
    "date": "2015-12-08",
    "price": 17.125,
}
# The mapping that reads `as_databento`, without its topic.
DATABENTO_SOURCE = {
    "feed": "vx",
    "constants": {"type": "quote"},
    "fields": {
        "ts": "ts_recv",
        "bid": "levels[0].bid_px",
        "ask": "levels[0].ask_px",
        "bid_size": "levels[0].bid_sz",
        "ask_size": "levels[0].ask_sz",
    },
}
# In ticks of 0.05, how far a contract wanders from where it began.
_RANGE = 40

Row = tuple[int, bytes]


def quote(ts: int | str, symbol: str, bid: float, ask: float) -> dict:
    return {"type": "quote", "ts": ts, "symbol": symbol, "bid": bid, "ask": ask}


def quotes(count: int, first: int = 0) -> Iterator[dict]:
    """As a live producer writes them. The price-move rule is armed, and the last one triggers it.

    The front month has half of them. One in ten moves its contract's price by a tick.
    """
    rand, moved = random.Random(first).random, [0] * len(CONTRACTS)
    for number in range(first, first + count):
        month = max(0, int(rand() * 14) - 6)
        if (step := rand()) < 0.1:
            moved[month] = max(-_RANGE, min(_RANGE, moved[month] + (1 if step < 0.05 else -1)))
        ticks = 342 + 6 * month + moved[month]
        if number == first + count - 1:
            month, ticks = 0, 443
        yield {
            "type": "quote",
            "ts": ts_text(START + number * SPACING_NS + int(rand() * SPACING_NS)),
            "symbol": CONTRACTS[month],
            "bid": ticks / 20,
            "ask": (ticks + 1) / 20,
            "bid_size": 1 + int(rand() * 500),
            "ask_size": 1 + int(rand() * 500),
            "seq": 1_000_000 + number,
        }


def as_databento(quote: dict) -> dict:
    """The quote as an `mbp-1` record in Databento's JSON."""
    bid, ask = f"{quote['bid']:.9f}", f"{quote['ask']:.9f}"
    instrument = 40_000 + CONTRACTS.index(quote["symbol"])
    level = {"bid_px": bid, "ask_px": ask, "bid_sz": quote["bid_size"], "ask_sz": quote["ask_size"]}
    return {
        "ts_recv": quote["ts"],
        "hd": {"ts_event": quote["ts"], "rtype": 1, "publisher_id": 1, "instrument_id": instrument},
        "action": "A",
        "side": "B",
        "depth": 0,
        "price": bid,
        "size": 1 + quote["bid_size"] // 9,
        "flags": 128,
        "ts_in_delta": 14_000 + quote["seq"] % 997,
        "sequence": quote["seq"],
        "levels": [
            level | {"bid_ct": 1 + level["bid_sz"] // 7, "ask_ct": 1 + level["ask_sz"] // 7}
        ],
        "symbol": quote["symbol"],
    }


def records(events: Iterable[dict]) -> Iterator[Row]:
    """(partition, value) for each event. A contract keeps to one partition."""
    return ((PARTITION_OF[event["symbol"]], orjson.dumps(event)) for event in events)


def fill(bootstrap: str, topic: str, rows: Iterable[Row], per_batch: int = 10_000) -> None:
    """Write the rows in lz4 batches of `per_batch` records."""
    failures = []
    producer = Producer(
        {
            "bootstrap.servers": bootstrap,
            "compression.type": "lz4",
            "batch.num.messages": per_batch,
            "linger.ms": 100,
            # Idempotence allows few requests at a time. Without retries, order holds all the same.
            "acks": 1,
            "retries": 0,
            "delivery.report.only.error": True,
            "on_delivery": lambda error, _: failures.append(error),
            "log_level": 3,
        }
    )
    for number, (partition, value) in enumerate(rows, 1):
        producer.produce(topic, value, partition=partition)
        if number % 50_000 == 0:
            producer.flush()
    producer.flush()
    assert not failures, failures[0]
