"""What the engine remembers for the Help Desk. It is part of `State`, and the same rules apply."""

from dataclasses import dataclass, field
from typing import Any

from monitor.engine.memo import Memoised
from monitor.market.times import NEVER


@dataclass(frozen=True)
class Remark:
    """Who did something, when, and what they said."""

    user: str
    ts: int
    text: str = ""


@dataclass(frozen=True)
class Moment:
    """One line of an alert's timeline."""

    ts: int
    change: str
    user: str | None = None
    text: str = ""


@dataclass
class Alert(Memoised):
    id: str
    key: str
    kind: str
    severity: str
    text: str
    citation: str | None
    product: str | None
    evidence: dict[str, Any]
    ts: int
    last_ts: int
    active: bool
    finding: bool = False
    count: int = 1
    cleared_at: int | None = None
    acknowledged: Remark | None = None
    shelved: Remark | None = None
    shelved_until: int | None = None
    disposition: Remark | None = None
    notes: tuple[Remark, ...] = ()
    escalations: int = 0
    # Unlike the count, this outlasts a withdrawn acknowledgement.
    escalated: bool = False
    repeats: int = 0
    next_repeat: int = NEVER
    # The latest changes since it was raised.
    timeline: tuple[Moment, ...] = ()
    flapping: bool = False

    @property
    def is_open(self) -> bool:
        """It stays on screen until it is both over and seen."""
        return self.active or self.acknowledged is None


@dataclass
class OpenFindings:
    """The findings of one kind that have no disposition."""

    # The Business Day on which the first of them was found.
    since: str
    # An ordered set, the oldest first.
    ids: dict[str, None] = field(default_factory=dict)
    # Older ones, whose ids are only in the log.
    unlisted: int = 0

    @property
    def count(self) -> int:
        return len(self.ids) + self.unlisted


@dataclass
class FindingsState:
    open: dict[str, OpenFindings] = field(default_factory=dict)
    # The ids of the latest to get a disposition, which can still be changed.
    disposed: dict[str, None] = field(default_factory=dict)
    # False in a checkpoint from before findings were counted.
    is_counted: bool = False


@dataclass
class Handover:
    """Notes for the next shift, by id, and the last time that a shift took notes over."""

    pinned: dict[str, Remark] = field(default_factory=dict)
    notes_pinned: int = 0
    taken_over: Remark | None = None
    taken: dict[str, Remark] = field(default_factory=dict)
