#!/usr/bin/env bash
# Usage: floors.sh [PYTEST ARGUMENT...]
# Installs the lowest versions that pyproject.toml allows in build/floors, and tests the product there.
set -euo pipefail
cd "$(dirname "$0")/.."
venv=build/floors

# Every extra but those that only developers install.
read -ra extras < <(python - <<'PYTHON'
import tomllib

with open("pyproject.toml", "rb") as file:
    extras = tomllib.load(file)["project"]["optional-dependencies"]
print(*(f"--extra={name}" for name in extras if name not in ("dev", "bench", "fuzz")))
PYTHON
)

uv venv --quiet --clear --python "$(command -v python)" $venv
uv pip compile pyproject.toml --quiet --python $venv --resolution lowest-direct \
    ${extras[@]+"${extras[@]}"} >$venv/lowest.txt
uv pip install --quiet --compile-bytecode --python $venv --requirements $venv/lowest.txt --editable . \
    hypothesis pytest pytest-asyncio pytest-timeout pytest-xdist

(($#)) || set -- tests/test_smoke.py tests/release/test_interface.py tests/market/calendar \
    tests/feeds/test_dbn.py tests/config
PATH=$PWD/$venv/bin:$PATH exec $venv/bin/python -m pytest --quiet "$@"
