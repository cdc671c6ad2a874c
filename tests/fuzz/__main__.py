"""Run each target in a process of its own, guided by Atheris where that is installed."""

import argparse
import faulthandler
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path
from random import Random

TARGETS = ("decoder", "symbols", "engine", "activity", "streams")
HANG_SECONDS = 20
OUTPUT = Path("build/fuzz")


def guided(name, seconds, seed):
    import atheris

    with atheris.instrument_imports(include=["monitor"]):
        from tests.fuzz import targets

    random = Random(seed)
    corpus = OUTPUT / "corpus" / name
    corpus.mkdir(parents=True, exist_ok=True)
    for n in range(100):
        (corpus / str(n)).write_bytes(targets.example(name, random))
    flags = {
        "max_total_time": seconds,
        "timeout": HANG_SECONDS,
        "seed": seed,
        "artifact_prefix": f"{OUTPUT}/{name}-",
        "verbosity": 0,
        "print_final_stats": 1,
    }
    arguments = [sys.argv[0], str(corpus), *(f"-{flag}={value}" for flag, value in flags.items())]
    atheris.Setup(arguments, targets.TARGETS[name])
    atheris.Fuzz()


def seeded(name, seconds, seed):
    from tests.fuzz import targets

    random, runs, deadline = Random(seed), 0, time.monotonic() + seconds
    # Written first, because a hang ends the process without a chance to save it.
    current = OUTPUT / f"{name}-seed-{seed}"
    while time.monotonic() < deadline:
        data = targets.mutated(targets.example(name, random), random)
        current.write_bytes(data)
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        targets.TARGETS[name](data)
        runs += 1
    faulthandler.cancel_dump_traceback_later()
    current.unlink(missing_ok=True)
    print(f"{runs:,} inputs")


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("--target", choices=TARGETS, help="default: each in turn")
    parser.add_argument("--seconds", type=int, default=30, help="for each target")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--unguided", action="store_true", help="use the seeded mutator")
    parser.add_argument("--input", type=Path, help="run --target once on a saved input")
    options = parser.parse_args()
    if options.seconds < 1 or (options.input and not options.target):
        parser.error("--seconds must be at least 1, and --input needs --target")
    OUTPUT.mkdir(parents=True, exist_ok=True)
    if options.input:
        from tests.fuzz import targets

        targets.TARGETS[options.target](options.input.read_bytes())
    elif options.target:
        # A stream's bytes are only a seed, so coverage cannot steer them.
        steered = find_spec("atheris") and not options.unguided and options.target != "streams"
        (guided if steered else seeded)(options.target, options.seconds, options.seed)
    else:
        for name in TARGETS:
            print(f"== {name}", flush=True)
            command = [sys.executable, "-m", "tests.fuzz", *sys.argv[1:], "--target", name]
            if subprocess.run(command, check=False).returncode:
                sys.exit(f"{name} failed. Its input is in {OUTPUT}")


if __name__ == "__main__":
    main()
