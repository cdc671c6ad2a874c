"""Exits with 0 once the named brokers are in sync and a transaction commits.

    python kafka_probe.py BOOTSTRAP REPLICAS BROKER_ID...

A program of its own: a stuck aiokafka commit cannot be cancelled, the caller may be inside an
event loop, and the errors of a cluster that is still starting belong in a log file.
"""

import asyncio
import sys

from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

NAME = "_ready"


async def wait_until_in_sync(bootstrap: str, replicas: int, brokers: set[int]) -> None:
    admin = AIOKafkaAdminClient(bootstrap_servers=bootstrap)
    try:
        await admin.start()
        while True:
            topics = await admin.describe_topics()
            if not any(topic["topic"] == NAME for topic in topics):
                await admin.create_topics([NewTopic(NAME, 1, replicas)])
            elif all(
                brokers & set(partition["replicas"]) <= set(partition["isr"])
                for topic in topics
                for partition in topic["partitions"]
            ):
                return
            await asyncio.sleep(0.1)
    finally:
        await admin.close()


async def commit(bootstrap: str) -> None:
    producer = AIOKafkaProducer(bootstrap_servers=bootstrap, transactional_id=NAME)
    async with producer, producer.transaction():
        sent = await producer.send_and_wait(NAME, b"")
        # This brings up the group coordinator too, which would otherwise delay the first test.
        await producer.send_offsets_to_transaction({sent.topic_partition: sent.offset}, NAME)


async def main(bootstrap: str, replicas: str, *brokers: str) -> None:
    await wait_until_in_sync(bootstrap, int(replicas), set(map(int, brokers)))
    await commit(bootstrap)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
