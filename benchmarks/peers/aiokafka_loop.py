"""The fastest that a plain aiokafka client reads: getmany and orjson.loads, and nothing else."""

import sys
import time

import orjson
import uvloop
from aiokafka import AIOKafkaConsumer


async def main(bootstrap: str, topic: str, total: int) -> None:
    count, loads = 0, orjson.loads
    async with AIOKafkaConsumer(
        topic, bootstrap_servers=bootstrap, auto_offset_reset="earliest"
    ) as consumer:
        started = time.perf_counter()
        while count < total:
            batches = await consumer.getmany(timeout_ms=1000)
            for records in batches.values():
                for record in records:
                    loads(record.value)
                count += len(records)
        print(time.perf_counter() - started)


uvloop.run(main(sys.argv[1], sys.argv[2], int(sys.argv[3])))
