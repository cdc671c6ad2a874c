"""Waiting for a condition rather than for a guessed length of time."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def wait_for(
    predicate: Callable[[], T | None], timeout: float = 30, what: str = "a condition"
) -> T:
    """Poll until the predicate gives a truthy value, and return it. Blocks the calling thread."""
    deadline = time.monotonic() + timeout
    while not (value := predicate()):
        if time.monotonic() >= deadline:
            raise TimeoutError(f"gave up after {timeout:g} s waiting for {what}")
        time.sleep(0.05)
    return value
