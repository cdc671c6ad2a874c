"""The Databento API key. No message here quotes it."""

import os
import re
from pathlib import Path

from monitor.config import ConfigError
from monitor.config.file import read_text

VARIABLE = "DATABENTO_API_KEY"
_SHAPE = re.compile(r"db-[!-~]{29}")
# The client sends this much of the key's end in the clear, so a gateway could quote it.
_SENT_CHARS = 5


def read_key(file: Path | None) -> str:
    """From the file if one is named, and otherwise from the environment."""
    if file and _SHAPE.fullmatch(file.name):
        raise ConfigError(f"--key-file takes the name of a file. Put the key itself in {VARIABLE}")
    text = read_text(file)[0] if file else os.environ.get(VARIABLE)
    if text is None:
        raise ConfigError(f"no Databento key: set {VARIABLE}, or give --key-file")
    if not _SHAPE.fullmatch(key := text.strip()):
        raise ConfigError(
            f"{file or VARIABLE} must hold a Databento key and nothing else: "
            "32 characters that begin with db-"
        )
    return key


def without_key(text: str, key: str) -> str:
    return text.replace(key, "[key]").replace(key[-_SENT_CHARS:], "[key]")
