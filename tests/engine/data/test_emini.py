"""The E-mini's limits, its pauses, and when its rule can see."""

import csv
from datetime import date

import pytest

from monitor.engine.data.emini_limits import limits_from, overnight_terms
from monitor.market.prices import parse_price
from tests.timeline import Timeline


@pytest.fixture
def day():
    return Timeline("2015-12-08")


def limits(day, when="eve 15:20", **fields):
    day.send(when, "emini_limits", **{"low": 1900, "high": 2100, **fields})
    return day


def missing(day):
    alerts = day.alerts("missing_reference")
    return [day.when(each) for each in alerts if each["evidence"]["rule"] == "emini_limit"]


def test_the_formula_gives_each_limit_that_cme_published(sample_data):
    with (sample_data / "cme_es_published_limits.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        fixing, close = parse_price(row["reference"]), parse_price(row["prior_spx_close"])
        percent, step = overnight_terms(date.fromisoformat(row["trade_date"]))
        assert (percent, step) == (int(row["overnight_pct"]), parse_price(row["step"]))
        if row["overnight_low"]:
            published = parse_price(row["overnight_low"]), parse_price(row["overnight_high"])
            assert limits_from(fixing, close, percent, step) == published
        for fall in (7, 13, 20):
            assert limits_from(fixing, close, fall, step).low == parse_price(row[f"limit_{fall}"])
    assert len(rows) == 7


@pytest.mark.parametrize(
    ("business_day", "fixed", "low"),
    [("2020-10-09", "2020-10-08", 2850), ("2020-10-12", "2020-10-09", 2790.25)],
)
def test_limits_come_from_the_fixing_where_none_are_sent(business_day, fixed, low):
    day = Timeline(business_day)
    day.send("00:30", "emini_fixing", date=fixed, price=3000.3)
    day.close("00:31", 3001).quote("01:00", None, low + 0.25, "ESZ0")
    day.quote("01:01", None, low, "ESZ0")
    assert day.decisions() == ["01:01 halt emini_limit"]
    assert day.of("decision")[0]["evidence"]["limits_source"] == "fixing"


def test_a_close_out_of_scale_with_the_fixing_gives_no_limits(day):
    day.send("00:30", "emini_fixing", date="2015-12-07", price=2000)
    day.close("00:31", 20000).quote("00:31", 1999, 2000, "ESZ5")
    assert missing(day) == ["00:31"]


@pytest.mark.parametrize(("when", "halts"), [("eve 14:59:59", False), ("eve 15:00", True)])
def test_limits_count_from_the_stock_markets_close(day, when, halts):
    limits(day, when).quote("01:00", None, 1900, "ESZ5")
    assert bool(day.decisions()) == halts


def test_older_limits_never_replace_newer(day):
    limits(limits(day), "eve 15:10", low=1950).quote("01:00", None, 1950, "ESZ5")
    assert day.decisions() == []


def test_the_nights_limits_are_none_in_the_afternoon_and_the_desk_hears_once_it_matters():
    day = limits(Timeline("2022-10-05", alerts={"stale_emini_seconds": 0}), "eve 17:00")
    for when, ask in (("eve 17:00", 2000), ("15:10", 1950), ("15:11", 1951), ("15:20", 1900)):
        day.quote(when, ask - 0.25, ask, "ESZ2")
    assert (day.decisions(), missing(day)) == ([], ["15:20"])
    assert limits(day, "15:21").decisions() == ["15:21 halt emini_limit"]


@pytest.mark.parametrize(("state", "halts"), [("limit_bid", False), ("limit_halt", True)])
def test_a_later_days_limits_end_a_state_but_not_a_stop(day, state, halts):
    day.emini("eve 14:00", state)
    assert bool(limits(day).until("01:00").decisions()) == halts


def test_a_state_with_no_symbol_ends_when_the_primary_changes(day):
    day.emini("01:00", "limit_offered")
    day.send("02:00", "emini_primary", symbol="ESH6")
    assert day.decisions() == ["01:00 halt emini_limit", "02:00 resume emini_limit"]


def test_a_repeated_pause_does_not_restart_its_clock(day):
    for when in ("01:00", "01:00:20", "01:00:40"):
        day.emini(when, "paused")
    assert day.decisions() == ["01:00:30 halt emini_limit"]
    assert len(day.alerts("emini_paused")) == 1


def test_a_pause_with_the_book_at_a_limit_is_a_limit_halt(day):
    limits(day).emini("01:00", "paused")
    day.quote("01:00:05", None, 1900, "ESZ5")
    day.quote("01:00:06", 1950, 1951, "ESZ5")
    assert day.decisions() == ["01:00:05 halt emini_limit"]


def test_a_book_that_was_at_its_limit_before_a_pause_is_still_there_after_it(day):
    limits(day).quote("01:00", None, 1900, "ESZ5")
    day.emini("01:01", "paused")
    day.emini("01:03", "normal")
    day.quote("01:04", 1950, 1951, "ESZ5")
    assert day.decisions() == ["01:00 halt emini_limit", "01:04 resume emini_limit"]


def test_a_pause_ends_no_halt(day):
    day.emini("01:00", "limit_offered")
    day.emini("01:01", "paused")
    assert day.until("01:05").decisions() == ["01:00 halt emini_limit"]


def test_a_night_with_no_data_is_alerted_once_unless_the_rule_is_waived(day):
    assert missing(day.until("eve 15:20").until("08:00")) == ["eve 15:32"]
    waived = Timeline("2015-12-08")
    waived.command("eve 15:20", "waive", rule="emini_limit")
    assert missing(waived.until("08:00")) == []


@pytest.mark.parametrize(("states", "sees"), [(["normal"], True), (["paused", "normal"], False)])
def test_a_heartbeat_gives_sight_only_from_a_feed_that_tells_of_limit_states(day, states, sees):
    for state in states:
        day.emini("eve 14:00", state)
    day.send("eve 15:31", "heartbeat", feed="emini")
    assert missing(day.until("eve 15:32:30")) == ([] if sees else ["eve 15:32"])


def test_the_feed_is_watched_during_a_halt(day):
    limits(day).quote("eve 15:30", None, 1900, "ESZ5")
    [stale] = day.until("eve 15:40").alerts("stale_feed")
    assert (stale["evidence"]["feed"], stale["severity"]) == ("emini", "critical")


@pytest.mark.parametrize(
    ("date", "severity"), [("2015-12-09", "warning"), ("2015-12-10", "critical")]
)
def test_another_contract_is_critical_in_the_week_of_a_roll(date, severity):
    day = Timeline(date)
    day.emini("01:00", "limit_offered", "ESH6")
    assert [each["severity"] for each in day.alerts("other_emini_limit")] == [severity]
