"""Everything the engine remembers. A checkpoint holds exactly this.

A new field needs a default. Any other change needs a step in `journal/migrations.py`.
"""

import datetime
from dataclasses import dataclass, field
from typing import Any

from monitor.engine.alert_state import Alert, FindingsState, Handover
from monitor.engine.memo import Memoised
from monitor.engine.rulesets import EMINI_LIMIT, LEVELS, PRICE_MOVES
from monitor.engine.surveillance_policy import Bands
from monitor.engine.surveillance_state import SurveillanceState
from monitor.market.calendar import Period
from monitor.market.events import (
    DaemonAlert,
    EminiFixing,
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
    # Its last extension or renewal: the id that then stood for it, when that was, and by whom.
    version: str = ""
    changed_at: int = 0
    changed_by: str = ""

    @property
    def rule(self) -> str:
        return self.trigger.rule


@dataclass
class Proposal:
    trigger: Trigger
    deadline: int
    hold_ns: int | None


@dataclass(frozen=True)
class LoneTick:
    """An index value that waits to be confirmed. `fell_from` is the value that it is far below."""

    index: Index
    fell_from: Price
    deadline: int


@dataclass
class EminiReading:
    ts: int
    state: str
    evidence: dict[str, Any]
    # Worked out from a quote and its limits, and not sent by the feed.
    from_book: bool = False
    # Sent without a symbol, for whichever contract was then the primary.
    unnamed: bool = False
    # For a stop that the feed sent as `paused`, the state before it.
    paused_in: str | None = None


@dataclass
class Emini:
    """The keys are symbols."""

    readings: dict[str, EminiReading] = field(default_factory=dict)
    # The stamp of the latest state that the feed sent.
    sent_at: dict[str, int] = field(default_factory=dict)
    limits: dict[str, EminiLimits] = field(default_factory=dict)
    fixings: dict[datetime.date, dict[str, EminiFixing]] = field(default_factory=dict)
    # The contracts whose last quote stood at a limit.
    quoted_at_limit: list[str] = field(default_factory=list)
    named_primary: EminiPrimary | None = None
    named_before: EminiPrimary | None = None
    # A feed that only ever starts and ends pauses does not tell of limit states.
    sends_states: bool = False
    heartbeat_at: int = 0
    # How the present limit state was met, if it has been.
    answer: str = ""
    # When that was. An ETH period that opens later is a new trigger.
    answered_period: int = 0


@dataclass
class Firing:
    """A trigger that a rule acted on, and so used something up. A void removes it."""

    rule: str
    ts: int
    acted_at: int
    # When an E-mini limit state ended, or the desk cut a Rule 417A hold short.
    ended_at: int | None = None


@dataclass(frozen=True)
class Earlier:
    """How things stood until a change stamped `until`, for events that arrive after it."""

    until: int
    thresholds: tuple[Price, Price] | None
    waived: tuple[str, ...]
    settlement: Settlement | None
    levels: Levels | None
    emini_limits: tuple[Price, Price] | None = None


@dataclass(frozen=True)
class Void:
    rule: str
    ts: int
    user: str
    reason: str


@dataclass(frozen=True)
class Spell:
    """A time for which a rule was blind."""

    rule: str
    lacks: str
    why: str
    since: int
    until: int | None = None


@dataclass
class Day:
    """What lapses with the Business Day."""

    date: datetime.date
    firings: list[Firing] = field(default_factory=list)
    voids: list[Void] = field(default_factory=list)
    waived: list[str] = field(default_factory=list)
    thresholds: tuple[Price, Price] | None = None
    levels: Levels | None = None
    # The lower and upper price limit as percentages of the settlement. (0, 0) drops them.
    price_limits: tuple[int, int] | None = None
    hours: tuple[Period, ...] | None = None
    # The price reasonability amounts, where the desk set them before the day began.
    opening_bands: Bands | None = None
    fast_markets: list[str] = field(default_factory=list)
    earlier: list[Earlier] = field(default_factory=list)
    # The highest bids, lowest offers and lowest index values, for a corrected reference to judge.
    extremes: dict[str, Quote] = field(default_factory=dict)
    index_lows: dict[str, Index] = field(default_factory=dict)
    # The same while a firing has turned the price-move rule off, and the last trigger of each
    # level that was used up. They matter if that firing is voided.
    masked_quotes: dict[str, Quote] = field(default_factory=dict)
    masked_levels: dict[str, Trigger] = field(default_factory=dict)
    # The last quote that reached a threshold while VX was halted or the rule waived.
    passed_over: Quote | None = None
    # The E-mini has reached last night's limits in the afternoon, so today's are needed.
    needs_new_limits: bool = False
    spells: list[Spell] = field(default_factory=list)
    # Alerts that are given once a day.
    alerted: dict[str, bool] = field(default_factory=dict)

    def fired(self, *rules: str) -> list[Firing]:
        return [firing for firing in self.firings if firing.rule in rules]

    @property
    def next_price_move(self) -> str | None:
        return next((rule for rule in PRICE_MOVES if not self.fired(rule)), None)

    @property
    def deepest_level(self) -> int:
        return max((LEVELS.index(firing.rule) + 1 for firing in self.fired(*LEVELS)), default=0)

    @property
    def emini_limit_at(self) -> int | None:
        """When the primary E-mini was first in a limit state in the day's ETH."""
        return min((firing.ts for firing in self.fired(EMINI_LIMIT)), default=None)

    def voided_at(self, *rules: str) -> int:
        """Only data stamped after this can fire these rules."""
        return max((void.ts for void in self.voids if void.rule in rules), default=0)

    def earlier_at(self, ts: int) -> Earlier | None:
        return next((each for each in self.earlier if ts < each.until), None)

    def is_waived(self, rule_family: str, ts: int) -> bool:
        return rule_family in (self.earlier_at(ts) or self).waived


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

    day_before: Day | None = None
    # Only what the desk has set in advance.
    next_day: Day | None = None

    quotes: dict[str, Quote] = field(default_factory=dict)
    # What partial feeds have sent: by symbol and field, the stamp and the value.
    partial_books: dict[str, dict[str, tuple[int, int]]] = field(default_factory=dict)
    # By symbol, the last midpoint of an RTH that is over, or whose book has since lost a side.
    midpoints: dict[str, tuple[datetime.date, Price]] = field(default_factory=dict)
    # Each time that the venue started or stopped trading VX, oldest first.
    vx_trading: list[tuple[int, bool]] = field(default_factory=list)
    index: Index | None = None
    # The last minute's values in order, and the last value of an earlier date.
    recent_index: list[tuple[int, Price]] = field(default_factory=list)
    closing_index: Index | None = None
    lone_tick: LoneTick | None = None
    # The latest values, where those are out of scale.
    suspect_quotes: dict[str, Quote] = field(default_factory=dict)
    suspect_index: Index | None = None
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
    # The severity with which each stale feed has been alerted.
    stale_alerts: dict[str, str] = field(default_factory=dict)
    # Why the daemon cannot read a feed.
    outages: dict[str, str] = field(default_factory=dict)
    blind: dict[str, Spell] = field(default_factory=dict)
    # The last Business Day on which each rule had market data in its hours.
    judged: dict[str, datetime.date] = field(default_factory=dict)
    sample_due: int | None = None
    superseded: int = 0
    no_market: int = 0
    out_of_scale: int = 0
    # The outcome of recent commands by user and id, so that a retry is not applied twice.
    commands: dict[str, tuple[bool, str]] = field(default_factory=dict)

    surveillance: SurveillanceState = field(default_factory=SurveillanceState)
