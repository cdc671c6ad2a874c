"""Reads a configuration file."""

import tomllib
from pathlib import Path
from typing import Any

from monitor.config import ConfigError


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except (OSError, ValueError) as error:
        raise ConfigError(f"{path}: {error}") from None
