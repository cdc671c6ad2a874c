"""Data written by a release must open in every later one. Never regenerate these files."""

import gzip
from pathlib import Path

from tests.daemon_process import Daemon, haltmon
from tests.embedded import stored
from tests.scenarios import write_lines
from tests.services import wait_for


def test_a_version_1_log_with_its_checkpoint_and_journal_carries_on(tmp_path):
    """It was stopped during an E-mini halt, with a finding and a command on record."""
    (tmp_path / "data").mkdir()
    packed = Path(__file__).with_name("embedded-1.sqlite.gz").read_bytes()
    (tmp_path / "data" / "haltmon.sqlite").write_bytes(gzip.decompress(packed))
    daemon = Daemon(tmp_path, "--clock", "event")
    exported = haltmon("audit", "export", "2016-02-11", "--journal", env=daemon.env).stdout
    assert "thin market" in exported and "position_accountability" in exported
    normal = {"type": "emini_state", "ts": "2016-02-11T04:55:00-06:00", "state": "normal"}
    haltmon("feed", write_lines(tmp_path / "more.jsonl", [normal]), env=daemon.env)
    with daemon:
        wait_for(lambda: len(stored(tmp_path, "decisions")) > 3)
    *_, halt, resume = stored(tmp_path, "decisions")
    assert (resume["seq"], resume["action"], resume["rule"]) == (4, "resume", "emini_limit")
    assert resume["prev_hash"] == halt["hash"]
    assert "checkpoint_rebuilt" not in {alert["kind"] for alert in stored(tmp_path, "alerts")}
