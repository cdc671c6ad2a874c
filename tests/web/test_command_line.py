"""`haltmon user`, `status`, `alerts`, `ack` and `desk`, against a real daemon."""

import json

import pytest
from typer.testing import CliRunner

from monitor.cli.app import app
from tests.daemon_process import Daemon
from tests.scenarios import at, quote
from tests.services import free_port, wait_for
from tests.services.tls import make_certificates
from tests.web.desk import PASSWORD, TRIGGER

pytestmark = pytest.mark.xdist_group("web-command-line")


@pytest.fixture
def run(desk):
    def run(*words, role="senior", input=None, **variables):
        env = {"HALTMON_URL": desk.url, "HALTMON_TOKEN": desk.tokens[role], **variables}
        env["HALTMON_DATA_DIR"] = str(desk.settings.data_dir)
        return CliRunner().invoke(app, words, input, env, catch_exceptions=False)

    return run


def test_a_halt_is_seen_acknowledged_and_ended(desk, run):
    desk.feed(TRIGGER).ready()
    status = run("status", role="viewer")
    assert status.exit_code == 0
    assert (
        "HALTED   VX (BLIND: emini_limit)\n         price_move_1 until Wed 02:15:00 CT"
        in status.stdout
    )
    assert "rule set cfe-2015" in status.stdout
    halt = json.loads(run("alerts", "--json").stdout.splitlines()[0])

    acked = run("ack", "no-such-alert", halt["id"], role="staff")
    assert (acked.exit_code, "applied: acknowledged" in acked.stdout) == (1, True)
    assert "refused: no alert 'no-such-alert'" in acked.stderr
    assert "acknowledged by staff-1" in run("alerts").stdout

    assert "    Next: Check that the venue has halted" in run("alerts").stdout

    extend = "desk", "extend", "--minutes", "10", "--reason", "thin"
    tried = run(*extend, "--dry-run")
    assert (tried.exit_code, "02:15:00 CT becomes 02:25:00 CT" in tried.stdout) == (0, True)
    unfit = run(*extend, "--dry-run", role="staff")
    assert (unfit.exit_code, "From a senior, it would" in unfit.stdout) == (1, True)
    assert desk.get("history", kind="extend")["records"] == []
    seen = tried.stdout.split()[-2:]
    assert run(*extend, *seen).exit_code == 0
    assert "Look again" in run(*extend, *seen, role="director").stderr

    resume = "desk", "resume", "--reason", "orderly", "--id", "r1"
    refused = run(*resume, role="staff")
    assert (refused.exit_code, "needs the role senior" in refused.stderr) == (1, True)
    assert run(*resume).stdout == "applied: resumed VX\n"
    assert run(*resume).stdout == "applied earlier: resumed VX\n"


def test_status_shows_blind_rules_suspect_data_voids_and_dates(desk, run):
    assert run("desk", "void", "--rule", "price_move_1", "--reason", "a bad print").exit_code == 0
    waive = "desk", "waive", "--rule", "price_move", "--business-day", "next", "--reason", "x"
    assert run(*waive).exit_code == 0
    assert run("desk", "pin", "--text", "call the vendor").exit_code == 0
    desk.feed(quote("02:01", 18), quote("02:02", 1800))
    status = run("status").stdout
    for line in (
        "TRADING  VX (BLIND: ",
        "; state NOT KNOWN",
        "SUSPECT  VX/Z5 1800.00 / 1800.05 at Wed 02:02:00 CT",
        "Blind    emini_limit from Tue 2015-12-08 ",
        "Voided   price_move_1 by senior-1 at Wed 02:00:00 CT: a bad print",
        "Set      waived for 2015-12-10: price_move",
        "Pinned   n1 by senior-1",
    ):
        assert line in status
    assert "critical halt (over since Wed 02:00:00 CT" in run("alerts", "--closed").stdout
    assert run("desk", "halt", "--reason", "a drill").exit_code == 0
    assert run("desk", "resume", "--reason", "done").exit_code == 0
    assert "a drill\n    Next: It is over." in run("alerts").stdout
    desk.feed(quote("02:03", 18), at("02:03", "emini_state", state="normal"))
    assert "; state normal" in run("status").stdout


