#!/usr/bin/env bash
# Usage: system-packages.sh [--optional] [NAME...]
# Checks for the programs that tests use (all by default) and installs what is missing, if it may.
# With --optional, and outside CI, what is still missing is only reported.
set -euo pipefail
PATH=$PATH:/usr/local/sbin:/usr/sbin

optional=false
if [[ ${1-} == --optional ]]; then
    [[ -n ${CI-} ]] || optional=true
    shift
fi
(($#)) || set -- make java maven mosquitto prometheus prometheus-alertmanager chromium openssl systemd

has() { command -v "$1" >/dev/null; }

present() {
    case $1 in
    java) [[ $(java -version 2>&1) =~ version\ \"([0-9]+) ]] && ((BASH_REMATCH[1] >= 17)) ;;
    maven) has mvn ;;
    prometheus) has prometheus && has promtool ;;
    systemd) has systemd-analyze ;;
    *) has "$1" ;;
    esac
}

package_for() {
    if [[ $1 != java ]]; then
        echo "$1"
    elif apt-cache show openjdk-17-jre-headless &>/dev/null; then
        echo openjdk-17-jre-headless # the default is older on some releases that have this one
    else
        echo default-jre-headless
    fi
}

find_missing() {
    missing=()
    for name; do
        present "$name" || missing+=("$(package_for "$name")")
    done
}

find_missing "$@"
((${#missing[@]})) || exit 0
"$(dirname "$0")/apt.sh" "${missing[@]}" || true
find_missing "$@"
((${#missing[@]})) || exit 0

echo "Some system packages are missing (Java must be 17 or later). On Debian:" >&2
echo "    sudo apt-get install ${missing[*]}" >&2
$optional || exit 1
echo "The tests that need them will be skipped." >&2
