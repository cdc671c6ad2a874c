"""Times and dates as other programs spell them."""

from dataclasses import dataclass
from datetime import tzinfo


@dataclass(frozen=True)
class StampStyle:
    """What a stamp may leave unsaid."""

    zone: tzinfo | None = None
    unit: str | None = None
    date_order: str | None = None
    repeated_hour: str | None = None
