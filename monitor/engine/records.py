"""The records that the engine makes, in their published form.

They are typed dictionaries, so that a misspelt key is a type error and the JSON Schemas come from
the same source. Times are RFC 3339 text in UTC, and prices are text. Fields are only ever added.
"""

from collections.abc import Mapping
from typing import Any, Literal, NotRequired, TypeGuard

# pydantic, which writes the schemas, cannot read Python 3.11's own TypedDict.
from typing_extensions import TypedDict

# The facts behind a record. They differ from rule to rule.
Evidence = dict[str, Any]
DecisionAction = Literal["halt", "release", "resume", "extend"]


class Chained(TypedDict):
    """What all records share that go into the audit trail."""

    ts: str
    business_day: str
    rule_set: str
    # The daemon adds these when it publishes the record.
    published_at: NotRequired[str]
    commit: NotRequired[int]
    prev_hash: NotRequired[str | None]
    hash: NotRequired[str]


class Decision(Chained):
    """A hold on one product was placed, lifted or extended."""

    type: Literal["decision"]
    id: str
    seq: int
    action: DecisionAction
    product: str
    rule: str
    until: str | None
    citation: str
    reason: str
    evidence: Evidence
    voided: NotRequired[bool]
    late: NotRequired[bool]


class AlertRecord(Chained):
    """Something that the Help Desk should know."""

    type: Literal["alert"]
    id: str
    kind: str
    severity: str
    text: str
    product: str | None
    citation: str | None
    active: bool
    evidence: Evidence
    # The id in the queue. It differs from `id` in a repeat, an escalation or a reminder.
    incident: NotRequired[str]
    # How many times the cause has come in this incident.
    count: NotRequired[int]
    # A quick repeat, of which a person need not be told.
    folded: NotRequired[bool]
    next_step: NotRequired[str]


class AlertUpdate(Chained):
    """An alert was acknowledged, cleared, shelved or otherwise changed."""

    type: Literal["alert_update"]
    id: str
    alert: str
    change: str
    user: str | None
    note: str | None
    kind: NotRequired[str]
    severity: NotRequired[str]
    product: NotRequired[str | None]
    text: NotRequired[str]
    count: NotRequired[int]
    open_seconds: NotRequired[float]
    escalated: NotRequired[bool]
    # Where `alert` is "all:<kind>", the ids of the findings that took the disposition.
    findings: NotRequired[list[str]]


class Finding(Chained):
    """An order, trade or position that surveillance flagged."""

    type: Literal["finding"]
    id: str
    kind: str
    severity: str
    text: str
    product: str
    citation: str
    evidence: Evidence


class CommandResult(Chained):
    """What came of a Help Desk command."""

    type: Literal["command_result"]
    id: str
    command: str | None
    applied: bool
    duplicate: bool
    message: str
    user: str
    role: str
    action: str
    reason: Any
    arguments: dict[str, Any]
    origin: dict[str, Any] | None


class Sample(Chained):
    """The market against its thresholds, once a minute."""

    type: Literal["sample"]
    id: str
    symbol: str
    bid: str | None
    ask: str | None
    settlement: str | None
    thresholds: list[str]
    index: str | None
    levels: list[str]


class BlindSpell(Chained):
    """A rule went blind, or with `blind` false, the spell that began at `since` ended."""

    type: Literal["blind_spell"]
    id: str
    rule: str
    blind: bool
    since: str
    lacks: str
    why: str
    # Whether the rule has had any market data in its hours that day.
    had_data: bool


class RejectedRecord(TypedDict):
    """Input that was refused."""

    type: Literal["rejected"]
    ts: str | None
    origin: dict[str, Any] | None
    reason: str
    raw: str
    # How many refusals before this one were counted and not written.
    omitted: NotRequired[int]
    published_at: NotRequired[str]
    commit: NotRequired[int]


class HoldStatus(TypedDict):
    id: str
    # Changes when the hold is extended. A command lists these as the `holds` that its author saw.
    version: str
    rule: str
    since: str
    until: str | None
    awaiting_desk: bool
    citation: str
    reason: str


class ProductStatus(TypedDict):
    product: str
    state: Literal["trading", "halted", "closed"]
    halted: bool
    holds: list[HoldStatus]
    period: str
    fast_market: bool
    business_day: str
    rule_set: str
    # The rules that could halt the product now, and lack the data to.
    blind: list[str]


class Status(ProductStatus):
    """A product's present state. `seq` is that of the last decision."""

    type: Literal["status"]
    ts: str
    seq: int


Output = (
    Decision
    | AlertRecord
    | AlertUpdate
    | Finding
    | CommandResult
    | Sample
    | BlindSpell
    | RejectedRecord
)


def is_decision(record: Mapping[str, Any]) -> TypeGuard[Decision]:
    return record.get("type") == "decision"


def is_alert(record: Mapping[str, Any]) -> TypeGuard[AlertRecord]:
    return record.get("type") == "alert"


def is_blind_spell(record: Mapping[str, Any]) -> TypeGuard[BlindSpell]:
    return record.get("type") == "blind_spell"
