"""The engine reads no clock and does no I/O, other than its packaged TOML tables at import."""

from pathlib import Path

import pytest

import monitor
from tests.engine.purity import impurities

ROOT = Path(monitor.__file__).parent
FILES = "from importlib.resources import files\n"
TABLE = "files(__package__).joinpath('rules.toml').read_text('utf-8')"


@pytest.mark.parametrize("package", ["engine", "market"])
def test_the_package_is_pure(package):
    paths = sorted((ROOT / package).rglob("*.py"))
    assert paths
    found = [
        f"{path.relative_to(ROOT)}:{line} {what}"
        for path in paths
        for line, what in impurities(path.read_text("utf-8"))
    ]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("source", "what"),
    [
        ("from datetime import UTC, datetime\ndef rule(): datetime.now(UTC)", "reads the clock"),
        ("from datetime import date\ndate.today()", "reads the clock"),
        ("import datetime as d\nd.datetime.utcnow()", "reads the clock"),
        ("from datetime import datetime as D\nclock = D.now", "reads the clock"),
        ("from datetime import date\nDay = date\nfield(default_factory=Day.today)", "clock"),
        ("from datetime import datetime\ngetattr(datetime, 'now')()", "reads the clock"),
        ("from monitor.market.times import datetime\ndatetime.now()", "reads the clock"),
        ("def rule(moment): return moment.now()", "reads the clock"),
        ("from time import monotonic as tick", "imports time.monotonic"),
        ("moment.astimezone()", "time zone"),
        ("date.fromtimestamp(0)", "time zone"),
        ("Path('levels').read_text()", "uses a file"),
        ("def rule(path): path.write_bytes(b'')", "uses a file"),
        ("from pathlib import Path as P", "imports pathlib.Path"),
        ("def rule():\n import subprocess", "imports subprocess"),
        ("from datetime import *", "imports datetime.*"),
        ("open('levels')", "uses open"),
        ("read = open", "uses open"),
        ("from builtins import open as read", "imports builtins.open"),
        ("class Bar:\n open: int\ndef a(open): pass\ndef b(): open('levels')", "uses open"),
        ("__import__('time').time()", "uses __import__"),
        ("print('halt')", "uses print"),
        (f"{FILES}def rule(): return {TABLE}", "file"),
        (FILES + TABLE.replace("rules.toml", "prices.csv"), "file"),
        (FILES + TABLE.replace("rules.toml", "../rules.toml"), "file"),
    ],
)
def test_what_is_caught(source, what):
    assert any(what in found for _, found in impurities(source))


@pytest.mark.parametrize(
    "source",
    [
        f"{FILES}TEXT = {TABLE}",
        "def rule(state): return state.now",
        "def bar(open, close): return close - open",
        "from datetime import UTC, datetime\ndatetime.fromtimestamp(0, UTC).astimezone(UTC)",
    ],
)
def test_what_is_allowed(source):
    assert impurities(source) == []
