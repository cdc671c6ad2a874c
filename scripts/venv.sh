#!/usr/bin/env bash
# Usage: venv.sh DIRECTORY REQUIREMENT
# Creates the virtual environment if need be and installs the checkout in it, editable.
# PYTHON chooses the interpreter.
set -euo pipefail
venv=$1
requirement=$2

recent() { "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; }
# Debian ships ensurepip apart from Python, in python3-venv.
complete() { "$1" -c 'import ensurepip, venv' 2>/dev/null; }

fail() {
    echo "$1" >&2
    exit 1
}

create() {
    local candidates=(python3.11 python3 python3.12 python3.13 python3.14 python) python=
    [[ -z ${PYTHON-} ]] || candidates=("$PYTHON")
    for candidate in "${candidates[@]}"; do
        recent "$candidate" || continue
        if complete "$candidate"; then
            python=$candidate
            break
        fi
        python=${python:-$candidate}
    done
    [[ -n $python ]] || fail "Python 3.11 or later is needed. Install it, or name it in PYTHON."

    if ! complete "$python"; then
        local package
        package=$("$python" -c 'import sys; print("python%d.%d-venv" % sys.version_info[:2])')
        "$(dirname "$0")/apt.sh" "$package" ||
            fail "$python cannot create environments. On Debian: sudo apt-get install $package"
    fi
    echo "Creating $venv with $("$python" --version)"
    "$python" -m venv "$venv"
}

if [[ ! -x $venv/bin/python ]]; then
    create
elif ! recent "$venv/bin/python"; then
    fail "$venv has a Python older than 3.11. Delete it and try again."
elif ! "$venv/bin/python" -m pip --version &>/dev/null; then
    create # left by an interrupted attempt; this adds pip and removes nothing
fi

echo "Installing $requirement in $venv"
"$venv/bin/python" -m pip install --quiet --disable-pip-version-check --editable "$requirement"
# An editable install compiles nothing, which would slow every start where Python may not cache.
"$venv/bin/python" -m compileall -q monitor
