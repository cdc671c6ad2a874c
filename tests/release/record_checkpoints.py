"""Records checkpoints in which rules are used up. Run it in a checkout of release 0.1.0."""

import sys
from pathlib import Path

from monitor.codec import dump_policy

from monitor.journal.checkpoint import Checkpoint
from tests.timeline import Timeline

level = Timeline().close()
level.index("09:00", 1700)
level.command("09:01", "resume", "director")
level.until("09:30")

emini = Timeline().settle()
emini.emini("01:00", "limit_offered")

blind = Timeline().until("01:00").until("01:01")

for name, day in (("level-2-used", level), ("emini-at-limit", emini), ("no-settlement", blind)):
    checkpoint = Checkpoint("daemon", dump_policy(day.engine.context.policy))
    checkpoint.keep(day.engine.state)
    Path(sys.argv[1], f"{name}.checkpoint").write_bytes(checkpoint.encode())
