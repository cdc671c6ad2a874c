"""Reads many times at once. Those of one minute differ only in a number of seconds."""

import re
from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any

import msgspec

from monitor.market.errors import InvalidInput
from monitor.market.times import MINUTE, SECOND

_MINUTE_AND_ZONE = re.compile(
    r"((?:\d{4}-\d\d-\d\d[T ]|\d{8}-)\d\d:\d\d:)\d\d(?:\.\d+)?(Z|[+-][\d:]{2,5}|)", re.ASCII
)
_SHORTEST_RUN, _SECONDS_CHARS = 4, len("59.123456789")
# JSON allows no leading zero, so 05.25 seconds are written 105.25e9. A float holds that exactly.
_LEAD = 100 * SECOND
_Led = Annotated[int, msgspec.Meta(ge=_LEAD, lt=_LEAD + MINUTE)]
_read_seconds = msgspec.json.Decoder(list[_Led], strict=False).decode
_read_counts = msgspec.json.Decoder(list[int]).decode


def read_times(values: list[Any], read_time: Callable[[Any], int], unit_ns: int) -> list[int]:
    """Each value's time in nanoseconds, or 0 where it must be left to `read_time`.

    A count is only multiplied by `unit_ns`, so the caller checks the range.
    """
    with suppress(IndexError, TypeError, ValueError, OverflowError, msgspec.DecodeError):
        if type(values[0]) is str and not values[0].isdigit():
            return _from_texts(values, read_time)
        counts = _read_counts(f"[{','.join(values)}]") if type(values[0]) is str else values
        if len(counts) == len(values) and type(sum(counts)) is int:
            return counts if unit_ns == 1 else [count * unit_ns for count in counts]
    return [0] * len(values)


def _from_texts(texts: list[str], read_time: Callable[[Any], int]) -> list[int]:
    times: list[int] = []
    while (start := len(times)) < len(texts):
        match = _MINUTE_AND_ZONE.fullmatch(texts[start])
        end = max(start + 1, bisect_left(texts, f"{match[1]}~", start)) if match else len(texts)
        if match and end - start >= _SHORTEST_RUN:
            with suppress(InvalidInput, msgspec.DecodeError):
                times += _within_minute(texts[start:end], match[1], match[2], read_time)
        times += [0] * (end - len(times))
    return times


def _within_minute(
    texts: list[str], minute: str, zone: str, read_time: Callable[[Any], int]
) -> list[int]:
    """Nothing, unless each text is `minute`, seconds with at most nine decimals, and `zone`."""
    joined, between = f"{zone},{','.join(texts)},{minute}", f"{zone},{minute}"
    numbers = joined.replace(between, "e9,1")
    replaced_all = len(joined) - len(numbers) == (len(texts) + 1) * (len(between) - len("e9,1"))
    if not replaced_all or max(map(len, texts)) > len(minute) + _SECONDS_CHARS + len(zone):
        return []
    led = _read_seconds(f"[{numbers[len('e9,') : -len(',1')]}]")
    start = read_time(f"{minute}00{zone}") - _LEAD
    return [start + each for each in led] if len(led) == len(texts) else []
