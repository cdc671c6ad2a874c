"""Where decisions and alerts are delivered."""

import os
import re
import ssl
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, FilePath, SecretStr, field_validator, model_validator

from monitor.config.common import Address, Connection, Table, read_secret

MQTT = "mqtt"
PAGERDUTY_URL = "https://events.pagerduty.com/v2/enqueue"

_HEADER_NAME = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]+")
_HEADER_VALUE = re.compile(r"[!-~]([ -~]*[!-~])?")
_FRAMING_HEADERS = ("content-length", "transfer-encoding")


class MqttSettings(Connection):
    address: Address | None = None
    # None is the log's prefix.
    prefix: str | None = Field(None, max_length=200)
    protocol: Literal["5", "3.1.1"] = "5"
    keepalive_seconds: int = Field(10, ge=2, le=600)

    @field_validator("prefix")
    @classmethod
    def _is_a_topic(cls, value: str | None) -> str | None:
        if value is not None and not re.fullmatch(r"[\w.-]+(/[\w.-]+)*", value, re.ASCII):
            raise ValueError("use letters, digits, '.', '_' and '-', with '/' between levels")
        return value

    @field_validator("protocol", mode="before")
    @classmethod
    def _may_be_a_number(cls, value: object) -> str:
        return str(value)


def _fetched(value: object) -> object:
    if not isinstance(value, dict):
        return value
    match list(value.items()):
        case [("file", str(path))]:
            return read_secret(Path(path))
        case [("env", str(name))]:
            if not os.environ.get(name):
                raise ValueError("the environment variable that it names is not set")
            return os.environ[name].strip("\r\n")
    raise ValueError('give text, { file = "PATH" } or { env = "NAME" }')


Secret = Annotated[SecretStr, BeforeValidator(_fetched)]


class WebhookSettings(Table):
    # It names the cursor and the metrics, so another name is another destination.
    name: str = Field(pattern=r"^[A-Za-z0-9._-]+$", max_length=64)
    url: Secret
    format: Literal["json", "slack", "alertmanager", "pagerduty"] = "json"
    # A second tier hears only of what has escalated.
    tier: int = Field(1, ge=1, le=2)
    # None is both for json in the first tier, and otherwise alerts.
    records: list[Literal["decision", "alert"]] | None = Field(None, min_length=1)
    min_severity: Literal["info", "warning", "critical"] = "info"
    routing_key: Secret | None = None
    token: Secret | None = None
    headers: dict[str, Secret] = Field(default_factory=dict)
    ca_file: FilePath | None = None
    timeout_seconds: float = Field(10, gt=0, le=120)

    @model_validator(mode="before")
    @classmethod
    def _with_pagerduty_defaults(cls, given: object) -> object:
        if isinstance(given, dict) and given.get("format") == "pagerduty":
            return {"url": PAGERDUTY_URL, "min_severity": "critical", **given}
        return given

    @field_validator("name")
    @classmethod
    def _is_not_taken(cls, name: str) -> str:
        if name == MQTT:
            raise ValueError(f"{MQTT} is the MQTT broker's name")
        return name

    @field_validator("url")
    @classmethod
    def _is_http(cls, url: SecretStr) -> SecretStr:
        text = url.get_secret_value()
        try:
            parts = urlsplit(text)
            is_whole = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_whole = False
        if not is_whole or " " in text or not text.isprintable():
            raise ValueError("must be an http:// or https:// URL")
        return url

    @model_validator(mode="after")
    def _can_be_sent(self) -> Self:
        if "decision" in self.record_types:
            if self.format in ("alertmanager", "pagerduty"):
                raise ValueError(f"{self.format} takes alerts only; every halt raises one")
            if self.tier > 1:
                raise ValueError("a second tier takes alerts only; nobody acknowledges a decision")
        if bool(self.routing_key) != (self.format == "pagerduty"):
            raise ValueError("the pagerduty format needs a routing_key, and no other takes one")
        if self.routing_key and not re.fullmatch(r"[!-~]+", self.routing_key.get_secret_value()):
            raise ValueError("routing_key must be ASCII with no spaces")
        if self.token and "authorization" in map(str.lower, self.headers):
            raise ValueError("give token or an Authorization header, not both")
        for name, value in self.secret_headers().items():
            if not _HEADER_NAME.fullmatch(name) or name.lower() in _FRAMING_HEADERS:
                raise ValueError("headers has a name that cannot be used")
            if not _HEADER_VALUE.fullmatch(value):
                raise ValueError(f"the {name} header must be one line of ASCII, and not padded")
        try:
            if self.ca_file:
                ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise ValueError(f"ca_file cannot be used: {error}") from None
        return self

    @property
    def record_types(self) -> tuple[str, ...]:
        default = ("decision", "alert") if (self.format, self.tier) == ("json", 1) else ("alert",)
        return tuple(self.records or default)

    def secret_headers(self) -> dict[str, str]:
        headers = {name: value.get_secret_value() for name, value in self.headers.items()}
        if self.token:
            headers["Authorization"] = f"Bearer {self.token.get_secret_value()}"
        return headers
