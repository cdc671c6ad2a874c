"""Paths into a JSON record, such as `book.bids[0].px` and `values[type=3].value`."""

import re
from typing import Any, NamedTuple

_NAME = r"[^.\[\]]+"
_PLACE, _PICK = r"\[(\d{1,4})\]", r"\[([^.\[\]=]+)=([^\[\]]+)\]"
_PATH = re.compile(rf"{_NAME}(?:\.{_NAME}|{_PLACE}|{_PICK})*")
_STEP = re.compile(rf"({_NAME})|{_PLACE}|{_PICK}")


class Pick(NamedTuple):
    """The first item of an array whose field `name` has this `spelling`."""

    name: str
    spelling: str | None


Step = str | int | Pick
Path = tuple[Step, ...]

# What `at` finds where the record lacks a name, and where an array lacks the item to pick.
NO_NAME, NO_ITEM = object(), object()


def parse_path(text: str) -> Path:
    if not _PATH.fullmatch(text):
        raise ValueError(f"{text!r} is no path such as book.bids[0].px or values[type=3].value")
    return tuple(
        name or (int(place) if place else Pick(key.strip(), spelling(wanted.strip(" \"'"))))
        for name, place, key, wanted in _STEP.findall(text)
    )


def picks(path: Path) -> bool:
    return any(isinstance(step, Pick) for step in path)


def at(value: Any, path: Path) -> Any:
    """What the path leads to. A null or too short an array on the way gives None."""
    for step in path:
        if isinstance(step, Pick):
            if not isinstance(value, list):
                return None if value is None else NO_NAME
            items = (each for each in value if isinstance(each, dict))
            value = next((e for e in items if spelling(e.get(step.name)) == step.spelling), NO_ITEM)
        elif isinstance(value, dict):
            value = value.get(str(step), NO_NAME)
        elif isinstance(value, list) and str(step).isdecimal() and int(step) < len(value):
            value = value[int(step)]
        else:
            return None
        if value is NO_NAME or value is NO_ITEM:
            break
    return value


def spelling(value: Any) -> str | None:
    """A value as a mapping matches it: TOML's keys are text, and a topic's codes may be numbers."""
    if not isinstance(value, str | int | float):
        return None
    return str(int(value) if type(value) is float and value.is_integer() else value).strip().lower()
