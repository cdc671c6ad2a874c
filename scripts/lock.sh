#!/usr/bin/env bash
# Usage: lock.sh [UV OPTION...]
# Writes requirements.lock from pyproject.toml. Versions already in it stay, short of --upgrade.
set -euo pipefail
cd "$(dirname "$0")/.."

uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --generate-hashes \
    --custom-compile-command 'make lock' --output-file requirements.lock "$@"
