"""How to read a topic that does not speak the published format."""

from dataclasses import dataclass
from typing import Any

from monitor.market.section import Section


@dataclass(frozen=True)
class Source(Section):
    topic: str
    feed: str = "vx"

    def translate(self, value: Any) -> dict[str, Any] | None:
        """One of the topic's objects in the published format, or None to pass it over."""
        raise NotImplementedError
