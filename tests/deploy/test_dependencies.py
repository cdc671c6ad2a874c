"""pyproject.toml declares what the code imports, and the image's lock agrees with it."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIRED = [Requirement(text) for text in PROJECT["dependencies"]]
FOR_USERS = REQUIRED + [
    Requirement(text)
    for extra, texts in PROJECT["optional-dependencies"].items()
    if extra not in ("dev", "bench", "fuzz")
    for text in texts
]
LOCK = (ROOT / "requirements.lock").read_text()
# pydantic pins its own core, and `compression` is in the standard library from Python 3.14.
NOT_DECLARED = {"monitor", "pydantic_core", "compression", *sys.stdlib_module_names}


def imported():
    for path in (ROOT / "monitor").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (each.name.partition(".")[0] for each in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_every_imported_library_is_declared():
    declared, providers = {canonicalize_name(r.name) for r in FOR_USERS}, packages_distributions()
    for module in set(imported()) - NOT_DECLARED:
        assert declared & set(map(canonicalize_name, providers.get(module, [module]))), module


def test_every_dependency_has_a_floor():
    for requirement in FOR_USERS:
        assert {each.operator for each in requirement.specifier} & {">=", "=="}, requirement


@pytest.mark.parametrize("requirement", REQUIRED, ids=lambda requirement: requirement.name)
def test_the_lock_has_a_version_that_is_allowed(requirement):
    versions = re.findall(rf"^{canonicalize_name(requirement.name)}==(\S+)", LOCK, re.MULTILINE)
    assert versions and all(each in requirement.specifier for each in versions), "run `make lock`"


def test_the_lock_has_hashes_and_names_no_host_or_path():
    entries = re.sub(r"\\\n|^ *#.*\n", "", LOCK, flags=re.MULTILINE).splitlines()
    assert entries and "/" not in LOCK
    for entry in entries:
        assert re.fullmatch(r"[\w.-]+==\S+( ; [^:]+?)?( +--hash=sha256:[0-9a-f]{64})+", entry)


def test_the_image_installs_from_the_lock():
    assert "--require-hashes --requirement requirements.lock" in (ROOT / "Dockerfile").read_text()
    assert "!requirements.lock" in (ROOT / ".dockerignore").read_text().split()


def test_the_workflow_fits_its_schema_and_calls_the_ci_script():
    workflow = ROOT / ".github" / "workflows" / "ci.yml"
    checker = Path(sys.executable).with_name("check-jsonschema")
    subprocess.run([checker, "--builtin-schema", "vendor.github-workflows", workflow], check=True)
    assert "- run: .ci/run\n" in workflow.read_text()
