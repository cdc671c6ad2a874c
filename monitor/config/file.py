"""Reads a configuration file as people save it. No message quotes a line: it may hold a secret."""

import dataclasses
import re
import tomllib
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

from pydantic import BaseModel

from monitor.config import ConfigError
from monitor.config.settings import Settings
from monitor.engine.policy import Policy
from monitor.feeds.encoding import WINDOWS, evident_encoding, is_utf8
from monitor.feeds.input_file import Damaged, InputFile, peek
from monitor.feeds.options import FileProblem

MAX_BYTES = 1_000_000

_LINE_NUMBER = re.compile(r"at line (\d+)")
_HINTS = {
    r"[\u2018\u2019\u201c\u201d\u201e]": "it has curly quotes, and needs straight ones",
    r"[\xa0\u202f\u200b]": "it has a no-break or invisible space",
    r"=\s*\d+,\d": "write decimals with a point",
    r"(?i)=\s*(true|false|yes|no)\b": "write true or false, in lower case",
    r'"[^"]*\\': "put a path with backslashes in single quotes",
    r"=\s*[A-Za-z]|=\s*[\d.]+:": "text needs quotes",
    r"^[^=\[]*$": "a line that is no setting must begin with #",
}


def read_toml(path: Path) -> dict[str, Any]:
    text, guessed = read_text(path)
    try:
        values = tomllib.loads(text)
    except RecursionError:
        raise ConfigError(f"{path} is nested too deeply") from None
    except ValueError as error:
        raise ConfigError(f"{path}: {error}{_hint(text, str(error))}") from None
    # A wrong code page is harmless in a comment, and not in a password or a path.
    if guessed and not str(values).isascii():
        raise ConfigError(f"{path} has a setting that is not UTF-8 text: save the file as UTF-8")
    return _tidied(values, _keys(Settings) | _keys(Policy), "")


def read_text(path: Path) -> tuple[str, bool]:
    """The file's text, and whether its encoding is a guess."""
    try:
        stored, rest = peek(InputFile(str(path)).chunks(), lambda head: len(head) > MAX_BYTES)
        if len(stored) > MAX_BYTES:
            raise ConfigError(f"{path} is larger than {MAX_BYTES:,} bytes")
        stored = b"".join(rest)
        encoding = evident_encoding(stored) or ("utf-8" if is_utf8(stored) else WINDOWS)
        text = stored.decode(encoding, "replace" if encoding == WINDOWS else "strict")
    except FileProblem as error:
        raise ConfigError(str(error)) from None
    except Damaged as error:
        raise ConfigError(f"{path}: {error}") from None
    except UnicodeError:
        raise ConfigError(f"{path} is not valid {encoding} text: save it as UTF-8") from None
    return re.sub("\r\n?", "\n", text).rstrip("\x1a"), encoding == WINDOWS


def _hint(text: str, problem: str) -> str:
    number = _LINE_NUMBER.search(problem)
    line = text.split("\n")[int(number[1]) - 1 if number else -1]
    hints = (hint for pattern, hint in _HINTS.items() if re.search(pattern, line[:1000]))
    return next((f": {hint}" for hint in hints if line.strip() and "overwrite" not in problem), "")


def _keys(kind: Any) -> dict[str, Any]:
    """A table's keys and their types. Empty where the keys are the user's own."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return {name: each.annotation for name, each in kind.model_fields.items()}
    if dataclasses.is_dataclass(kind):
        return {each.name: get_type_hints(kind)[each.name] for each in dataclasses.fields(kind)}
    return {}


def _alternatives(kind: Any) -> list[Any]:
    """The type, and those inside its unions, lists and dictionaries."""
    inner = () if get_origin(kind) is Literal else get_args(kind)
    return [kind, *(each for argument in inner for each in _alternatives(argument))]


def _tidied(table: dict[str, Any], keys: dict[str, Any], prefix: str) -> dict[str, Any]:
    """Our own keys and choices may be in any case. Other text, such as a header, is left alone."""
    tidy: dict[str, Any] = {}
    for written, value in table.items():
        key = re.sub("[- ]", "_", written.strip().lower())
        key = key if key in keys else written
        if key in tidy:
            raise ConfigError(f"{prefix}{key} is given twice")
        tidy[key] = _tidied_value(value, keys.get(key), prefix + key)
    return tidy


def _tidied_value(value: Any, kind: Any, key: str) -> Any:
    kinds = _alternatives(kind)
    if isinstance(value, list):
        return [_tidied_value(each, kind, key) for each in value]
    if isinstance(value, dict):
        if get_origin(kind) is dict:
            ours = key in ("topics", "sources.fields", "sources.constants", "sources.spellings")
            return _tidied(value, dict.fromkeys(map(str.lower, value)) if ours else {}, f"{key}.")
        return _tidied(value, next(filter(None, map(_keys, kinds)), {}), f"{key}.")
    if not isinstance(value, str):
        return value
    if key in ("rules", "sources.feed"):
        return value.strip().lower()
    choices = [word for each in kinds if get_origin(each) is Literal for word in get_args(each)]
    return next((word for word in choices if str(word).lower() == value.strip().lower()), value)
