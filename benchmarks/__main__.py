"""`make bench`."""

import argparse
import json
import logging
import os
import platform
import tempfile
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
with (
    tempfile.TemporaryDirectory(prefix="haltmon-bench-") as directory,
    Kafka(Path(directory, "kafka"), tuned=True) as kafka,
):
    bench = Bench(kafka.bootstrap, Path(directory), options.scale)
    for part in options.parts or PARTS:
        PARTS[part](bench)
        figures = {"machine": machine, "scale": options.scale, "results": bench.results}
        output.write_text(json.dumps(figures, indent=2) + "\n")
print(f"Written to {output}")
