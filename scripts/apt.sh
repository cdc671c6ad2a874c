#!/usr/bin/env bash
# Usage: apt.sh PACKAGE...
# Installs Debian packages without starting their services. Fails rather than ask for a password.
set -euo pipefail

command -v apt-get >/dev/null || exit 1
if ((EUID != 0)); then
    sudo -n true 2>/dev/null || exit 1
    exec sudo -n "$0" "$@"
fi

# Tests start their own servers, and a system Mosquitto would take the port of `make brokers`.
policy=/usr/sbin/policy-rc.d
if [[ ! -e $policy ]]; then
    trap 'rm -f "$policy"' EXIT
    printf '#!/bin/sh\nexit 101\n' >"$policy"
    chmod +x "$policy"
fi

echo "Installing with apt: $*"
export DEBIAN_FRONTEND=noninteractive
apt-get -qq update || echo "Could not refresh every package list; trying those at hand" >&2
apt-get -qq -o DPkg::Lock::Timeout=300 install --no-install-recommends "$@" >/dev/null

# Nor should they start at the next boot.
for package; do
    case $package in
    mosquitto | prometheus*) systemctl disable --quiet "$package" 2>/dev/null || true ;;
    esac
done
