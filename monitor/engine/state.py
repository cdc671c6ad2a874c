"""Everything the engine remembers. A checkpoint holds exactly this.

A new field needs a default. Any other change needs a step in `journal/migrations.py`.
"""

import datetime
from dataclasses import dataclass, field
from typing import Any

from monitor.engine.alert_state import Alert, FindingsState, Handover
from monitor.engine.memo import Memoised
from monitor.engine.surveillance_state import SurveillanceState
from monitor.market.calendar import Period
from monitor.market.events import (
    DaemonAlert,
    EminiLimits,
    EminiPrimary,
    Index,
    IndexClose,
    Levels,
    MwcbLevels,
    Quote,
    Settlement,
)
from monitor.market.prices import Price


@dataclass(frozen=True)
class Trigger:
    """Why a hold is called for. `ts` is the stamp of the event that caused it."""

    rule: str
    ts: int
    reason: str
    evidence: dict[str, Any]


@dataclass
class Hold(Memoised):
    id: str
    product: str
    trigger: Trigger
    since: int
    until: int | None
    # The end that the rule itself gave. Lifting a 417A hold before it takes a director.
    rule_until: int | None
    ending: str
    awaiting_desk: bool = False
    lifted_at: int | None = None

    @property
    def rule(self) -> str:
        return self.trigger.rule


@dataclass
class Proposal:
    trigger: Trigger
    deadline: int
    hold_ns: int | None


@dataclass
class EminiReading:
    ts: int
    state: str
    evidence: dict[str, Any]


@dataclass
class Emini:
    """Keys are symbols, or "primary" for what came without one."""

    readings: dict[str, EminiReading] = field(default_factory=dict)
    limits: dict[str, EminiLimits] = field(default_factory=dict)
    # The contracts whose last quote stood at a limit.
    quoted_at_limit: list[str] = field(default_factory=list)
    named_primary: EminiPrimary | None = None
    sends_states: bool = False
    # How the present limit state was met: "" (not yet), "waived", "alerted" or "triggered".
    answer: str = ""
    # When that was. An ETH period that opens later is a new trigger.
    answered_period: int = 0


@dataclass
class Day:
    """What lapses with the Business Day."""

    date: datetime.date
    price_moves_used: int = 0
    price_move_off_at: int | None = None
    deepest_level: int = 0
    waived: list[str] = field(default_factory=list)
    thresholds: tuple[Price, Price] | None = None
    levels: Levels | None = None
    hours: tuple[Period, ...] | None = None
    fast_markets: list[str] = field(default_factory=list)
    # Alerts that are given once a day.
    alerted: dict[str, bool] = field(default_factory=dict)


@dataclass
class Burst:
    count: int
    last_ts: int


@dataclass
class State:
    now: int = 0
    # The next instant at which the clock alone may bring something.
    due: int = 0
    started_at: int | None = None
    # Missing reference data is not reported before this: it may be next in the input.
    grace_ends_at: int = 0
    day: Day = field(default_factory=lambda: Day(datetime.date.min))
    seq: int = 0

    quotes: dict[str, Quote] = field(default_factory=dict)
    # What partial feeds have sent: by symbol and field, the stamp and the value.
    partial_books: dict[str, dict[str, tuple[int, int]]] = field(default_factory=dict)
    index: Index | None = None
    emini: Emini = field(default_factory=Emini)
    settlements: dict[datetime.date, dict[str, Settlement]] = field(default_factory=dict)
    closes: dict[datetime.date, IndexClose] = field(default_factory=dict)
    levels: dict[datetime.date, MwcbLevels] = field(default_factory=dict)

    holds: list[Hold] = field(default_factory=list)
    lifted: list[Hold] = field(default_factory=list)
    proposals: list[Proposal] = field(default_factory=list)
    vx_resumed_at: int = 0

    alerts: dict[str, Alert] = field(default_factory=dict)
    findings: FindingsState = field(default_factory=FindingsState)
    handover: Handover = field(default_factory=Handover)
    # The last instant at which alerts were at risk of sharing an id, and how many were.
    crowded: Burst = field(default_factory=lambda: Burst(0, 0))
    early_alerts: list[DaemonAlert] = field(default_factory=list)
    bursts: dict[str, Burst] = field(default_factory=dict)
    rejections_end_at: int | None = None
    missing: list[str] = field(default_factory=list)
    feeds_seen: dict[str, int] = field(default_factory=dict)
    stale_feeds: list[str] = field(default_factory=list)
    sample_due: int | None = None
    superseded: int = 0
    # The outcome of recent commands by user and id, so that a retry is not applied twice.
    commands: dict[str, tuple[bool, str]] = field(default_factory=dict)

    surveillance: SurveillanceState = field(default_factory=SurveillanceState)
