#!/usr/bin/env bash
# Usage: lock.sh [UV OPTION...]
# Writes requirements.lock from pyproject.toml. Versions already in it stay, short of --upgrade.
# It has the databento extra, because the bridge runs from the same image as the daemon.
set -euo pipefail
cd "$(dirname "$0")/.."

uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --generate-hashes \
    --extra databento --custom-compile-command 'make lock' --output-file requirements.lock "$@"
