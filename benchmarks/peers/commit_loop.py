"""The quickest that a plain client turns a trigger into a committed record.

It parses every record, and for an E-mini state writes one small record in a transaction. It keeps
no state and commits no offsets.
"""

import sys

import orjson
import uvloop
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer


async def main(bootstrap: str, prefix: str) -> None:
    async with (
        AIOKafkaProducer(bootstrap_servers=bootstrap, transactional_id=prefix) as producer,
        AIOKafkaConsumer(
            f"{prefix}.vx",
            f"{prefix}.emini",
            bootstrap_servers=bootstrap,
            isolation_level="read_committed",
        ) as consumer,
    ):
        print("ready", flush=True)
        while True:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                for record in records:
                    event = orjson.loads(record.value)
                    if event["type"] == "emini_state":
                        action = "resume" if event["state"] == "normal" else "halt"
                        async with producer.transaction():
                            value = orjson.dumps({"action": action})
                            await producer.send_and_wait(f"{prefix}.decisions", value)


uvloop.run(main(*sys.argv[1:]))
