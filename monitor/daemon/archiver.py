"""The process that archives. The daemon starts it, so that a halt never waits for this work.

It reads the pickled settings from standard input, and ends when that is closed.
"""

import os
import pickle
import sys
import threading
from pathlib import Path

import uvloop

from monitor.audit.archive.catch_up import catch_up
from monitor.audit.archive.outcomes import OUTCOME
from monitor.config.settings import Settings
from monitor.journal.checkpoint import DamagedCheckpoint
from monitor.log.base import LogError
from monitor.log.connect import open_log

_NICENESS = 15


async def _archive(settings: Settings, folder: Path) -> None:
    async with open_log(settings, create=False) as log:
        async for outcome in catch_up(settings, log, folder):
            sys.stdout.buffer.write(OUTCOME.dump_json(outcome) + b"\n")
            sys.stdout.buffer.flush()


def _end_with_the_daemon() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def main() -> None:
    os.nice(_NICENESS)
    settings, folder = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_the_daemon, daemon=True).start()
    try:
        uvloop.run(_archive(settings, folder))
    except (LogError, DamagedCheckpoint) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
