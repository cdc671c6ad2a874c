"""An archive: written, read by other tools, changed, cut off and signed."""

import json
import re
import resource
import shutil
import subprocess
import zipfile
from datetime import date
from hashlib import sha256
from pathlib import Path

import pytest

from monitor.audit.archive import keys, layout, write
from monitor.audit.archive.catch_up import catch_up
from monitor.audit.archive.seal import SEAL_BYTES, seal
from monitor.audit.archive.verify import verify_archive
from monitor.config.load import load_settings
from monitor.log.connect import open_log
from tests.audit.days import play, run
from tests.daemon_process import HALTMON, Daemon
from tests.embedded import sql, stored
from tests.release import story
from tests.release.deployment import PREFIX
from tests.release.stored import restored
from tests.scenarios import DAY, ROUGH_DAY, at, quote
from tests.services import require

SECRET = "a-password-that-stays-out"
NOTICE = at("10:05", "command", user="staff-1", role="staff", action="notice", text="two\nlines")


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A log in `data`, and its signed archive `day.zip`."""
    directory = tmp_path_factory.mktemp("recorded")
    with Daemon(directory, "--clock", "event") as daemon:
        daemon.ready()
        play(directory, ROUGH_DAY[:5])
        odd = [json.dumps(quote("02:05", 22), indent=1).encode(), b"base64:\xff\t", b""]
        play(directory, ROUGH_DAY[5:], raw_quotes=odd)
        play(directory, [NOTICE, quote("2015-12-10 01:00", 18)])
        assert daemon.stop() == 0
    assert run("audit", "keygen", "-o", directory / "key").exit_code == 0
    settings = {
        "archive__key_file": directory / "key",
        "mqtt__username": "u",
        "mqtt__password": SECRET,
    }
    made = run("audit", "archive", DAY, "-o", directory / "day.zip", data=directory, **settings)
    assert made.exit_code == 0, made.output
    return directory


@pytest.fixture
def copy(recorded, tmp_path):
    shutil.copytree(recorded / "data", tmp_path / "data")
    return tmp_path


def repacked(recorded, path, change):
    """The archive with other members, under a hash that is right."""
    with zipfile.ZipFile(recorded / "day.zip") as original:
        members = {name: original.read(name) for name in original.namelist()}
    with path.open("w+b") as file:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.comment = b" " * SEAL_BYTES
            for name, content in change(members).items():
                archive.writestr(name, content)
        seal(file, None)
    return path


def replacing(part, old, new):
    return lambda members: {
        name: content.replace(old, new) if part in name else content
        for name, content in members.items()
    }


def test_it_gives_what_the_log_gives(recorded, tmp_path):
    archive = "--archive", recorded / "day.zip"
    for command in (("report", "-o", "-"), ("audit", "export", "--journal")):
        live, archived = run(*command, DAY, data=recorded), run(*command, *archive, data=tmp_path)
        assert "price_move_2" in archived.stdout and archived.stdout == live.stdout
    live = json.loads(run("audit", "verify", DAY, "--json", data=recorded).stdout)
    archived = json.loads(run("audit", "verify", *archive, "--json", data=tmp_path).stdout)
    assert live["verified"] and live["is_complete"] and archived | {"signed_by": None} == live
    assert not list(tmp_path.iterdir())
    assert "not 2015-12-10" in run("audit", "verify", "2015-12-10", *archive).output


async def test_members_may_end_anywhere(recorded, tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "MEMBER_BYTES", 1)
    async with open_log(load_settings(flags={"data_dir": recorded / "data"})) as log:
        _, path = await write.write_archive(log, date.fromisoformat(DAY), tmp_path / "day.zip")
    assert await verify_archive(path) == await verify_archive(
        repacked(recorded, tmp_path / "unsigned.zip", dict)
    )


def test_it_can_be_read_and_checked_without_haltmon(recorded, tmp_path):
    """These are the commands that the manual gives."""
    manual = (Path(__file__).parents[3] / "docs" / "audit.md").read_text()
    script = re.search(r"```sh\n(unzip .*?)```", manual, re.S)[1]
    shutil.copy(recorded / "day.zip", tmp_path)
    shutil.copy(recorded / "key.pub", tmp_path / "archive.key.pub")
    require("unzip"), require("openssl")
    done = subprocess.run(["sh", "-ec", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    lines = done.stdout.splitlines()
    assert [json.loads(line) for line in lines if line.startswith("{")] == stored(
        recorded, "decisions"
    )
    digest = sha256((recorded / "day.zip").read_bytes()[:-SEAL_BYTES]).hexdigest()
    assert done.stdout.count(digest) == 2 and "Signature Verified Successfully" in lines
    with zipfile.ZipFile(recorded / "day.zip") as archive:
        assert json.loads(archive.read("configuration.json"))["rules"] == "cfe-2015"
        assert not [name for name in archive.namelist() if SECRET.encode() in archive.read(name)]


async def test_any_changed_byte_fails(recorded, tmp_path):
    whole, path = (recorded / "day.zip").read_bytes(), tmp_path / "changed.zip"
    for place in {*range(0, len(whole), 97), *range(len(whole) - SEAL_BYTES - 30, len(whole))}:
        for bit in (0x01, 0x20):
            path.write_bytes(whole[:place] + bytes([whole[place] ^ bit]) + whole[place + 1 :])
            assert (await verify_archive(path)).problem, place


@pytest.mark.parametrize(
    "command", [("audit", "verify"), ("report",), ("audit", "export"), ("replay",)]
)
def test_a_cut_off_or_longer_file_is_refused(recorded, tmp_path, command):
    whole, path = (recorded / "day.zip").read_bytes(), tmp_path / "day.zip"
    for content in (b"", whole[:100], whole[:-1], whole + b"\n", b"\n" + whole):
        path.write_bytes(content)
        result = run(*command, "--archive", path)
        assert result.exit_code == 1 and "has been changed" in result.output


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (replacing("input/haltmon.vx", b"22.15", b"22.10"), "differs"),
        (replacing("output/alerts", b"critical", b"info"), "has been changed"),
        (replacing("configuration", b"cfe-2015", b"cfe-2022"), "not what the journal holds"),
        (replacing("manifest", b'"version": 1', b'"version": 2'), "needs a newer haltmon"),
        (replacing("manifest", b"partitions", b"parts"), "not as haltmon writes it"),
        (replacing("journal", b"\t", b" "), "not as haltmon writes it"),
        (lambda members: {n: c for n, c in members.items() if "emini" not in n}, "published"),
        (lambda members: members | {"../outside": b"x"}, "leads outside"),
        (lambda members: members | {"big": bytes(layout.MAX_MEMBER_BYTES + 1)}, "past the limit"),
    ],
)
def test_other_content_under_a_right_hash_fails(recorded, tmp_path, change, said):
    result = run("audit", "verify", "--archive", repacked(recorded, tmp_path / "day.zip", change))
    assert result.exit_code == 1 and said in result.output
    assert [each.name for each in tmp_path.iterdir()] == ["day.zip"]


@pytest.mark.parametrize(
    "limit", ["audit.archive.layout.MAX_UNPACKED_BYTES", "journal.checkpoint.MAX_STATE_BYTES"]
)
async def test_the_whole_and_the_opening_state_have_limits_too(recorded, monkeypatch, limit):
    monkeypatch.setattr(f"monitor.{limit}", 100)
    assert "limit of 100 bytes" in (await verify_archive(recorded / "day.zip")).problem


def test_verify_says_whether_it_checked_a_signature(recorded, tmp_path):
    def verify(archive, *flags):
        result = run("audit", "verify", "--archive", archive, *flags)
        return result.exit_code, result.output.splitlines()[-1]

    signed, unsigned = recorded / "day.zip", repacked(recorded, tmp_path / "day.zip", dict)
    ours, other = ("--public-key", recorded / "key.pub"), keys.make_key(tmp_path / "other")
    assert verify(signed, *ours)[1].startswith("The signature was checked")
    for archive in (signed, unsigned):
        status, said = verify(archive)
        assert status == 0 and said.startswith("No signature was checked")
    assert verify(unsigned, *ours) == (1, "The archive is NOT verified: it is not signed")
    assert "signed by another key" in verify(signed, "--public-key", other)[1]
    assert verify(signed, "--public-key", recorded / "key")[0] == 2
    pasted = tmp_path / "pasted.pub"
    pasted.write_text(ours[1].read_text().replace("\n", " \r\n"), "utf-16", newline="")
    assert verify(signed, "--public-key", pasted)[0] == 0


def test_a_key_is_private_and_never_overwritten(recorded):
    before = (recorded / "key").read_bytes()
    assert (recorded / "key").stat().st_mode & 0o077 == 0
    for place in (recorded / "key", ".", "-"):
        assert run("audit", "keygen", "-o", place).exit_code == 2
    assert (recorded / "key").read_bytes() == before


def test_replay_lists_the_decisions_that_differ(recorded):
    def differences(*flags):
        result = run("replay", recorded / "day.zip", "--json", *flags)
        records = [
            each for each in map(json.loads, result.stdout.splitlines()) if each["product"] == "VX"
        ]
        assert result.exit_code == 0 and any(each["type"] == "decision" for each in records)
        return [
            (each["ts"][11:16], each["action"], each["rule"], each["is_published"])
            for each in records
            if each["type"] == "difference"
        ]

    assert differences() == []
    assert differences("--thresholds", "5,9") == [
        ("09:00", "halt", "price_move_2", True),
        ("09:15", "release", "price_move_2", True),
    ]
    assert ("08:00", "halt", "price_move_1", True) in differences("--rules", "cfe-2022")
    said = run("replay", "--archive", recorded / "day.zip", "--thresholds", "0.5,8").stdout
    assert "this replay only    2015-12-09 01:00:00 CST  halt VX price_move_1" in said


@pytest.mark.parametrize(
    ("statement", "said"),
    [
        ("DELETE FROM records WHERE topic = 'haltmon.vx' AND offset < 2", "no longer there"),
        ("DELETE FROM records WHERE topic = 'haltmon.alerts' AND offset = 2", "missing"),
        (
            "DELETE FROM records WHERE topic = 'haltmon.audit' AND value LIKE '%2015-12-10%'",
            "ends at",
        ),
    ],
)
def test_a_day_that_does_not_verify_gets_no_archive(copy, statement, said):
    sql(copy, statement.replace("value LIKE", "CAST(value AS TEXT) LIKE"))
    result = run("audit", "archive", DAY, "-o", copy / "day.zip", data=copy)
    assert result.exit_code == 1 and said in result.output
    assert sorted(each.name for each in copy.iterdir()) == ["data", "day.zip.unverified"]
    assert said in run("audit", "verify", "--archive", copy / "day.zip.unverified").output


def test_a_day_with_no_record_or_no_place_gets_no_file(copy):
    assert run("audit", "archive", "2015-12-01", "-o", copy / "day.zip", data=copy).exit_code == 1
    for place in (copy / "no" / "day.zip", copy / "data", ".", "/", copy / ("long" * 99)):
        assert "cannot write" in run("audit", "archive", DAY, "-o", place, data=copy).output
    assert [each.name for each in copy.iterdir()] == ["data"]


def test_an_archive_replaces_only_an_earlier_one_of_the_same_record(recorded, tmp_path):
    def archive_over(content, day=DAY, *flags):
        path.write_bytes(content)
        return run("audit", "archive", day, "-o", path, *flags, data=recorded)

    path, key = tmp_path / "there", ("--key", recorded / "key")
    signed, unsigned = (
        (recorded / "day.zip").read_bytes(),
        repacked(recorded, path, dict).read_bytes(),
    )
    foreign = Path(__file__).with_name("format-1.zip").read_bytes()
    for content, arguments, said in [
        (key[1].read_bytes(), (DAY, *key), "cannot be read as an archive"),
        (signed[:-1], (DAY, *key), "cannot be read as an archive"),
        (signed, ("2015-12-10", *key), f"the archive of Business Day {DAY}"),
        (foreign, ("2015-12-08", *key), "another log"),
        (signed, (DAY,), "it is signed"),
    ]:
        result = archive_over(content, *arguments)
        assert (result.exit_code, said in result.stderr) == (2, True), result.output
        assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == content
    for content in (b"", unsigned, signed):
        assert "signed by the key" in archive_over(content, DAY, *key).stdout


@pytest.mark.parametrize(
    "command", [("report", "-o"), ("audit", "export", "-o"), ("replay", "--report")]
)
def test_no_other_command_writes_over_an_archive_or_leaves_half_a_file(recorded, tmp_path, command):
    source, other = recorded / "day.zip", Path(shutil.copy(recorded / "day.zip", tmp_path))
    for place in (source, other, tmp_path, tmp_path / ("long" * 99)):
        assert run(*command, place, source).exit_code == 2
    assert other.read_bytes() == source.read_bytes()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, limits[1]))
    try:
        result = run(*command, tmp_path / "half", source)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (result.exit_code, "too large" in result.stderr) == (2, True)
    assert list(tmp_path.iterdir()) == [other]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("command", [("audit", "verify"), ("audit", "export"), ("replay",)])
def test_a_full_standard_output_is_said_plainly(recorded, command):
    with Path("/dev/full").open("w") as full:
        words = [*HALTMON, *command, recorded / "day.zip"]
        done = subprocess.run(words, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.stderr == "haltmon: cannot write the output: No space left on device\n"
    assert done.returncode == 2


def test_a_missing_archive_or_a_flag_that_cannot_apply_is_named(recorded, tmp_path):
    assert "No such file" in run("audit", "verify", tmp_path / "none.zip").stderr
    for flag in ("--settlement", "--prior-close", "--tz"):
        result = run("replay", recorded / "day.zip", flag, "20")
        assert (result.exit_code, f"{flag} does not apply" in result.stderr) == (2, True)


async def test_the_daemon_signs_an_archive_that_was_made_by_hand(recorded, copy):
    path = repacked(recorded, copy / f"haltmon-{DAY}.zip", dict)
    archive = {"folder": copy, "key_file": recorded / "key"}
    settings = load_settings(flags={"data_dir": copy / "data", "archive": archive})
    async with open_log(settings) as log:
        outcomes = [each async for each in catch_up(settings, log, copy)]
    assert outcomes[-1].error is None
    assert (await verify_archive(path, keys.public_key(recorded / "key.pub"))).is_verified


async def test_a_write_that_fails_leaves_the_earlier_archive_and_nothing_else(recorded, tmp_path):
    path = shutil.copy(recorded / "day.zip", tmp_path / "day.zip")
    limits, key = resource.getrlimit(resource.RLIMIT_FSIZE), keys.private_key(recorded / "key")
    async with open_log(load_settings(flags={"data_dir": recorded / "data"})) as log:
        for room in (0, 3000, path.stat().st_size - 100):
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
            try:
                with pytest.raises(write.CannotWrite, match="too large"):
                    await write.write_archive(log, date.fromisoformat(DAY), path, key)
            finally:
                resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == (recorded / "day.zip").read_bytes()


async def test_what_a_kill_would_leave_is_no_archive(recorded, tmp_path, monkeypatch):
    """The last moment before the seal, when every member is written."""
    left = []

    def look(file, key):
        file.flush()
        left.extend((each, each.read_bytes()) for each in tmp_path.iterdir())
        seal(file, key)

    monkeypatch.setattr(write, "seal", look)
    async with open_log(load_settings(flags={"data_dir": recorded / "data"})) as log:
        await write.write_archive(log, date.fromisoformat(DAY), tmp_path / "day.zip")
        ((partial, content),) = left
        partial.write_bytes(content)
        assert (await verify_archive(partial)).problem
        await write.write_archive(log, date.fromisoformat(DAY), tmp_path / "day.zip")
    assert [each.name for each in tmp_path.iterdir()] == ["day.zip"]


@pytest.mark.parametrize("day", [story.WHOLE_DAY, story.HALTED_DAY])
def test_a_day_of_the_first_release_is_archived(tmp_path, day):
    with restored(tmp_path) as deployment:
        made = run(
            "audit", "archive", day, "-o", tmp_path / "day.zip", data=tmp_path, prefix=PREFIX
        )
        assert made.exit_code == 0, made.output
        decisions = [each for each in deployment.read("decisions") if each["business_day"] == day]
    verdict = json.loads(run("audit", "verify", tmp_path / "day.zip", "--json").stdout)
    assert verdict["verified"] and verdict["releases"] == ["0.1.0"]
    assert verdict["confirmed"]["decision"] == len(decisions) > 0
    # That release halted fewer products by default, which is no difference of the asker's making.
    for flags in ((), ("--thresholds", "5,8")):
        assert "No decision differs" in run("replay", tmp_path / "day.zip", *flags).stdout


def test_an_archive_of_format_1_still_verifies():
    """Never write this file again: archives are kept for years."""
    kept = Path(__file__).with_name("format-1.zip")
    result = run("audit", "verify", "--archive", kept, "--public-key", kept.with_suffix(".pub"))
    assert result.exit_code == 0 and "62 decisions" in result.stdout
