"""The HTTP server and sign-in."""

import socket
import ssl
from pathlib import Path
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, FilePath, IPvAnyNetwork, model_validator

from monitor.config.common import Address, Table, split_address


def _listed(value: object) -> object:
    """A variable may give a list as text with commas."""
    return [each.strip() for each in value.split(",")] if isinstance(value, str) else value


class HttpSettings(Table):
    address: Address = "127.0.0.1:8417"
    cert_file: FilePath | None = None
    key_file: FilePath | None = None
    # The names by which browsers reach the console, beside localhost and IP addresses.
    hosts: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    # The console's address for links in messages. None is made from `hosts` and `address`.
    public_url: str | None = Field(
        None, pattern=r"^https?://[A-Za-z0-9_.:\[\]-]+(/[A-Za-z0-9_./~%-]*)?$"
    )
    # None is users.json in data_dir.
    users_file: Path | None = None
    session_hours: float = Field(24, gt=0, le=24 * 90)
    requests_per_second: float = Field(50, gt=0, le=100_000)
    trusted_proxies: Annotated[tuple[IPvAnyNetwork, ...], BeforeValidator(_listed)] = ()
    user_header: str | None = Field(None, pattern=r"^[A-Za-z0-9-]+$")

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.user_header and not self.trusted_proxies:
            raise ValueError("user_header needs trusted_proxies, the addresses that may send it")
        if any(network.prefixlen == 0 for network in self.trusted_proxies):
            raise ValueError("trusted_proxies must name the proxies, not every address")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        if self.cert_file:
            try:
                context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
                context.load_cert_chain(self.cert_file, self.key_file, password="")
            except OSError as error:
                raise ValueError(f"the certificate files cannot be used: {error}") from None
        return self

    @property
    def console_url(self) -> str:
        """Where people reach the console, with no final slash."""
        if self.public_url:
            return self.public_url.rstrip("/")
        host, port = split_address(self.address)
        if self.hosts:
            host = urlsplit(f"//{self.hosts[0]}").hostname or host
        elif host in ("0.0.0.0", "::"):
            host = socket.gethostname()
        host = f"[{host}]" if ":" in host else host
        return f"{'https' if self.cert_file else 'http'}://{host}:{port}"
