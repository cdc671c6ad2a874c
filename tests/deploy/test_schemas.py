"""The committed schemas against the types, and real messages against the schemas."""

import json
import re
from random import Random

from jsonschema import Draft7Validator

from deploy.schemas import inputs
from deploy.schemas.generate import FOLDER, generated, type_name
from monitor import Engine, read_event
from monitor.market.reading import EVENT_TYPES
from tests.engine.streams import market_value, stream


def validator(name):
    """Closed to unknown fields, so that one which the type lacks is found."""
    schema = json.loads((FOLDER / f"{name}.json").read_text())
    Draft7Validator.check_schema(schema)
    return Draft7Validator({**schema, "additionalProperties": False})


def test_the_committed_files_are_those_that_the_types_give():
    assert {path.name: path.read_text() for path in FOLDER.iterdir()} == generated()


def test_the_engines_records_fit():
    records = []
    for seed in range(6):
        policy, events = stream(seed)
        records += Engine(policy).apply_all(events)
    validators = {name: validator(name) for name in {record["type"] for record in records}}
    for record in records:
        validators[record["type"]].validate(record)
    assert len(validators) == 7


def test_a_misspelt_field_does_not_fit():
    policy, events = stream(0)
    decision = next(each for each in Engine(policy).apply_all(events) if "seq" in each)
    decision["untill"] = decision.pop("until")
    assert len(list(validator("decision").iter_errors(decision))) == 2


def test_every_event_type_is_described():
    assert {type_name(each) for kinds in inputs.BY_TOPIC.values() for each in kinds} == EVENT_TYPES


def test_the_manuals_events_and_generated_ones_fit_and_are_read():
    manual = "".join(path.read_text() for path in FOLDER.parent.glob("*.md"))
    values = [json.loads(line) for line in re.findall(r'^\{"type":"\w+","ts":.*\}$', manual, re.M)]
    random, ts = Random(0), 1449648000 * 10**9
    values += [{"ts": ts, **market_value(random, ts)} for _ in range(300)]
    for value in (each for each in values if each["type"] in EVENT_TYPES - {"heartbeat"}):
        validator(value["type"]).validate(value)
        read_event(value)
    assert len({each["type"] for each in values} & EVENT_TYPES) >= 15
