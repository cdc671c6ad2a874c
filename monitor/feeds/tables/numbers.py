"""Numbers with a decimal point or a decimal comma, and perhaps a mark between thousands."""

import re
import struct
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

from monitor.market.errors import InvalidInput, shown
from monitor.market.stamps import Ambiguous

POINT, COMMA = ".", ","

_DECORATION = str.maketrans({"\u2212": "-"} | dict.fromkeys("$"))
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([{other}'\u2019 \xa0\u202f]\d{{3}})+)"
        rf"(\{mark}\d*)?([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in ((POINT, COMMA), (COMMA, POINT))
}
_TO_PLAIN = {
    mark: str.maketrans(dict.fromkeys(".,'\u2019 \xa0\u202f") | {mark: POINT})
    for mark in (POINT, COMMA)
}


def _marks_that_fit(text: str) -> list[str]:
    text = text.translate(_DECORATION).strip()
    return [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text)]


def is_number(text: str) -> bool:
    return any(map(str.isdigit, text)) and bool(_marks_that_fit(text))


def is_whole_thousands(text: str, mark: str) -> bool:
    """As 17.125 would be, in a file of decimal commas."""
    return mark not in text and bool(_EITHER.fullmatch(text))


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of most of the numbers that can be read only one way."""
    marks = [fit[0] for cell in cells if len(fit := _marks_that_fit(cell)) == 1]
    return max((POINT, COMMA), key=marks.count) if marks else None


def plain_number(text: str, mark: str | None, name: str) -> str:
    """With a decimal point and nothing else. What is no number is left for the decoder."""
    fit = _marks_that_fit(text)
    if not fit:
        return text
    text = text.translate(_DECORATION).strip()
    if mark is None and _EITHER.fullmatch(text):
        raise Ambiguous(f"the mark in {name} {shown(text)} may be decimal or thousands", "decimal")
    if mark and mark not in fit:
        raise InvalidInput(
            f"{name} {shown(text)} does not use the file's decimal mark {mark!r} (see --decimal)"
        )
    return text.translate(_TO_PLAIN[mark or fit[0]])


@lru_cache(maxsize=8192)
def rough_number(text: str, mark: str | None) -> float | None:
    """Good for its size. It never asks which mark is meant."""
    if not is_number(text):
        return None
    fit = _marks_that_fit(text)
    with suppress(ValueError):
        number = float(plain_number(text, mark if mark in fit else fit[0], ""))
        return number if abs(number) < 1e30 else None
    return None


def without_float_noise(text: str) -> str:
    """Yahoo and others keep 2972.37 in a four-byte float, and print it as 2972.370117."""
    if len(text.partition(POINT)[2]) > 4:
        with suppress(ValueError, OverflowError):
            for decimals in (2, 3, 4):
                short = round(float(text), decimals)
                if struct.pack("f", short) == struct.pack("f", float(text)):
                    return str(short)
    return text
