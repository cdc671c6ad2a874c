"""The Compose stack's feed: the story that `haltmon demo` plays, published to Kafka.

It goes on from where the monitor's clock stands, so a restart does not play anything twice.
"""

import asyncio
import os
from argparse import ArgumentParser
from pathlib import Path

import orjson

from monitor.cli.demo import story
from monitor.config.load import load_settings
from monitor.config.settings import Settings
from monitor.daemon.instance import Instance
from monitor.feeds.batches import Batch, as_encoded_events
from monitor.feeds.decoder import Decoder
from monitor.log.connect import open_log
from monitor.log.publish import publish, steady
from monitor.market.times import SECOND


async def _clock_of(observer: Instance) -> int:
    following = asyncio.create_task(observer.view.follow())
    while observer.problem():
        await observer.view.changed(0.1)
    following.cancel()
    await asyncio.wait([following])
    engine = observer.view.engine()
    return engine.state.now if engine else 0


def _batch(events: list[story.Event]) -> Batch:
    encoded_events = as_encoded_events(
        Decoder("demo", 0), list(enumerate(map(orjson.dumps, events)))
    )
    return Batch(encoded_events, [each.ts for each in encoded_events])


async def play(settings: Settings, speed: float, until: int) -> None:
    async with open_log(settings) as log:
        print(story.LABEL, "Waiting for an active monitor.", flush=True)
        now = await _clock_of(Instance(settings, log))
        if events := [each for each in story.story() if now < each["ts"] <= until]:
            await publish(log, [_batch(events)], pace=lambda *ts: story.screen_seconds(*ts) / speed)
        # Afterwards the clock runs at its true rate, so that a halt from the console ends.
        seconds = range(max(now, story.END) + SECOND, until + 1, SECOND)
        await publish(log, (_batch(story.heartbeats(ts)) for ts in seconds), pace=steady(1))


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path)
    parser.add_argument("--speed", type=float, default=1, help="at 1 the story takes 3 minutes")
    parser.add_argument("--until", type=story.at, default="15:15", help="HH:MM in Chicago")
    given = parser.parse_args()
    configured = load_settings(given.config, None, os.environ)
    if configured.clock != "event" or not given.speed > 0:
        parser.error('made-up quotes need clock = "event", and a speed above 0')
    asyncio.run(play(configured, given.speed, given.until))