def test_reference_data_is_corrected_with_a_reason_on_record(desk, run):
    settle = "desk", "set-settlement", "--symbol", "VXZ5", "--price", "18.025"
    assert "--reason" in run(*settle, role="staff").stderr
    assert run(*settle, "--reason", "Cboe's file", role="staff").exit_code == 0
    assert run("desk", "set_close", "--value", "2063.59", "--reason", "typo").exit_code == 0
    board = desk.board()
    assert board["front_month"]["settlement"] == "18.025"
    assert board["index"]["prior_close"] == "2063.59"
    assert desk.get("history", kind="set_settlement")["records"][0]["reason"] == "Cboe's file"


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["fast-market", "--on"], "declared a fast market in VX"),
        (["fast-market", "--on", "false"], "ended a fast market in VX"),
        (["set-hours", "--extended", "eve 15:30-03:00, 04:00-08:30"], "03:00, 04:00-08:30"),
        (["set-reasonability", "--bands", '[{"up_to":20,"amount":1.5},{"amount":4}]'], "then 4"),
    ],
)
def test_arguments_that_are_not_text(run, words, said):
    assert said in run("desk", *words, "--reason", "a drill").stdout


def test_other_peoples_text_cannot_drive_the_terminal(run):
    sent = run("desk", "notice", "--text", "\x1b[2J[red]x[/red]\nHALTED")
    for output in (sent.stdout, run("alerts").stdout):
        assert "\\x1b[2J[red]x[/red]\\nHALTED" in output


def test_each_failure_has_its_status_and_cause(run, tmp_path):
    for result, status, cause in [
        (run("status", HALTMON_TOKEN=""), 2, "set HALTMON_TOKEN"),
        (run("status", HALTMON_TOKEN="wrong"), 2, "token is not valid"),
        (run("status", "--token-file", str(tmp_path / "none")), 2, "cannot read"),
        (run("status", "--url", "ftp://x"), 2, "is no URL"),
        (run("ack", "a", "--url", f"127.0.0.1:{free_port()}"), 3, "cannot reach the daemon"),
        (run("desk", "resume", "--reason", "x", "--holds", ""), 2, "--holds: invalid"),
        (run("user", "add", "a", "--role", "boss"), 2, "must be one of viewer"),
        (run("user", "add", "a", "--role", "staff", input="short\n"), 2, "from 12 to"),
        (run("user", "add", "Staff-1", "--role", "staff"), 2, "already a user"),
        (run("user", "token", "nobody"), 2, "no user 'nobody'"),
    ]:
        assert (result.exit_code, cause in result.stderr) == (status, True), result.stderr


def test_over_tls_the_daemons_certificate_is_checked(desk, run, tmp_path):
    files = make_certificates(tmp_path)
    tls = {"http__cert_file": files.cert_file, "http__key_file": files.key_file}
    with Daemon(tmp_path, clock="event", data_dir=desk.settings.data_dir, **tls) as standby:
        status = "status", "--url", f"https://127.0.0.1:{standby.port}"
        wait_for(lambda: run(*status, SSL_CERT_FILE=str(files.ca_file)).exit_code == 0, 60)
        assert "CERTIFICATE_VERIFY_FAILED" in run(*status).stderr


def test_a_token_expires(desk, run):
    def made(label, days):
        return run("user", "token", "viewer-1", "--label", label, "--days", days).stdout.strip()

    assert desk.users.read().version == 1
    lasting, brief = made("month", "30"), made("brief", "1e-9")
    assert desk.users.read().version == 2
    session = desk.http.get("/api/v1/session", headers={"Authorization": f"Bearer {lasting}"})
    assert 29 * 86_400 < session.json()["seconds_left"] <= 30 * 86_400
    refused = run("status", HALTMON_TOKEN=brief)
    assert (refused.exit_code, "token expired at" in refused.stderr) == (2, True)
    assert "token brief (expired 20" in run("user", "list").stdout
    for days in ("0", "nan", "1e9"):
        assert run("user", "token", "viewer-1", "--label", "x", "--days", days).exit_code == 2
    run("user", "revoke", "viewer-1", "--label", "brief")
    again = run("user", "token", "viewer-1", "--label", "brief").stdout
    assert run("status", HALTMON_TOKEN=again).exit_code == 0


def test_a_users_life_takes_effect_without_a_restart(desk, run, tmp_path):
    assert run("user", "add", "new-1", "--role", "viewer", input=f"{PASSWORD}\n").exit_code == 0
    browser, file = desk.signed_in("new-1"), tmp_path / "token"
    file.write_text(run("user", "token", "new-1", "--label", "laptop").stdout)
    notice = "desk", "--token-file", str(file), "notice", "--text", "hello"
    assert run(*notice).exit_code == 1
    run("user", "role", "new-1", "staff")
    assert run(*notice).exit_code == 0
    listed = [json.loads(line) for line in run("user", "list", "--json").stdout.splitlines()]
    assert {"user": "new-1", "role": "staff", "password": True, "tokens": ["laptop"]} in listed

    run("user", "revoke", "new-1", "--label", "laptop")
    assert run(*notice).exit_code == 2
    run("user", "password", "new-1", input="another long password\n")
    assert browser.get("/api/v1/session").status_code == 401
    run("user", "remove", "new-1")
    assert "new-1" not in run("user", "list").stdout
