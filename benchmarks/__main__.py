"""`make bench`."""

import argparse
import json
import logging
import os
import platform
import sys
import tempfile
import time
import traceback
from pathlib import Path

from benchmarks import archive, backlog, footprint, latency, replay
from benchmarks.bench import Bench
from tests.services import Kafka

PARTS = {
    "backlog": backlog.run,
    "latency": latency.run,
    "flood": latency.run_flood,
    "replay": replay.run,
    "footprint": footprint.run,
    "archive": archive.run,
}

parser = argparse.ArgumentParser(description="Measure haltmon beside its baselines.")
parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
parser.add_argument("--scale", type=float, default=1, help="a fraction of the full size")
options = parser.parse_args()
if unknown := set(options.parts) - PARTS.keys():
    parser.error(f"no such part: {', '.join(unknown)}")

# Retries while new topics find their leaders are no news.
logging.getLogger("aiokafka").setLevel(logging.ERROR)
output = Path("build/bench.json")
output.parent.mkdir(exist_ok=True)
machine = {
    "cores": os.cpu_count(),
    "system": platform.platform(),
    "python": platform.python_version(),
}
failed = []
with (
    tempfile.TemporaryDirectory(prefix="haltmon-bench-") as directory,
    Kafka(Path(directory, "kafka"), tuned=True) as kafka,
):
    bench = Bench(kafka.bootstrap, Path(directory), options.scale)
    for part in options.parts or PARTS:
        started = time.monotonic()
        try:
            PARTS[part](bench)
        except Exception:  # The other parts' figures are still worth having.
            traceback.print_exc()
            failed.append(part)
        print(f"{part} took {time.monotonic() - started:.0f} s\n", flush=True)
        figures = {"machine": machine, "scale": options.scale, "results": bench.results}
        output.write_text(json.dumps(figures, indent=2) + "\n")
        output.with_suffix(".md").write_text(bench.table())
print(f"{bench.table()}\nWritten to {output} and {output.with_suffix('.md')}")
if failed:
    sys.exit(f"These parts failed: {', '.join(failed)}")
