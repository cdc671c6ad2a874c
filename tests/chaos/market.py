"""Endless input full of halts, fed exactly once whatever fails."""

import asyncio
import itertools
import random
import threading
import time
from datetime import date

import orjson

from monitor.log.base import LogError, Message
from monitor.log.connect import open_log
from monitor.log.scan import last, wait_until_stable
from monitor.market.calendar import Calendar, Expiries
from monitor.market.times import MINUTE, SECOND

SENIOR = {"type": "command", "user": "senior-1", "role": "senior"}
FIRST_DAY = date(2015, 1, 5)
CHUNK_EVENTS = 3
CHUNK_SECONDS = {"event": 0.1, "wall": 0.3}
# The feed keeps its place in a topic of its own, which it gives this name of the daemon's.
PROGRESS = "deliveries"


def business_days(seed):
    """(topic, key, event) in time order, for the event clock."""
    rng, calendar = random.Random(seed), Calendar()
    session, expiries = calendar.session(FIRST_DAY), Expiries(calendar)
    while True:
        front, previous = (
            expiries.front_month(session.start),
            calendar.previous_session(session.day),
        )
        dated = {"ts": previous.end + MINUTE, "date": str(previous.day)}
        yield "reference", "", {"type": "settlement", "symbol": front.label, "price": 20, **dated}
        yield "reference", "", {"type": "index_close", "value": 2000, **dated}
        for period in session.periods:
            stamps = sorted(rng.sample(range(period.start, period.end, MINUTE), 40))
            for place, ts in enumerate(stamps):
                if period.kind == "regular":
                    value = rng.choices([1990, 1850, 1730, 1590], [96, 2, 1, 0.3])[0]
                    yield "index", "", {"type": "index", "ts": ts, "value": value}
                elif place > 25:
                    state = rng.choice(["normal", "limit_offered"]) if place < 39 else "normal"
                    yield "emini", "", {"type": "emini_state", "ts": ts, "state": state}
                else:
                    symbol = rng.choice([front.label, front.label, "VX50/Z5", "VXM/Z5"])
                    bid = rng.choices([20, 24.5, 25, 28], [6, 1, 1, 1])[0]
                    quote = {"type": "quote", "ts": ts, "symbol": symbol, "bid": bid, "ask": 40}
                    yield "vx", symbol, quote
        session = calendar.next_session(session.day)


def drills(seed):
    """For the wall clock, at whatever hour: brief manual halts, among stamps late and ahead."""
    rng = random.Random(seed)
    for number in itertools.count():
        halt = {"action": "halt", "minutes": rng.randint(1, 20) / 1000, "reason": "a drill"}
        halt |= {"product": rng.choice(["VX", "VXM"]), "id": f"drill-{number}"}
        yield "commands", "desk", {**SENIOR, "ts": time.time_ns(), **halt}
        for _ in range(CHUNK_EVENTS - 1):
            ts = time.time_ns() + rng.choices([0, -2, 8, 3600], [20, 3, 3, 0.5])[0] * SECOND
            if rng.random() < 0.3:
                yield "emini", "", {"type": "emini_state", "ts": ts, "state": "normal"}
            else:
                yield "vx", rng.choice("abcd"), {"type": "heartbeat", "ts": ts}


class Feed(threading.Thread):
    def __init__(self, settings, seed):
        super().__init__(daemon=True)
        topics = {PROGRESS: f"{settings.prefix}.progress"}
        self._settings = settings.model_copy(update={"topics": topics})
        self._seed, self._finish = seed, threading.Event()
        self.sent, self.last_ts = 0, 0

    def finish(self):
        self._finish.set()
        self.join(120)
        assert not self.is_alive()

    def run(self):
        while True:
            try:
                return asyncio.run(self._feed())
            except LogError:
                self._finish.wait(0.2)

    async def _feed(self):
        async with open_log(self._settings) as log, log.writer("chaos") as writer:
            await log.create_topics([PROGRESS])
            async with log.reader() as reader:
                await wait_until_stable(reader, log.partition_of(PROGRESS))
                self.sent = await last(reader, log.partition_of(PROGRESS), int) or 0
            events = drills if self._settings.clock == "wall" else business_days
            rest = itertools.islice(events(self._seed), self.sent, None)
            while True:
                chunk = list(itertools.islice(rest, CHUNK_EVENTS))
                messages = [
                    Message(topic, orjson.dumps(e), key.encode()) for topic, key, e in chunk
                ]
                await writer.commit(
                    [*messages, Message(PROGRESS, b"%d" % (self.sent + len(chunk)), b"sent")]
                )
                self.sent, self.last_ts = self.sent + len(chunk), chunk[-1][2]["ts"]
                if self._finish.is_set():
                    return
                await asyncio.sleep(CHUNK_SECONDS[self._settings.clock])
