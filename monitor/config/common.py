"""Pieces that several sections share: addresses, TLS and credentials."""

import ssl
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, FilePath, SecretStr, model_validator


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, hide_input_in_errors=True)


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.strip().rpartition(":")
    if not host or "/" in host or not port.isdecimal() or int(port) > 65535:
        raise ValueError(f"{address!r} is not HOST:PORT")
    return host.strip("[]"), int(port)


def _checked(address: str) -> str:
    split_address(address)
    return address.strip()


Address = Annotated[str, AfterValidator(_checked)]


def read_secret(path: Path) -> SecretStr:
    try:
        return SecretStr(path.read_text("utf-8-sig").strip("\r\n"))
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise ValueError(f"{path} is not UTF-8 text") from None


class Connection(Table):
    """How to reach a broker safely. Naming a certificate file turns TLS on."""

    tls: bool = False
    ca_file: FilePath | None = None
    cert_file: FilePath | None = None
    key_file: FilePath | None = None
    username: str | None = None
    password: SecretStr | None = None
    password_file: Path | None = None

    @model_validator(mode="after")
    def _load(self) -> Self:
        if self.password_file:
            if self.password:
                raise ValueError("give password or password_file, not both")
            self.password = read_secret(self.password_file)
        if self.password and not self.username:
            raise ValueError("a password needs a username")
        try:
            self.ssl_context()
        except ssl.SSLError as error:
            raise ValueError(f"the certificate files cannot be used: {error}") from None
        return self

    def ssl_context(self) -> ssl.SSLContext | None:
        if not (self.tls or self.ca_file or self.cert_file):
            return None
        context = ssl.create_default_context(cafile=self.ca_file)
        if self.cert_file:
            context.load_cert_chain(self.cert_file, self.key_file)
        return context
