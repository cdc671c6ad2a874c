"""Lays flags over the environment, and that over the file."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from monitor.config import ENV_PREFIX, ConfigError, setting_variables
from monitor.config.file import read_toml
from monitor.config.holiday_file import read_holiday_file
from monitor.config.settings import Settings
from monitor.engine.policy import Policy

_POLICY_KEYS = {field.name for field in dataclasses.fields(Policy)}
_WORKED_OUT = {"policy", "holidays", "rules_given"}
_KEYS = _POLICY_KEYS | (Settings.model_fields.keys() - _WORKED_OUT)
# `kafka = "host:port"` is short for its table's `address`.
_ADDRESSED = ("kafka", "http", "mqtt")
# Never JSON, whatever they start with.
_FREE_TEXT = ("address", "instance", "label", "password", "username")


def load_settings(
    file: Path | None = None,
    flags: Mapping[str, Any] | None = None,
    environment: Mapping[str, str] | None = None,
) -> Settings:
    """`flags` has the file's shape; a None in it is a flag that was not given."""
    values: dict[str, Any] = {}
    layers = (read_toml(file) if file else {}, *_variables(environment or {}), flags or {})
    for layer in layers:
        for key, value in layer.items():
            short = key in _ADDRESSED and isinstance(value, str)
            _lay(values, key, {"address": value} if short else value)
    if unknown := _WORKED_OUT & values.keys():
        raise ConfigError(f"unknown key {min(unknown)}")
    policy = {key: values.pop(key) for key in _POLICY_KEYS & values.keys()}
    try:
        worked_out = {"policy": policy, "rules_given": "rules" in policy}
        settings = Settings.model_validate(values | worked_out)
    except ValidationError as error:
        raise ConfigError("; ".join(map(_problem, error.errors()))) from None
    return _with_holidays(settings, settings.holiday_file) if settings.holiday_file else settings


def _with_holidays(settings: Settings, path: Path) -> Settings:
    """The file becomes calendar overrides, so the engine and the audit trail never need it."""
    holidays, own = read_holiday_file(path), settings.policy.calendar
    taken = {override.date for override in own}
    calendar = (*own, *(each for each in holidays.overrides if each.date not in taken))
    try:
        policy = dataclasses.replace(settings.policy, calendar=calendar)
    except ValueError as error:
        raise ConfigError(f"{path} and the calendar setting do not fit: {error}") from None
    return settings.model_copy(update={"policy": policy, "holidays": holidays})


def unknown_variables(environment: Mapping[str, str]) -> list[str]:
    """These are only warned of: Kubernetes sets HALTMON_PORT for a service of that name."""
    names = setting_variables(environment)
    return [ENV_PREFIX + name.upper() for name in names if name.split("__")[0] not in _KEYS]


def _variables(environment: Mapping[str, str]) -> list[dict[str, Any]]:
    layers = []
    for name, text in sorted(setting_variables(environment).items()):
        path = name.split("__")
        value: Any = text
        if text.lstrip().startswith(("[", "{")) and path[-1] not in _FREE_TEXT:
            try:
                value = json.loads(text)
            except (ValueError, RecursionError):
                if path[-1] not in _ADDRESSED:
                    raise ConfigError(f"{ENV_PREFIX}{name.upper()} is not valid JSON") from None
        elif name == "products":
            value = text.split(",")
        for key in reversed(path):
            value = {key: value}
        if path[0] in _KEYS:
            layers.append(value)
    return layers


def _lay(values: dict[str, Any], key: str, value: Any) -> None:
    if isinstance(value, dict):
        if not isinstance(values.get(key), dict):
            values[key] = {}
        for inner_key, inner in value.items():
            _lay(values[key], inner_key, inner)
    elif value is not None:
        values[key] = value


def _problem(error: ErrorDetails) -> str:
    """Never quotes the value, which may be a secret."""
    path = error["loc"][1:] if error["loc"][:1] == ("policy",) else error["loc"]
    key = ".".join(map(str, path))
    if error["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        return f"unknown key {key}"
    message = error["msg"].removeprefix("Value error, ")
    return f"{key}: {message}" if key else message
