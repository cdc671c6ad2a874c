"""Quix Streams doing only the 5-point check, exactly once.

It has its best case: orjson (its default), no state store, a commit every five seconds, and a
prefetch queue that does not pause to refill.
"""

import os
import sys
import time

from quixstreams import Application

bootstrap, topic, total = sys.argv[1], sys.argv[2], int(sys.argv[3])
count, started = 0, 0.0


def is_trigger(quote: dict) -> bool:
    global count, started
    started, count = started or time.perf_counter(), count + 1
    if count == total:
        print(time.perf_counter() - started, flush=True)
        app.stop()
    return quote["symbol"] == "VX/Z5" and (quote["bid"] >= 22.125 or quote["ask"] <= 12.125)


app = Application(
    broker_address=bootstrap,
    consumer_group=f"quix-{os.getpid()}",
    auto_offset_reset="earliest",
    processing_guarantee="exactly-once",
    consumer_extra_config={"fetch.queue.backoff.ms": 10},
    loglevel="ERROR",
)
app.dataframe(app.topic(topic)).filter(is_trigger).to_topic(app.topic(f"{topic}.quix"))
app.run()
