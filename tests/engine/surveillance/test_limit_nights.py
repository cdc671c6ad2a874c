"""Three nights of March 2020 on which the E-mini was at its limit and VX really traded."""

import csv
from datetime import date
from itertools import groupby

import pytest

from monitor.engine.core import Engine
from monitor.engine.policy import Policy
from monitor.market.reading import read_event

EMINIS = {"20200300": "ESH0", "20200600": "ESM0"}


@pytest.fixture(params=range(3))
def rows(request, sample_data):
    text = (sample_data / "vx_es_hourly_limit_nights_2020-03.csv").read_text()
    nights = groupby(csv.DictReader(text.splitlines()), lambda row: row["source_stamp"][:10])
    return [list(rows) for _, rows in nights][request.param]


def replayed(rows, rules, with_quotes):
    """The data has no settlement and no limit: the first VX and lowest E-mini prices stand in."""
    engine = Engine(Policy(rules=rules))
    first, last = rows[0], rows[-1]
    vx, emini = {"symbol": "VX/J0"}, {"symbol": EMINIS[last["es_contract"]]}
    calendar, day = engine.context.calendar, date.fromisoformat(first["source_stamp"][:10])
    settled = {"date": str(calendar.previous_business_day(day)), "price": first["vx_price"]}
    low = min(float(row["es_price"]) for row in rows if row["es_price"])
    events = [(first, "settlement", vx | settled), (first, "emini_limits", emini | {"low": low})]
    for row in rows:
        price = row["vx_price"]
        events += [(row, "quote", emini | {"ask": row["es_price"]})] * bool(row["es_price"])
        events += [(row, "quote", vx | {"bid": price, "ask": price})] * with_quotes
        events.append((row, "trade", vx | {"price": price}))
    records = engine.apply_all(
        read_event({"type": type, "ts": row["source_stamp"] + "Z", **fields})
        for row, type, fields in events
    )
    return [(each["type"], each.get("kind") or each.get("rule")) for each in records]


@pytest.mark.parametrize("with_quotes", [False, True])
@pytest.mark.parametrize("rules", ["cfe-2022", "cfe-2026"])
def test_the_later_rules_alert_and_neither_halt_nor_flag(rows, rules, with_quotes):
    records = replayed(rows, rules, with_quotes)
    assert records.count(("alert", "emini_limit")) == 1
    assert not {type for type, _ in records} & {"decision", "finding", "rejected"}


def test_the_rules_of_2015_would_have_halted_those_trades(rows):
    records = replayed(rows, "cfe-2015", with_quotes=True)
    assert {("decision", "emini_limit"), ("finding", "trade_while_halted")} <= set(records)
