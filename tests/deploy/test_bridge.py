"""The bridge's deployment files pass their tools' checks, and use options that it has."""

import re
import shlex

import pytest
import typer
import yaml

from monitor.cli.app import app
from monitor.config.load import load_settings
from tests.deploy.stack import COMPOSE, DEPLOY, SERVICES
from tests.deploy.test_files import TOOLS, passes
from tests.services import require

OVERLAY = COMPOSE.parent / "bridge" / "compose.yaml"
MANIFEST = DEPLOY / "kubernetes" / "bridge" / "deployment.yaml"
UNIT = DEPLOY / "systemd" / "haltmon-bridge.service"
LAID_OVER = yaml.safe_load(OVERLAY.read_text())["services"]
POD = next(yaml.safe_load_all(MANIFEST.read_text()))["spec"]["template"]["spec"]
EXEC_START = re.search("ExecStart=(.*)", UNIT.read_text().replace("\\\n", ""))[1]


def test_the_files_pass_their_tools(tmp_path):
    passes(TOOLS / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", OVERLAY)
    assert passes(TOOLS / "kubernetes-validate", "--strict", MANIFEST).count(" passed ") == 2
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/haltmon/bin", str(TOOLS)))
    assert UNIT.name not in passes(require("systemd-analyze"), "verify", unit)


@pytest.mark.parametrize(
    "words",
    [LAID_OVER["bridge"]["command"], POD["containers"][0]["args"], shlex.split(EXEC_START)[1:]],
)
def test_the_command_takes_these_options(words):
    name, *options = words
    parsed = typer.main.get_command(app).commands[name].make_context(name, options)
    assert name == "bridge" and parsed.params["metrics"].endswith(":8419")


def test_the_compose_overlay_mounts_live_settings():
    assert LAID_OVER.keys() - SERVICES.keys() == {"bridge"}
    for volume in (each for service in LAID_OVER.values() for each in service.get("volumes", ())):
        assert (COMPOSE.parent / volume.partition(":")[0]).is_file()
    assert load_settings(OVERLAY.with_name("haltmon.toml")).clock == "wall"
