"""Runs `haltmon replay` in this process, and builds small inputs for it."""

import json
from dataclasses import dataclass

from typer.testing import CliRunner

from monitor.cli.app import app
from monitor.feeds.files import Files
from monitor.feeds.options import ReadOptions
from monitor.market.times import in_chicago, parse_ts

SETTLEMENT = {
    "type": "settlement",
    "ts": "2015-12-08T15:20:00-06:00",
    "symbol": "VX/Z5",
    "date": "2015-12-08",
    "price": 17.125,
}
CHICAGO, NEW_YORK = ("--tz", "America/Chicago"), ("--tz", "America/New_York")


def at(clock, day="2015-12-09"):
    return parse_ts(f"{day}T{clock}{':00' * (len(clock) == 5)}-06:00")


def quote(clock, bid, symbol="VX/Z5", day="2015-12-09"):
    return {"type": "quote", "ts": at(clock, day), "symbol": symbol, "bid": bid, "ask": bid + 1}


def json_lines(*events):
    return "".join(f"{each if isinstance(each, str) else json.dumps(each)}\n" for each in events)


NIGHT = (SETTLEMENT, quote("01:00", 18), quote("02:00", 22.5), quote("03:00", 19))
NIGHT_DECISIONS = ["02:00:00 halt price_move_1", "02:15:00 resume price_move_1"]


def save(folder, content, name="data"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def vx_decisions(records):
    return [
        f"{in_chicago(parse_ts(each['ts'])):%H:%M:%S} {each['action']} {each['rule']}"
        for each in records
        if each["type"] == "decision" and each["product"] == "VX"
    ]


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def decisions(self):
        return vx_decisions(self.records)


def command(*arguments, env=None):
    result = CliRunner().invoke(app, list(map(str, arguments)), env=env, catch_exceptions=False)
    return Outcome(result.exit_code, result.stdout, result.stderr)


def replay(*arguments):
    return command("replay", "--json", *arguments)


def events_in(*paths, **options):
    files = Files(list(map(str, paths)), ReadOptions(**options))
    files.check()
    return [item for batch in files.batches() for item in batch.items]
