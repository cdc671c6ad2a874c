"""The fastest that Python reads Kafka: confluent-kafka's consume and orjson.loads, and no more."""

import os
import sys
import time

import orjson
from confluent_kafka import Consumer


def main(bootstrap: str, topic: str, total: int) -> None:
    consumer = Consumer(
        {
            "bootstrap.servers": bootstrap,
            "group.id": f"loop-{os.getpid()}",
            "auto.offset.reset": "earliest",
            "enable.auto.commit": False,
            # With the defaults it stands idle for up to a second each time its queue has filled.
            "fetch.queue.backoff.ms": 10,
            "fetch.wait.max.ms": 10,
        }
    )
    consumer.subscribe([topic])
    count, started, loads = 0, 0.0, orjson.loads
    while count < total:
        messages = consumer.consume(min(1000, total - count) if count else 1, 1)
        if messages:
            started = started or time.perf_counter()
        for message in messages:
            loads(message.value())
        count += len(messages)
    print(time.perf_counter() - started)
    consumer.close()


main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
