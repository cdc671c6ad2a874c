"""From a connection's records to events, with no socket."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from prometheus_client import CollectorRegistry

from monitor.config import ConfigError
from monitor.daemon.bridge import replay_order
from monitor.daemon.bridge.cursor import Place, cursor_message, read_cursor
from monitor.daemon.bridge.datasets import DATASETS, SCHEMA_OF
from monitor.daemon.bridge.metrics import BridgeMetrics
from monitor.daemon.bridge.stream import Stream
from monitor.engine.policy import Policy
from monitor.market.times import DAY, HOUR, MINUTE, SECOND
from tests.daemon.bridge import night
from tests.daemon.bridge.gateway import heartbeat, mapping, replay_completed
from tests.daemon.bridge.night import CFE, CME, HIGH, LOW, OPEN, at, book, statistic, status

NOW = OPEN + 30 * DAY


def stream_of(dataset, cursor, since=OPEN, now=NOW):
    metrics = BridgeMetrics(CollectorRegistry(), DATASETS.values())
    stream = Stream(DATASETS[dataset], cursor, Policy(), metrics, now, since)
    stream.take([mapping(number, name) for name, number in night.NAMES[dataset].items()], now)
    return stream


def replay(stream, tape, order=reversed):
    records = []
    for schema, start in order(stream.starts().items()):
        records += [r for r in tape if SCHEMA_OF[type(r)] == schema and r.ts_event >= start]
        records.append(replay_completed(schema))
    return records


def run(dataset, tape, cursor=None, **when):
    stream = stream_of(dataset, {} if cursor is None else cursor, **when)
    return stream, stream.take(replay(stream, tape), NOW)


def told(events):
    return [event for event in events if event["type"] != "heartbeat"]


BREAKER = [
    *night.BEFORE_THE_OPEN[CME],
    book(at("17:01"), 2900, 2900.25),
    book(at("17:01"), 2899, 2899.25),
    book(at("17:01"), 2890, 2890.25, "ESM0"),
    book(at("17:01"), 2898, 2898.25),
    statistic(at("17:02"), "UPPER_PRICE_LIMIT", HIGH + 1),
    book(at("17:03"), None, LOW),
    status(at("17:03:01"), "PRE_OPEN", "MARKET_EVENT"),
    book(at("17:04:30"), LOW + 1, LOW),
    book(at("17:04:50"), LOW + 2, LOW),
    status(at("17:05:01"), "TRADING", "MARKET_EVENT"),
    book(at("17:06"), LOW, LOW + 0.25),
]


def test_a_replay_is_put_in_order_and_a_reopening_at_the_limit_is_no_resume():
    _, events = run(CME, BREAKER)
    assert [each["ts"] for each in events] == sorted(each["ts"] for each in events)
    assert [each["state"] for each in events if "state" in each] == ["paused", "limit_offered"]
    limits = [(each["low"], each["high"]) for each in events if "low" in each]
    assert limits == [(LOW, HIGH), (LOW, HIGH + 1)]


@given(
    st.lists(
        st.tuples(
            st.integers(4, len(BREAKER)), st.integers(0, 20), st.sampled_from([iter, reversed])
        ),
        max_size=5,
    )
)
def test_breaks_anywhere_change_nothing(breaks):
    """Each connection finds the market so far on, and is lost after so many records."""
    cursor, events = {}, []
    for played, received, order in [*sorted(breaks, key=lambda each: each[0]), (None, None, iter)]:
        stream = stream_of(CME, cursor)
        events += stream.take(replay(stream, BREAKER[:played], order)[:received], NOW)
        cursor = read_cursor(cursor_message(cursor).value)
    assert told(events) == told(run(CME, BREAKER)[1])


def test_a_first_start_gives_the_present_state_and_no_halt_that_is_over():
    _, events = run(CME, BREAKER, since=None, now=at("17:10"))
    assert [(each["type"], each["symbol"], each["ts"]) for each in events] == [
        ("quote", "ESM0", at("17:01")),
        ("emini_limits", "ESH0", at("17:02")),
        ("quote", "ESH0", at("17:06")),
    ]


def test_a_first_start_during_a_pause_reports_it():
    _, events = run(CME, BREAKER[:-2], since=None, now=at("17:05"))
    assert [each["state"] for each in events if "state" in each] == ["paused"]


@pytest.mark.parametrize(("clock", "breaches"), [("08:40", 1), ("12:00", 0)])
def test_a_first_start_reports_a_market_wide_halt_only_while_it_stands(clock, breaches):
    now = at(clock, "2020-03-09")
    tape = [
        status(at("08:34", "2020-03-09"), "HALT", "MARKET_WIDE_HALT_LEVEL1", "VX/H0"),
        status(at("08:49", "2020-03-09"), "TRADING", "NONE", "VX/H0"),
    ]
    _, events = run(CFE, [each for each in tape if each.ts_recv < now], since=None, now=now)
    assert [each["type"] for each in events] == ["mwcb_breach"] * breaches + ["venue_status"]


def test_after_its_replay_a_record_with_an_old_stamp_is_new():
    cursor = {}
    run(CFE, [statistic(at("17:05"), "SETTLEMENT_PRICE", 35, "VX/H0")], cursor)
    stream, _ = run(CFE, [], cursor)
    (event,) = stream.take([statistic(at("17:04"), "SETTLEMENT_PRICE", 36, "VX/H0")], NOW)
    assert event["price"] == 36


def test_cfe_gives_levels_and_breaches_but_no_trades_or_spreads():
    morning = at("08:00", "2020-03-09")
    levels = enumerate((2764.3, 2585.96, 2377.9), 1)
    tape = [statistic(morning, f"MWCB_LEVEL_{n}", price, "VX/H0") for n, price in levels]
    tape += [
        book(morning + 1, 1, 1.05, "VX/H0:1:S - VX/J0:1:B"),
        book(morning + 2, 40, 40.05, "VX/H0", "TRADE"),
        status(morning + 34 * MINUTE, "HALT", "MARKET_WIDE_HALT_LEVEL1", "VX/H0"),
    ]
    kinds = [each["type"] for each in run(CFE, tape)[1]]
    assert kinds == ["mwcb_levels", "quote", "mwcb_breach", "venue_status"]


def test_the_rolls_need_no_new_connection():
    vx, _ = run(CFE, [])
    for day, front in (("2020-03-17", "VX/H0"), ("2020-03-19", "VX/J0")):
        ts = at("09:00", day)
        records = [book(ts, 60, 61, front), status(ts, "HALT", "REGULATORY", front)]
        events = vx.take([*records, heartbeat(ts + 5 * SECOND)], NOW)
        assert [each["type"] for each in events] == ["quote", "venue_status", "heartbeat"]

    emini, _ = run(CME, [])
    for day, wanted in (("2020-03-09", ["ESH0", "ESM0"]), ("2020-03-13", ["ESH0", "ESM0", "ESU0"])):
        records = [book(at("09:00", day), 2700, 2701, name) for name in night.NAMES[CME]]
        assert [each["symbol"] for each in told(emini.take(records, NOW))] == wanted


def test_heartbeats_stop_when_only_the_gateway_is_alive():
    stream, _ = run(CFE, [book(OPEN, 38, 38.05, "VX/H0")])
    beats = [heartbeat(OPEN + n * 5 * SECOND) for n in range(1, 200)]
    events = stream.take(beats, NOW)
    assert {(each["type"], each["feed"]) for each in events} == {("heartbeat", "vx")}
    assert (len(events), events[-1]["ts"]) == (60, OPEN + 5 * MINUTE)


@pytest.mark.parametrize("quote", [(38, 38.05, "VX/J0"), (39, 38, "VX/H0"), (None, None, "VX/H0")])
def test_no_heartbeat_vouches_for_a_front_month_with_no_market(quote):
    stream, _ = run(CFE, [book(OPEN, *quote)])
    assert stream.take([heartbeat(OPEN + 5 * SECOND)], NOW) == []


def test_a_heartbeat_during_a_replay_is_not_passed_on_and_skips_nothing():
    cursor = {}
    run(CFE, [book(OPEN, 38, 38.05, "VX/H0")], cursor)
    stream = stream_of(CFE, cursor)
    assert stream.take([heartbeat(OPEN + HOUR)], NOW) == []
    assert cursor[CFE].reached == OPEN


def test_quotes_do_not_wait_for_ever_for_a_schema_that_never_finishes():
    stream = stream_of(CME, {})
    assert stream.take([*night.fall(), replay_completed("mbp-1")], NOW) == []
    assert night.quotes(stream.take([], NOW + 11 * SECOND)) == night.sides(night.fall())
    assert stream.is_caught_up


def test_no_more_than_a_limit_is_held(monkeypatch):
    monkeypatch.setattr(replay_order, "MAX_HELD", 1)
    assert len(stream_of(CME, {}).take(night.fall(), NOW)) == 300


def test_version_1_of_the_cursor_opens_and_a_newer_one_is_refused():
    stored = (
        b'{"type":"bridge_cursor","version":1,"datasets":{"GLBX.MDP3":{"reached":9,'
        b'"marks":{"mbp-1":{"1":[8,2]}},"paused":[1],"books":{"1":[null,2819.0]}}}}'
    )
    cursor = {CME: Place(9, {"mbp-1": {1: (8, 2)}}, {1}, {1: (None, 2819.0)})}
    assert read_cursor(stored) == cursor
    assert cursor_message(cursor).value == stored
    assert read_cursor(stored[:-9]) is read_cursor(stored.replace(b"[8,2]", b"8")) is None
    with pytest.raises(ConfigError, match="format 2"):
        read_cursor(stored.replace(b'"version":1', b'"version":2'))
