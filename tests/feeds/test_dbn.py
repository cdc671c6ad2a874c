import json
import random
import subprocess
from datetime import date

import cramjam
import databento_dbn as dbn
import pytest

from monitor.market.activity import Trade
from monitor.market.events import EminiLimits, EminiState, MwcbLevels, Settlement, VenueStatus
from monitor.market.times import parse_ts
from tests.daemon_process import HALTMON
from tests.feeds.dbn_files import (
    DAY,
    FALL,
    FALL_DECISIONS,
    LIMITS,
    book,
    dbn_file,
    definition,
    statistic,
    status,
    trade,
)
from tests.feeds.replay.harness import at, events_in, replay, save, vx_decisions


def decided(folder, *records):
    result = replay(save(folder, dbn_file(*records)))
    assert result.status == 0, result.err
    return result.decisions


def test_a_limit_down_night(tmp_path):
    assert decided(tmp_path, LIMITS, *FALL) == FALL_DECISIONS
    packed = bytes(cramjam.zstd.compress(dbn_file(LIMITS, *FALL)))
    assert replay(save(tmp_path, packed)).decisions == FALL_DECISIONS


def test_limits_from_statistics(tmp_path):
    low, high = "LOWER_PRICE_LIMIT", "UPPER_PRICE_LIMIT"
    changes = [(low, 1900), (high, 2100), (low, 2150), (high, 2300), (high, None)]
    path = save(tmp_path, dbn_file(*(statistic("00:00", *each) for each in changes)))
    assert [
        (it.low // 10_000, it.high // 10_000) for it in events_in(path) if type(it) is EminiLimits
    ] == [(1900, 0), (1900, 2100), (2150, 0), (2150, 2300), (2150, 0)]


@pytest.mark.parametrize(
    "records",
    [
        [book("01:00", None, None), book("01:01", 2000, None), book("01:02", None, 2000)],
        [status("01:00", "PRE_OPEN", "SCHEDULED"), book("01:01", None, 1900)],
        [status("01:00", "HALT", "SCHEDULED"), status("01:05", "HALT", "OPERATIONAL")],
        [book("01:00", 2100, 1900)],
        [definition("00:00", 1900, 2100, "NQZ5"), book("01:00", None, 1900, "NQZ5")],
        [status("01:00", "PRE_OPEN", "MARKET_EVENT", "NQZ5")],
        [book("01:00", -8, -7.5, "ESZ5-ESH6"), book("01:00", 4, 5, "ESZ5 P1900")],
        [definition("00:00", 1900, 2100, "ESH6"), book("01:00", None, 1900, "ESH6")],
        [trade("01:00", 1900, "ESZ5")],
    ],
)
def test_what_halts_nothing(tmp_path, records):
    assert decided(tmp_path, LIMITS, *records, book("03:00", 2000, 2000.25)) == []


def test_a_pause_in_another_file_counts_and_does_not_last_all_night(tmp_path):
    pause = dbn_file(status("00:30", "PRE_OPEN", "SCHEDULED"), schema="status")
    books = dbn_file(LIMITS, book("00:45", None, 1900), *FALL)
    result = replay(save(tmp_path, books), save(tmp_path, pause, "status"))
    assert result.decisions == FALL_DECISIONS


def test_a_market_event_is_a_pause_until_trading_resumes(tmp_path):
    def states(*records):
        events = events_in(save(tmp_path, dbn_file(*records)))
        return [each.state for each in events if type(each) is EminiState]

    stop, start = status("02:00", "PRE_OPEN", "MARKET_EVENT"), status("02:02", "TRADING", "NONE")
    assert states(stop, start) == ["paused", "normal"]
    assert states(LIMITS, *FALL[:2], stop, start) == ["paused", "limit_offered"]


@pytest.mark.parametrize(
    ("reopens", "books", "decisions"),
    [
        ("02:00:10", [FALL[0]], []),
        ("02:02", [FALL[0]], ["02:00:30 halt emini_limit", "02:02:00 resume emini_limit"]),
        ("02:02", FALL[:2], FALL_DECISIONS),
    ],
)
def test_a_pause_whose_book_is_in_another_file(tmp_path, reopens, books, decisions):
    stops = status("02:00", "PRE_OPEN", "MARKET_EVENT"), status(reopens, "TRADING", "NONE")
    paths = save(tmp_path, dbn_file(LIMITS, *books, FALL[2]), "books"), tmp_path / "status"
    save(tmp_path, dbn_file(*stops, schema="status"), "status")
    assert replay(*paths).decisions == decisions


def test_a_side_of_size_zero_is_absent_and_a_crossed_book_is_kept(tmp_path):
    books = book("01:00", 1899, 1900, sizes=(3, 0)), book("01:01", 2100, 1900)
    quotes = events_in(save(tmp_path, dbn_file(*books)))
    assert [(it.bid, it.ask) for it in quotes] == [(1899_0000, 0), (2100_0000, 1900_0000)]


@pytest.mark.parametrize("set_at", [at("06:00", "2015-12-06"), at("15:01", "2015-12-07")])
def test_a_repeated_definition_never_replaces_newer_limits(tmp_path, set_at):
    low = statistic("00:00", "LOWER_PRICE_LIMIT", 1900)
    repeated = definition("00:30", 1950, 2150, set_at=set_at)
    assert decided(tmp_path, low, repeated, *FALL) == FALL_DECISIONS


def test_a_lapsed_definition_is_named_and_lends_no_limit(tmp_path):
    lapsed = definition("00:00", 1950, 2150, set_at=at("06:00", "2015-12-06"))
    path = save(tmp_path, dbn_file(lapsed, statistic("00:01", "LOWER_PRICE_LIMIT", 1900)))
    assert [(it.low, it.high) for it in events_in(path)] == [(1900_0000, 0)]
    assert "set on 2015-12-06 and have lapsed" in replay(path).err


@pytest.mark.parametrize("code", [dbn.SystemCode.HEARTBEAT, None])
def test_a_gateway_heartbeat_moves_the_clock(tmp_path, code):
    heartbeat = dbn.SystemMsg(at("09:00", DAY), "Heartbeat", code)
    assert decided(tmp_path, LIMITS, *FALL[:2], heartbeat)[1] == "08:30:00 resume emini_limit"


def test_cfe_records(tmp_path):
    midnight = parse_ts("2015-12-07T00:00:00Z")
    records = [
        statistic("00:00", "SETTLEMENT_PRICE", 17.125, "VX/Z5", midnight),
        statistic("00:00", "SETTLEMENT_PRICE", 0, "VX/F6", midnight),
        statistic("00:00", "SETTLEMENT_PRICE", 18, "VX/F6"),
        *(statistic("00:00", f"MWCB_LEVEL_{n}", 2000 - n, "VX/Z5") for n in (1, 2, 3)),
        book("01:00", 30, 31, "VX/Z5:1:S - VX/F6:1:B"),
        trade("01:30", 22.1, "VX/Z5"),
        book("02:00", 22.125, None, "VX/Z5"),
        status("02:00", "HALT", "REGULATORY", "VX/Z5"),
        status("02:01", "CLOSE", "INSTRUMENT_EXPIRATION", "VX/F6"),
    ]
    path = save(tmp_path, dbn_file(*records, dataset="XCBF.PITCH"))
    assert replay(path).decisions == ["02:00:00 halt price_move_1"]

    def found(kind, field):
        return [getattr(each, field) for each in events_in(path) if type(each) is kind]

    assert found(Settlement, "date") == [date(2015, 12, 7)] * 2
    assert found(MwcbLevels, "levels") == [(1999_0000, 1998_0000, 1997_0000)]
    assert found(Trade, "price") == [22_1000]
    assert found(VenueStatus, "status") == ["halted"]


def test_a_continuous_symbol_needs_definitions_or_a_flag(tmp_path):
    books = save(tmp_path, dbn_file(*FALL, schema="mbp-1", names={"ES.c.0": 1}))
    result = replay(books)
    assert result.status == 2
    assert "--symbol" in result.err
    assert replay(books, "--symbol", "ESZ5").status == 0
    definitions = save(tmp_path, dbn_file(LIMITS, schema="definition", names={}), "definitions")
    assert replay(books, definitions).decisions == FALL_DECISIONS


def test_a_schema_without_a_book_is_refused(tmp_path):
    result = replay(save(tmp_path, dbn_file(schema="ohlcv-1m")))
    assert result.status == 2
    assert "mbp-1" in result.err


@pytest.mark.parametrize("more", [0, 2000])
@pytest.mark.parametrize("tail", [bytes(FALL[0])[:30], bytes(100), dbn_file(FALL[0])], ids=len)
def test_what_comes_before_damage_stands(tmp_path, tail, more):
    result = replay(save(tmp_path, dbn_file(LIMITS, *FALL, *[FALL[-1]] * more) + tail))
    assert (result.status, result.decisions) == (1, FALL_DECISIONS)
    assert f"data:{5 + more}: " in result.err


def test_no_damage_ends_in_a_traceback(tmp_path):
    stats = [statistic("03:00", "SETTLEMENT_PRICE", 17, "VX/Z5"), status("03:00", "HALT", "NONE")]
    whole, chance = dbn_file(LIMITS, *FALL, *stats, names={"ESZ5": 1, "VX/Z5": 5}), random.Random(1)
    statuses = set()
    for _ in range(60):
        damaged = bytearray(whole)
        for place in chance.sample(range(len(whole)), 6):
            damaged[place] = chance.randrange(256)
        statuses.add(replay(save(tmp_path, bytes(damaged))).status)
    assert statuses == {0, 1, 2}


def test_a_live_stream_names_its_symbols_and_is_acted_on_at_once():
    raw = dbn.SType.RAW_SYMBOL
    naming = dbn.SymbolMappingMsg(1, 1, at("00:00", DAY), raw, "ES.c.0", raw, "ESZ5", 0, 0)
    with subprocess.Popen(
        [*HALTMON, "replay", "-", "--json"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as child:
        low = statistic("00:00", "LOWER_PRICE_LIMIT", 1900)
        child.stdin.write(dbn_file(naming, low, *FALL[:2], names={}))
        child.stdin.flush()
        halt = next(each for each in map(json.loads, child.stdout) if each["type"] == "decision")
        assert vx_decisions([halt]) == FALL_DECISIONS[:1]
        child.stdin.close()
        assert child.wait() == 0
