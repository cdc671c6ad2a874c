"""Every module loads and every command starts. `make floors` runs this on the oldest libraries."""

import importlib
import json
import pkgutil

import typer.main
from typer.testing import CliRunner

import monitor
from monitor.cli.app import app
from tests.scenarios import ROUGH_DAY, ROUGH_DAY_DECISIONS, outline, write_lines


def commands(command, *words):
    yield words
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, *words, word)


def test_every_module_loads():
    names = [each.name for each in pkgutil.walk_packages(monitor.__path__, "monitor.")]
    assert "monitor.web.app" in names
    for name in names:
        if not name.endswith("__main__"):
            importlib.import_module(name)


def test_every_command_shows_its_help():
    for words in commands(typer.main.get_command(app)):
        done = CliRunner().invoke(app, [*words, "--help"], catch_exceptions=False)
        assert done.exit_code == 0 and done.output, words


def test_a_missing_argument_is_a_usage_error():
    done = CliRunner().invoke(app, ["calendar"], catch_exceptions=False)
    assert done.exit_code == 2 and "Missing argument" in done.output


def test_a_replay(tmp_path):
    path = str(write_lines(tmp_path / "day.jsonl", ROUGH_DAY))
    printed = CliRunner().invoke(app, ["replay", path, "--json"], catch_exceptions=False).stdout
    records = map(json.loads, printed.splitlines())
    assert outline(each for each in records if each["type"] == "decision") == ROUGH_DAY_DECISIONS
    assert "halt" in CliRunner().invoke(app, ["replay", path], catch_exceptions=False).stdout
