"""What the process that archives tells the daemon, as one JSON object a line."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from pydantic import TypeAdapter


@dataclass(frozen=True)
class Progress:
    """A line for the daemon's log."""

    text: str
    type: Literal["progress"] = "progress"


@dataclass(frozen=True)
class DayFailed:
    """A day does not verify. Trying again would not help, so later days go ahead."""

    text: str
    type: Literal["day_failed"] = "day_failed"


@dataclass(frozen=True)
class Finished:
    archived_through: date
    # When a day last failed to verify, in seconds since the epoch.
    failed_at: float
    # What stopped the work short. It is worth trying again.
    error: str | None
    # Which input may be deleted before it is archived.
    risk: str | None


Outcome = Progress | DayFailed | Finished
OUTCOME = TypeAdapter[Outcome](Outcome)
