"""A throw-away certificate authority and a server certificate for the loopback address."""

from dataclasses import dataclass
from pathlib import Path

from tests.services.process import Process, require

# Our own configuration, because the system's adds extensions that differ between distributions.
_CONFIG = """
[req]
distinguished_name = name
[name]
[ca]
basicConstraints = critical, CA:true
keyUsage = critical, keyCertSign
subjectKeyIdentifier = hash
[server]
subjectAltName = DNS:localhost, IP:127.0.0.1
extendedKeyUsage = serverAuth
authorityKeyIdentifier = keyid
"""


@dataclass(frozen=True)
class Certificates:
    ca_file: Path
    cert_file: Path
    key_file: Path


def make_certificates(directory: Path) -> Certificates:
    directory.mkdir(parents=True, exist_ok=True)
    config, request = directory / "openssl.cnf", directory / "server.csr"
    ca, ca_key = directory / "ca.pem", directory / "ca.key"
    cert, key = directory / "server.pem", directory / "server.key"
    config.write_text(_CONFIG)

    def openssl(*arguments: str | Path) -> None:
        Process([require("openssl"), *arguments], directory / "openssl.log").finish()

    new_key = ("req", "-config", config, "-newkey", "rsa:2048", "-nodes", "-sha256")
    openssl(
        *(*new_key, "-x509", "-days", "30", "-subj", "/CN=haltmon test CA", "-extensions", "ca"),
        *("-keyout", ca_key, "-out", ca),
    )
    openssl(*new_key, "-subj", "/CN=localhost", "-keyout", key, "-out", request)
    openssl(
        *("x509", "-req", "-in", request, "-CA", ca, "-CAkey", ca_key, "-set_serial", "1"),
        *("-days", "30", "-sha256", "-extfile", config, "-extensions", "server", "-out", cert),
    )
    return Certificates(ca, cert, key)
