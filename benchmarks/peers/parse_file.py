"""Parses a JSON Lines file with orjson, and nothing else."""

import sys

import orjson


def main(path: str) -> None:
    loads = orjson.loads
    with open(path, "rb") as lines:  # noqa: PTH123 (pathlib would add to its start-up)
        for line in lines:
            loads(line)


main(sys.argv[1])
