"""Orders, trades, positions, openings and allocations."""

from collections.abc import Callable

from monitor.market.events import Activity
from monitor.market.fields import Fields
from monitor.market.origin import Origin

ACTIVITY_READERS: dict[str, Callable[[Fields, Origin], Activity]] = {}


def partition_key(activity: Activity) -> str:
    """The record key that keeps together what one surveillance worker must see."""
    raise NotImplementedError
