"""Records days on a daemon's embedded log, and runs commands on them without a new process."""

import asyncio
import json

from typer.testing import CliRunner

from monitor.cli.app import app
from monitor.config.load import load_settings
from monitor.feeds.batches import feed_of
from monitor.log.base import Message
from monitor.log.connect import open_log
from monitor.market.events import FEEDS
from monitor.market.reading import read_event
from tests.embedded import sql, stored
from tests.services import wait_for


def run(*arguments, data=None, **settings):
    """`data` is the folder that a `Daemon` was given."""
    settings |= {"data_dir": data / "data"} if data else {}
    env = {f"HALTMON_{name.upper()}": str(value) for name, value in settings.items()}
    return CliRunner().invoke(app, list(map(str, arguments)), env=env, catch_exceptions=False)


def play(directory, events, raw_quotes=()):
    """Write events in one transaction, and wait until the daemon has committed them."""
    messages = [Message("vx", value) for value in raw_quotes]
    messages += [Message(feed_of(read_event(each)), json.dumps(each).encode()) for each in events]

    async def write():
        settings = load_settings(flags={"data_dir": directory / "data"})
        async with open_log(settings) as log, log.writer() as writer:
            await writer.commit(messages)

    def is_read():
        read = {}
        for entry in stored(directory, "audit"):
            for step in entry["steps"]:
                read |= step.get("read", {})
        ends = dict(sql(directory, "SELECT name, next_offset FROM topics"))
        topics = (f"haltmon.{feed}" for feed in FEEDS)
        return all(read.get(f"{name}:0", [0])[0] == ends.get(name, 0) for name in topics)

    asyncio.run(write())
    wait_for(is_read)
