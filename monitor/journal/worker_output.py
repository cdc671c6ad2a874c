"""What a surveillance worker passes to the daemon, on the `worker_output` topic.

{"type": "finding", ...}                        a finding, with the Business Day it was `found_on`
{"type": "report", ...}                         an alert about the worker or its input
{"type": "event", "name": ..., "fields": {...}} market data that came on an activity topic, or a
                                                heartbeat that moves the event clock
"""

from collections.abc import Iterable
from dataclasses import asdict, is_dataclass
from functools import cache
from typing import Any, get_args

from pydantic import TypeAdapter, ValidationError

from monitor.engine.alerts.queue import SEVERITIES
from monitor.engine.context import Record
from monitor.engine.data.market import MarketData
from monitor.engine.policy import Policy
from monitor.feeds.decoder import rejected
from monitor.journal.chain import parse
from monitor.log.base import TopicPartition
from monitor.market.errors import InvalidInput
from monitor.market.events import DaemonAlert, Event, Heartbeat, VenueStatus, WorkerFinding
from monitor.market.fields import Fields, is_deeper
from monitor.market.origin import Origin
from monitor.market.times import ts_text

PASSED_ON = (*get_args(MarketData), VenueStatus, Heartbeat)
_BY_NAME = {each.__name__: each for each in PASSED_ON}
_MAX_DEPTH, _MAX_TEXT_CHARS = 10, 100_000
# What is published from a record repeats some of it, and must still fit into a record.
_MAX_BYTES = 200_000


def event_record(event: Any) -> Record:
    fields = asdict(event) if is_dataclass(type(event)) else event._asdict()
    return {"type": "event", "name": type(event).__name__, "fields": fields}


def worker_events(
    tp: TopicPartition, rows: Iterable[tuple[int, bytes]], policy: Policy
) -> Iterable[Event]:
    # Only the daemon's own worker passes on events, and with workers it has only mapped topics.
    has_mapped = any(source.feed == "activity" for source in policy.sources)
    takes_events = policy.surveillance.mode != "workers" or has_mapped
    for offset, value in rows:
        origin: Origin = tp.topic, tp.partition, offset, 0
        try:
            if len(value) > _MAX_BYTES:
                raise InvalidInput(f"it is longer than {_MAX_BYTES:,} bytes")
            record = parse(value) or {}
            if takes_events and record.get("type") == "event":
                yield _event(record, origin)
            else:
                yield _finding_or_alert(record, origin, policy)
        except InvalidInput as error:
            yield rejected(f"not a record of a surveillance worker: {error}", value, origin)


@cache
def _adapter(name: str) -> TypeAdapter[Event]:
    return TypeAdapter(_BY_NAME[name])


def _event(record: Record, origin: Origin) -> Event:
    try:
        return _adapter(record["name"]).validate_python(record["fields"] | {"origin": origin})
    except (KeyError, TypeError, ValidationError):
        raise InvalidInput("its event cannot be read") from None


def _finding_or_alert(record: Record, origin: Origin, policy: Policy) -> Event:
    fields, evidence = Fields(record, 0), record.get("evidence")
    is_finding = fields.choice("type", ("finding", "report")) == "finding"
    if not isinstance(evidence, dict) or is_deeper(record, _MAX_DEPTH):
        raise InvalidInput(f"evidence must be an object at most {_MAX_DEPTH} deep")
    alert = {
        "kind": fields.text("kind"),
        "severity": fields.choice("severity", SEVERITIES),
        "text": fields.text("text", _MAX_TEXT_CHARS),
    }
    if not is_finding:
        return DaemonAlert(alert["kind"], alert["severity"], alert["text"], evidence, origin)
    named = {name: fields.text(name) for name in ("id", "product", "citation", "rule_set")}
    finding: Record = {"type": "finding", "ts": ts_text(fields.time("ts")), **alert, **named}
    finding["evidence"] = evidence
    if fields.has("found_on") and policy.surveillance.mode == "background":
        finding["business_day"] = fields.date("found_on").isoformat()
    return WorkerFinding(finding, origin)
