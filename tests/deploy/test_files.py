"""The deployment files pass their own tools' checks, and their settings start the daemon."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.daemon_process import Daemon
from tests.deploy.stack import COMPOSE, DEPLOY, SERVICES
from tests.services import free_port, require
from tests.services.tls import make_certificates

ROOT, TOOLS = DEPLOY.parent, Path(sys.executable).parent
MANIFESTS = sorted((DEPLOY / "kubernetes").glob("*.yaml"))
KINDS = {each["kind"]: each for path in MANIFESTS for each in yaml.safe_load_all(path.read_text())}
RULES, UNIT = DEPLOY / "prometheus" / "rules.yml", DEPLOY / "systemd" / "haltmon.service"
ALERTS = yaml.safe_load(RULES.read_text())["groups"][0]["rules"]


def passes(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_hadolint():
    passes(TOOLS / "hadolint", ROOT / "Dockerfile")


def test_compose_schema():
    passes(TOOLS / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE)


def test_kubernetes_schemas():
    # It only warns of a kind that it does not know.
    said = passes(TOOLS / "kubernetes-validate", "--strict", *MANIFESTS)
    assert said.count(" passed ") == sum(path.read_text().count("\nkind:") for path in MANIFESTS)


def test_systemd_unit(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/haltmon/bin", str(TOOLS)))
    # An unknown directive is only a warning.
    assert UNIT.name not in passes(require("systemd-analyze"), "verify", unit)


def test_prometheus_configuration_and_rules():
    passes(require("promtool"), "check", "config", RULES.with_name("prometheus.yml"))
    passes(require("promtool"), "test", "rules", Path(__file__).with_name("rules_test.yml"))


def test_every_alert_is_tested_and_in_the_runbook():
    names = [rule["alert"] for rule in ALERTS]
    assert re.findall(r"^## (\w+)$", (ROOT / "docs/runbook.md").read_text(), re.M) == names
    tested = Path(__file__).with_name("rules_test.yml").read_text()
    for name, rule in zip(names, ALERTS, strict=True):
        assert rule["annotations"]["runbook"] == f"docs/runbook.md#{name.lower()}"
        assert f'alertname="{name}"' in tested


@pytest.mark.parametrize("name", SERVICES)
def test_a_service_is_pinned_private_and_holds_no_secret(name):
    service = SERVICES[name]
    assert re.fullmatch(r"haltmon:local|.+:v?\d+\.\d+\.\d+", service["image"])
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
    for key, value in service.get("environment", {}).items():
        assert "PASSWORD" not in key or re.fullmatch(r"\$\{\w+:\?.*\}", value)
    for source in (volume.partition(":")[0] for volume in service.get("volumes", ())):
        assert not source.startswith(".") or (COMPOSE.parent / source).exists()


def test_make_up_generates_private_passwords_once(tmp_path):
    folder = tmp_path / "deploy" / "compose"
    folder.mkdir(parents=True)
    script = shutil.copytree(ROOT / "scripts", tmp_path / "scripts") / "stack.sh"
    docker = tmp_path / "docker"
    docker.write_text('#!/bin/sh\necho "docker $*"\n')
    docker.chmod(0o755)
    env = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}

    said = passes(script, "up", env=env)
    assert "docker compose up --detach --build\n" in said
    text = (folder / ".env").read_text()
    made = dict(line.split("=") for line in text.splitlines())
    assert made.keys() == set(re.findall(r"\$\{(\w+)", COMPOSE.read_text()))
    assert all(len(each) == 32 and each not in said for each in made.values())
    assert (folder / ".env").stat().st_mode & 0o077 == 0
    assert passes(script, "down", "--volumes", env=env) == "docker compose down --volumes\n"
    assert (folder / ".env").read_text() == text


def health_check(port):
    command = [sys.executable, "-I", DEPLOY / "healthcheck.py"]
    env = {"HALTMON_HTTP": f"0.0.0.0:{port}"}
    return subprocess.run(command, env=env, capture_output=True).returncode


def test_the_kubernetes_settings_start_the_daemon_with_no_users(kafka, prefix, tmp_path):
    (container,) = KINDS["Deployment"]["spec"]["template"]["spec"]["containers"]
    mounts = {mount["name"]: mount["mountPath"] for mount in container["volumeMounts"]}
    ((name, text),) = KINDS["ConfigMap"]["data"].items()
    assert container["args"] == ["run", "--config", f"{mounts['config']}/{name}"]
    assert f'"{mounts["users"]}/users.json"' in text
    config = tmp_path / name
    assert f'folder = "{mounts["archives"]}"' in text
    for mount in ("users", "archives"):
        text = text.replace(mounts[mount], str(tmp_path / mount))
    config.write_text(text)
    with Daemon(tmp_path, "--config", config, kafka=kafka.bootstrap, prefix=prefix) as daemon:
        assert health_check(daemon.ready().port) == 0


def test_the_systemd_settings_start_the_daemon_with_tls(tmp_path):
    made = make_certificates(tmp_path / "tls")
    tls = {"http__cert_file": made.cert_file, "http__key_file": made.key_file}
    config = "--config", UNIT.with_name("haltmon.toml")
    with Daemon(tmp_path, *config, archive__folder=tmp_path / "archives", **tls) as daemon:
        daemon.process.wait_until(lambda: "now active" in daemon.log.read_text(), "deciding")
        daemon.process.wait_until(lambda: health_check(daemon.port) == 0, "being healthy", 30)
        assert daemon.stop() == 0


def test_the_health_check_fails_without_a_daemon():
    assert health_check(free_port()) == 1
