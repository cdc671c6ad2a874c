"""The daemon without Kafka."""

import resource

from tests.daemon_process import Daemon, haltmon
from tests.embedded import stored
from tests.scenarios import ROUGH_DAY, ROUGH_DAY_DECISIONS, outline, write_lines
from tests.services import wait_for


def test_a_full_disk_ends_the_daemon_with_the_cause_and_loses_nothing(tmp_path):
    daemon = Daemon(tmp_path, "--clock", "event")
    assert (
        haltmon("feed", write_lines(tmp_path / "a", ROUGH_DAY[:5]), env=daemon.env).returncode == 0
    )
    with daemon:
        daemon.ready()
        # No file may grow any more, which is what a full disk means to SQLite.
        size = (tmp_path / "data" / "haltmon.sqlite-wal").stat().st_size
        resource.prlimit(daemon.process.popen.pid, resource.RLIMIT_FSIZE, (size, size))
        assert daemon.process.popen.wait(30) == 3
    assert "the disk is full" in daemon.log.read_text()
    assert "Traceback" not in daemon.log.read_text()
    assert (
        haltmon("feed", write_lines(tmp_path / "b", ROUGH_DAY[5:]), env=daemon.env).returncode == 0
    )
    with daemon:
        wait_for(lambda: outline(stored(tmp_path, "decisions")) == ROUGH_DAY_DECISIONS)


def test_a_file_that_is_no_log_is_named(tmp_path):
    (tmp_path / "haltmon.sqlite").write_text(
        "not a database, but long enough to be taken for one" * 9
    )
    result = haltmon("run", env={"HALTMON_DATA_DIR": str(tmp_path)})
    assert result.returncode == 3
    assert "haltmon.sqlite" in result.stderr
