"""A Mosquitto MQTT broker."""

import os
import secrets
from pathlib import Path

from tests.services.ports import HOST, free_port, is_free, is_listening
from tests.services.process import Process, StartError, require
from tests.services.tls import make_certificates


class Mosquitto:
    """Started by `start` or a `with` block. Sessions and retained messages survive `stop`.

    With `secure` the port takes only TLS (`ca_file`) with `username` and `password`.
    """

    def __init__(
        self, directory: Path | str, *, port: int | None = None, secure: bool = False
    ) -> None:
        self._program = require("mosquitto")
        self._process: Process | None = None
        self.directory = Path(directory).resolve()
        self.directory.mkdir(parents=True, exist_ok=True)
        self.port = port or free_port()
        self.address = f"{HOST}:{self.port}"
        self.log = self.directory / "mosquitto.log"
        self.username = "haltmon" if secure else None
        self.password = secrets.token_hex(12) if secure else None
        self.ca_file: Path | None = None

        lines = [
            f"listener {self.port} {HOST}",
            f"allow_anonymous {'false' if secure else 'true'}",
            "persistence true",
            f"persistence_location {self.directory}/",
            "set_tcp_nodelay true",
        ]
        if os.geteuid() == 0:
            # Switching to its own user would cost it this directory and its death signal.
            lines.append("user root")
        if secure:
            lines += self._secure()
        self._config = self.directory / "mosquitto.conf"
        self._config.write_text("\n".join(lines) + "\n")

    def __enter__(self) -> "Mosquitto":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.running

    def start(self) -> None:
        if self.running:
            return
        if not is_free(self.port):
            raise StartError(f"Mosquitto cannot listen on {self.address}: the port is taken")
        self._process = Process([self._program, "-c", self._config], self.log)
        try:
            self._process.wait_until(lambda: is_listening(self.port), "listening", timeout=30)
        except BaseException:
            self._process.kill()
            raise

    def stop(self) -> None:
        if self._process:
            self._process.stop()

    def _secure(self) -> list[str]:
        certificates = make_certificates(self.directory / "tls")
        self.ca_file = certificates.ca_file
        passwords = self.directory / "passwords"
        passwords.touch(mode=0o600)
        passwords.write_text(f"{self.username}:{self.password}\n")
        Process([require("mosquitto_passwd"), "-U", passwords], self.log).finish()
        return [
            f"certfile {certificates.cert_file}",
            f"keyfile {certificates.key_file}",
            f"password_file {passwords}",
        ]
