"""`make chaos`."""

import argparse
import json
import shutil
import tempfile
from functools import partial
from pathlib import Path

from tests.chaos.faults import Faults
from tests.chaos.run import chaos, cluster

parser = argparse.ArgumentParser(description="Run two daemons under seeded faults.")
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--faults", type=int, default=150, help="in all, shared among the clocks")
parser.add_argument("--clock", choices=("event", "wall"), help="by default, each in turn")
parser.add_argument("--only", nargs="+", choices=Faults.ON_KAFKA, help="these kinds of fault")
parser.add_argument("--brokers", type=int, default=3, help="0 for the embedded log")
options = parser.parse_args()

directory = Path(tempfile.mkdtemp(prefix="haltmon-chaos-"))
print(f"Logs are in {directory}, and stay there if the run fails.", flush=True)
clocks, say = [options.clock] if options.clock else ["event", "wall"], partial(print, flush=True)
with cluster(directory, options.brokers) as kafka:
    for place, clock in enumerate(clocks):
        count = len(range(place, options.faults, len(clocks)))
        figures = chaos(directory, kafka, clock, options.seed, count, options.only, say)
        say(json.dumps(figures, indent=2))
shutil.rmtree(directory)
