"""`haltmon audit` on a recorded day, as it was and after each kind of tampering."""

import csv
import io
import json
import shutil
from datetime import date
from hashlib import sha256

import pytest

from monitor.audit.verify import verify_day
from monitor.config.load import load_settings
from monitor.journal.chain import seal
from monitor.log.connect import open_log
from tests.daemon_process import Daemon, haltmon
from tests.embedded import sql, stored
from tests.scenarios import DAY, ROUGH_DAY, at, write_lines
from tests.services import wait_for

NOTE = '=HYPERLINK("x"), café <b>'
DESK = at("10:05", "command", user="@staff-1", role="staff", action="notice", text=NOTE)
NEXT_DAY = at(
    "2015-12-10 01:00", "command", user="senior-1", role="senior", action="halt", reason="x"
)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    directory = tmp_path_factory.mktemp("recorded")
    with Daemon(directory, "--clock", "event") as daemon:
        daemon.ready()
        for number, part in enumerate((ROUGH_DAY[:6], [*ROUGH_DAY[6:], DESK], [NEXT_DAY])):
            before = len(stored(directory, "decisions"))
            haltmon("feed", write_lines(directory / f"{number}.jsonl", part), env=daemon.env)
            wait_for(lambda before=before: len(stored(directory, "decisions")) > before)
        wait_for(lambda: stored(directory, "decisions")[-1]["rule"] == "manual")
        assert daemon.stop() == 0
    return directory


@pytest.fixture
def copy(recorded, tmp_path):
    shutil.copytree(recorded / "data", tmp_path / "data")
    return tmp_path


def audit(directory, *arguments):
    return haltmon(*arguments, env={"HALTMON_DATA_DIR": str(directory / "data")})


async def problem(directory, day=DAY):
    async with open_log(load_settings(flags={"data_dir": directory / "data"})) as log:
        return (await verify_day(log, date.fromisoformat(day))).problem


def edit(directory, topic, old, new):
    query = "SELECT offset, value FROM records WHERE topic = ? ORDER BY offset"
    offset, value = next(row for row in sql(directory, query, f"haltmon.{topic}") if old in row[1])
    replace(directory, topic, offset, value.replace(old, new))


def replace(directory, topic, offset, value):
    statement = "UPDATE records SET value = ? WHERE topic = ? AND offset = ?"
    sql(directory, statement, value, f"haltmon.{topic}", offset)


def test_an_untouched_day_verifies(recorded):
    verdict = json.loads(audit(recorded, "audit", "verify", DAY, "--json").stdout)
    assert verdict["verified"] and verdict["is_complete"]
    for name in ("decision", "alert"):
        published = [each for each in stored(recorded, f"{name}s") if each["business_day"] == DAY]
        assert verdict["confirmed"][name] == len(published) > 0


async def test_the_day_under_way_verifies_so_far_and_an_unknown_day_does_not(recorded):
    assert await problem(recorded, "2015-12-10") is None
    assert "nothing is recorded" in await problem(recorded, "2015-12-01")
    assert "nothing is recorded" in await problem(recorded, "2016-01-05")


def test_a_changed_decision_is_named(copy):
    edit(copy, "decisions", b"price_move_2", b"price_move_1")
    result = audit(copy, "audit", "verify", DAY)
    assert result.returncode == 1
    assert "has been changed" in result.stdout
    assert "decision 3 (halt VX price_move_2" in result.stdout


@pytest.mark.parametrize(
    ("topic", "old", "new", "named"),
    [
        ("vx", b"22.15", b"22.10", "differs"),
        ("reference", b"17.125", b"17.120", "differs"),
        ("alerts", b"critical", b"info", "has been changed"),
        ("trail", b"@staff-1", b"@staff-2", "has been changed"),
        ("audit", b'"haltmon.emini:0":[2,0]', b'"haltmon.emini:0":[1,0]', "journal entry"),
    ],
)
async def test_any_edit_shows(copy, topic, old, new, named):
    edit(copy, topic, old, new)
    assert named in await problem(copy)


@pytest.mark.parametrize("topic", ["decisions", "alerts", "audit", "vx"])
async def test_a_gap_shows(copy, topic):
    sql(copy, "DELETE FROM records WHERE topic = ? AND offset = 2", f"haltmon.{topic}")
    assert await problem(copy)


async def test_a_journal_cut_short_shows(copy):
    last = "(SELECT max(offset) FROM records WHERE topic = ?1)"
    sql(copy, f"DELETE FROM records WHERE topic = ?1 AND offset = {last}", "haltmon.audit")
    assert await problem(copy, "2015-12-10")


async def test_an_edit_shows_even_when_the_chain_is_forged_after_it(copy):
    previous = None
    for offset, record in enumerate(stored(copy, "decisions")):
        del record["hash"]
        value, previous = seal(record | ({"until": None} if offset == 0 else {}), previous)
        replace(copy, "decisions", offset, value)
    assert "decision 1 (halt VX price_move_1" in await problem(copy)


def test_exported_lines_can_be_checked_without_haltmon(recorded):
    lines = audit(recorded, "audit", "export", DAY).stdout.splitlines()
    for line in lines:
        body, _, tail = line.rpartition(',"hash":"')
        assert sha256(f"{body}}}".encode()).hexdigest() == tail[:-2]
    records = [json.loads(line) for line in lines]
    assert {each["business_day"] for each in records} == {DAY}
    assert {"decision", "alert", "command_result"} <= {each["type"] for each in records}


def test_exported_csv_keeps_text_as_text(recorded, tmp_path):
    assert audit(recorded, "audit", "export", DAY, "-o", tmp_path / "day.csv").returncode == 0
    table = list(csv.DictReader(io.StringIO((tmp_path / "day.csv").read_text("utf-8-sig"))))
    assert not [cell for row in table for cell in row.values() if cell.startswith(tuple("=+-@"))]
    command = next(row for row in table if row["type"] == "command_result")
    assert (command["user"], command["chicago_time"]) == ("'@staff-1", "2015-12-09 10:05:00 CST")
    assert json.loads(command["details"])["arguments"]["text"] == NOTE


def test_the_report_shows_the_day(recorded, tmp_path):
    assert audit(recorded, "report", DAY, "-o", tmp_path / "day.html").returncode == 0
    page = (tmp_path / "day.html").read_text()
    assert "<svg" in page and "VX/Z5 bid 22.15" in page and "@staff-1" in page
    assert "café <b>" not in page


def test_a_missing_log_is_not_created_by_looking(tmp_path):
    result = audit(tmp_path, "audit", "verify", DAY)
    assert result.returncode == 3
    assert "there is no log" in result.stderr
    assert not (tmp_path / "data").exists()
