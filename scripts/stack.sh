#!/usr/bin/env bash
# Usage: stack.sh up|down [ARGUMENT...]
# Runs the Compose stack, with passwords that are generated once and never leave this machine.
set -euo pipefail
cd "$(dirname "$0")/../deploy/compose"

if ! docker compose version &>/dev/null; then
    echo "The stack needs Docker with its Compose plug-in. Without them, try: make demo" >&2
    exit 1
fi

password() { od -An -N16 -tx1 /dev/urandom | tr -d ' \n'; }
if [[ ! -s .env ]]; then
    (umask 077 && printf 'DESK_PASSWORD=%s\nGRAFANA_PASSWORD=%s\n' "$(password)" "$(password)" >.env)
fi

[[ $1 == up ]] || exec docker compose "$@"
docker compose "$@" --detach --build
cat <<END

Console     http://127.0.0.1:8417 and :8418   senior-1, with DESK_PASSWORD
Grafana     http://127.0.0.1:3000             admin, with GRAFANA_PASSWORD
Prometheus  http://127.0.0.1:9090/alerts

The passwords are in deploy/compose/.env. The feed is a reconstruction of 9 March 2020.
END
