"""`make chaos`."""

import argparse
import json
import shutil
import tempfile
from functools import partial
from pathlib import Path

from tests.chaos.run import chaos

parser = argparse.ArgumentParser(description="Run two daemons under seeded faults.")
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--faults", type=int, default=108)
parser.add_argument("--brokers", type=int, default=3, help="0 for the embedded log")
options = parser.parse_args()

directory = Path(tempfile.mkdtemp(prefix="haltmon-chaos-"))
print(f"Logs are in {directory}, and stay there if the run fails.", flush=True)
figures = chaos(
    directory, options.seed, options.faults, options.brokers, partial(print, flush=True)
)
shutil.rmtree(directory)
print(json.dumps(figures, indent=2))
