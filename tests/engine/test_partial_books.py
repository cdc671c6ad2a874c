"""A feed that sends only what has changed."""

import asyncio
import json

from aiokafka import AIOKafkaProducer

from monitor.engine.partial_books import MAX_BOOKS
from monitor.feeds.decoder import Decoder
from monitor.market.mapping import Source
from monitor.market.times import MILLISECOND, parse_ts
from tests.daemon_process import Daemon, Topics, haltmon
from tests.feeds.replay.harness import vx_decisions
from tests.timeline import Timeline, stamp

DECODER = Decoder("t", 0, "vx", source=Source("t", partial=True, constants={"type": "quote"}))
DAY = "2015-12-09"


def update(day, when, symbol="VX/Z5", **changes):
    value = {"ts": stamp(day.day, when), "symbol": symbol, **changes}
    day.records += day.engine.apply_all(DECODER.decode([(0, json.dumps(value).encode())]))


def book(day):
    quote = day.engine.state.quotes["VX/Z2015"]
    return quote.bid / 10_000, quote.ask / 10_000


def test_a_bid_alone_does_not_end_an_emini_halt():
    day = Timeline().settle()
    day.send("eve 17:00", "emini_limits", symbol="ESZ5", low=1900, high=2100)
    update(day, "01:00", "ESZ5", bid=1900, ask=1900.25)
    update(day, "02:00", "ESZ5", bid=None, ask=1900)
    update(day.restart(), "02:05", "ESZ5", bid=None)
    update(day, "02:10", "ESZ5", ask=1900.25)
    assert day.decisions() == ["02:00 halt emini_limit", "02:10 resume emini_limit"]


def test_a_side_that_crossed_the_book_counts_once_the_other_has_followed():
    day = Timeline().settle()
    update(day, "01:00", bid=17, ask=17.05)
    update(day, "02:00", bid=22)
    update(day.restart(), "02:00:01", ask=22.05)
    assert book(day) == (22, 22.05)
    assert [each[:5] + each[-18:] for each in day.decisions()] == ["02:00 halt price_move_1"]


def test_a_size_alone_empties_a_side_and_brings_it_back():
    day = Timeline().settle()
    update(day, "01:00", bid=17, ask=17.05, bid_size=4)
    update(day, "01:01", bid_size=0)
    assert book(day) == (0, 17.05)
    update(day, "01:02", bid=16.95, bid_size=0)
    update(day, "01:03", bid_size=2)
    assert book(day) == (16.95, 17.05)


def test_a_late_update_replaces_only_what_is_older():
    day = Timeline().settle()
    update(day, "01:00:00", bid=17, ask=17.2)
    update(day, "01:00:09", ask=17.15)
    update(day, "01:00:05", bid=17.05, ask=17.1)
    assert book(day) == (17.05, 17.15)
    update(day, "01:00:01", bid=16)
    update(day, "01:00:10", ask=17.25)
    assert book(day) == (17.05, 17.25)


def test_a_side_from_last_week_is_forgotten():
    day = Timeline()
    update(day, "2015-12-02 01:00", bid=17, ask=17.05)
    update(day, "01:00", ask=18)
    assert book(day) == (0, 18)


def test_a_flood_of_symbols_does_not_push_out_the_front_month():
    day = Timeline().settle()
    update(day, "01:00", bid=17)
    for symbol in [f"VX{week}/Z{year}" for week in range(1, 53) for year in range(2016, 2056)]:
        update(day, "01:01", symbol, bid=17)
    update(day, "01:02", ask=17.05)
    assert book(day) == (17, 17.05)
    assert len(day.engine.state.partial_books) <= MAX_BOOKS


def test_what_was_sent_survives_a_kill_and_the_day_verifies(kafka, prefix, tmp_path):
    """The records have no time of their own, and the halt needs one from before the kill."""
    topics = Topics(kafka.bootstrap, prefix).create(1, ["reference", "commands"])
    topics.create(1, ["theirs"], settings={"retention.ms": "-1"})
    config = tmp_path / "haltmon.toml"
    config.write_text(
        f'[[sources]]\ntopic = "{prefix}.theirs"\npartial = true\nconstants.type = "quote"\n'
        'fields = { ts = "@timestamp", symbol = "id", bid = "BID", ask = "ASK" }\n'
    )

    async def send(clock, **changes):
        value = json.dumps({"id": "UXZ5 Index", **changes}).encode()
        async with AIOKafkaProducer(bootstrap_servers=kafka.bootstrap) as producer:
            ms = parse_ts(stamp(DAY, clock)) // MILLISECOND
            await producer.send_and_wait(f"{prefix}.theirs", value, timestamp_ms=ms)

    settlement = {"type": "settlement", "symbol": "VXZ5", "date": "2015-12-08", "price": 17}
    topics.send("reference", settlement | {"ts": stamp(DAY, "eve 15:20")})
    asyncio.run(send("01:00", BID=17, ASK=17.05))
    asyncio.run(send("02:00", BID=22.5))
    notice = {"type": "command", "user": "u", "role": "staff", "action": "notice", "text": "."}
    topics.send("commands", notice | {"ts": stamp(DAY, "02:00:01"), "id": "seen"})
    flags = [*topics.flags, "--config", config]
    with Daemon(tmp_path, *flags, "--clock", "event"):
        topics.wait("trail", command="seen")
    asyncio.run(send("02:00:02", ASK=22.55))
    with Daemon(tmp_path, *flags, "--clock", "event"):
        assert vx_decisions(topics.wait("decisions"))[0].endswith("halt price_move_1")
    verdict = haltmon("audit", "verify", DAY, *flags, "--json")
    assert json.loads(verdict.stdout)["confirmed"]["decision"] == 1, verdict
    archive = tmp_path / "day.zip"
    written = haltmon("audit", "archive", DAY, "-o", archive, *flags)
    assert haltmon("audit", "verify", "--archive", archive).returncode == 0, written
    shown = haltmon("preview", "--config", config, "--kafka", kafka.bootstrap, "--limit", "2")
    assert shown.stdout.splitlines()[-1].endswith(
        '"ts":"2015-12-09T08:00:02.000000000Z","symbol":"VX/Z5","bid":"22.50","ask":"22.55"}'
    )
