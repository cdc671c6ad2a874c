"""The API's bodies, as its OpenAPI description gives them. Times and prices are text."""

from typing import Any, Literal

import orjson
from fastapi import Response
from pydantic import BaseModel, ConfigDict, Field

from monitor.market.fields import MAX_NAME_CHARS
from monitor.web.access.passwords import MAX_CHARS

Object = dict[str, Any]

_PROBLEMS = {
    401: "No valid token or session",
    404: "There is no such thing",
    409: "It does not apply to this caller",
    413: "The body is too large",
    422: "The request cannot be read",
    429: "Too many requests; see Retry-After",
    503: "The log cannot be reached",
}


class Problem(BaseModel):
    detail: str


def problems(*statuses: int) -> dict[int | str, Object]:
    return {status: {"model": Problem, "description": _PROBLEMS[status]} for status in statuses}


def json_response(content: object, status: int = 200) -> Response:
    """Skips validation against the model, which would cost the engine's thread milliseconds."""
    return Response(orjson.dumps(content), status, media_type="application/json")


class Credentials(BaseModel):
    user: str = Field(max_length=MAX_NAME_CHARS)
    password: str = Field(max_length=MAX_CHARS)


class Session(BaseModel):
    user: str
    role: str
    by: str = Field(description="session, token or proxy")
    seconds_left: int | None = Field(description="Until the session or token ends, if it does")


class Command(BaseModel):
    """The action's arguments go beside these fields. The server sets user, role and ts."""

    model_config = ConfigDict(
        extra="allow",
        str_strip_whitespace=True,
        json_schema_extra={
            "examples": [{"id": "7f3a", "action": "resume", "product": "VX", "reason": "orderly"}]
        },
    )

    action: str = Field(min_length=1, max_length=MAX_NAME_CHARS)
    id: str | None = Field(
        None,
        min_length=1,
        max_length=MAX_NAME_CHARS,
        description="Yours to choose. A command sent again with its id is not applied again",
    )


class Outcome(BaseModel):
    id: str
    outcome: Literal["applied", "refused", "unknown"]
    message: str
    duplicate: bool = Field(False, description="This is the outcome of an earlier sending")


class Health(BaseModel):
    deciding: bool
    problem: str | None
    instance: str
    role: str
    active_instance: str | None
    clock: str
    commit: int
    label: str | None = Field(description="Set when the data is not a live market")
    throttled: bool = Field(description="Kafka is holding this client to its quota")
    unreadable_feeds: dict[str, str] = Field(description="Why each cannot be read")


class Hold(BaseModel):
    id: str = Field(description="The id of the decision that placed it")
    version: str = Field(description="Changes when it is extended. A command lists it in `holds`")
    rule: str
    since: str
    until: str | None
    awaiting_desk: bool
    citation: str
    reason: str


class Product(BaseModel):
    product: str
    state: Literal["trading", "halted", "closed"]
    halted: bool
    holds: list[Hold]
    period: Literal["regular", "extended", "closed"]
    fast_market: bool
    business_day: str
    rule_set: str
    blind: list[str] = Field(description="The rules that could halt it now, and lack the data to")


class Rule(BaseModel):
    rule: str
    citation: str
    armed: bool
    blind: bool = Field(description="It should be armed, and lacks data")
    lacks: str | None
    fired: bool = Field(description="It has fired today, so it can be voided")
    waived: bool
    why_not: str | None


class Board(BaseModel):
    now: str = Field(description="The engine's time")
    business_day: str
    rule_set: Object
    seq: int = Field(description="That of the latest decision")
    session: Object
    products: list[Product]
    rules: list[Rule]
    front_month: Object = Field(description="Its quote, triggers and the distances to them")
    emini: Object
    index: Object
    proposals: list[Object]
    feeds: list[Object]
    findings: Object = Field(description="How many have no disposition, by kind")
    handover: Object = Field(description="The notes for the next shift")
    suspect: list[Object] = Field(description="The latest values, where those are out of scale")
    blind_spells: list[Object] = Field(description="Today's. One that lasts has no `until`")
    voids: list[Object] = Field(description="The triggers that were voided today")
    no_market_events: int
    out_of_scale_events: int
    superseded_events: int
    desk_changes: list[Object] = Field(description="Set by the desk, for today and the next day")
    desk_prices: list[Object] = Field(description="Reference prices that the desk has entered")
    desk_reasonability: list[Object] = Field(description="The desk's amounts, if it has set any")
    open_alerts: int
    unacknowledged_alerts: int


class Status(BaseModel):
    health: Health
    board: Board | None = Field(description="Null until the engine's clock has started")


class Remark(BaseModel):
    user: str
    ts: str
    text: str


class Moment(BaseModel):
    ts: str
    change: str
    user: str | None
    text: str


class Alert(BaseModel):
    id: str
    ts: str
    last_ts: str
    kind: str
    severity: Literal["info", "warning", "critical"]
    text: str
    product: str | None
    citation: str | None
    evidence: Object
    next_step: str = Field(description="What the Help Desk should do about it")
    count: int
    flapping: bool = Field(description="Its cause keeps coming back, so repeats are only counted")
    timeline: list[Moment] = Field(description="The latest changes since `ts`, the oldest first")
    finding: bool
    open: bool = Field(description="It is active, unacknowledged or both")
    active: bool
    cleared_at: str | None
    acknowledged: Remark | None
    escalations: int
    shelved: Remark | None
    shelved_until: str | None
    disposition: Remark | None
    notes: list[Remark]


class Alerts(BaseModel):
    alerts: list[Alert] = Field(description="The most important first")


class History(BaseModel):
    day: str
    records: list[Object] = Field(description="As they are in the log, the newest first")
    next: str | None = Field(description="Give it as `before` to get the next page")
    omitted: int = Field(description="Older records of a flood, which were not searched")
    earliest_day: str = Field(description="How far back the search has come")
    open_findings: list[str] = Field(description="The ids of those here that await a disposition")


class Chart(BaseModel):
    day: str
    samples: list[Object] = Field(description="At most one a minute, the oldest first")
    halts: list[Object] = Field(description="VX's holds that were lifted on this day")
    standing: list[Object] = Field(description="Those placed on this day and not lifted on it")
