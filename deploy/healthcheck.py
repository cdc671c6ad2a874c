"""The image's health check, for a base with no curl. Exits with 0 if /healthz answers."""

import os
import ssl
import sys
from http.client import HTTPConnection, HTTPException, HTTPSConnection

host, _, port = os.environ["HALTMON_HTTP"].rpartition(":")
host = {"0.0.0.0": "127.0.0.1", "[::]": "::1"}.get(host, host.strip("[]"))
# With http.cert_file the port speaks TLS, under a name that is not the loopback's.
any_name = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
any_name.check_hostname, any_name.verify_mode = False, ssl.CERT_NONE

problems = []
# Not urllib, which would send the request to a proxy named in the environment.
for connection in (
    HTTPConnection(host, int(port), timeout=2),
    HTTPSConnection(host, int(port), timeout=2, context=any_name),
):
    try:
        connection.request("GET", "/healthz")
        status = connection.getresponse().status
    except (OSError, HTTPException) as error:
        problems.append(error)
    else:
        sys.exit(0 if status == 200 else f"/healthz answered {status}")
sys.exit(f"no answer from {host}:{port}: {problems[0]}")
