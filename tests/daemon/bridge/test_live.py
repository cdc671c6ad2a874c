"""The real command and Databento's real client, against a gateway on loopback."""

import asyncio
import subprocess
import sys
from contextlib import suppress

import databento
import pytest

from monitor.daemon.bridge import connection
from monitor.daemon.bridge.datasets import DATASETS
from monitor.market.times import MINUTE, SECOND, parse_ts, ts_text
from tests.daemon.bridge import night
from tests.daemon.bridge.gateway import KEY, Gateway
from tests.daemon.bridge.night import CFE, CME, LOW, OPEN, book, quotes, sides
from tests.daemon.metrics.samples import Samples
from tests.daemon_process import Daemon, Topics, haltmon
from tests.embedded import stored
from tests.services import wait_for

FROM_THE_OPEN = "--start", ts_text(OPEN)


@pytest.fixture
def gateway():
    with Gateway(night.NAMES) as server:
        for dataset, records in night.BEFORE_THE_OPEN.items():
            server.play(dataset, records)
        yield server


def published(topics, count):
    return quotes(topics.wait("emini", count, type="quote"))


def test_a_limit_down_night_halts_once_through_a_cut_and_two_kills(
    gateway, kafka, prefix, tmp_path
):
    topics, fall = Topics(kafka.bootstrap, prefix), night.fall()
    last = fall[-1].ts_recv
    locked = [book(last + n * SECOND, None, LOW) for n in range(1, 20)]
    lifted = [book(last + MINUTE, LOW, LOW + 0.25)]
    gateway.play(CFE, [book(OPEN + SECOND, 38, 38.05, "VX/H0")])
    bridge = gateway.bridge(tmp_path, *topics.flags, *FROM_THE_OPEN, log_level="debug")
    with Daemon(tmp_path, *topics.flags, clock="event") as daemon, bridge:
        daemon.ready()
        gateway.wait_for_session(CME)
        topics.wait("vx", type="quote")

        # Half way through a record, and between two that have one stamp.
        gateway.play(CME, fall[:150], cut_after=100 * len(bytes(fall[0])) + 7)
        assert published(topics, 150) == sides(fall[:150])
        assert Samples.of(bridge.url).set("bridge_breaks_total") == {f"dataset={CME}": 1}

        # The limit is reached while no bridge runs.
        gateway.play(CME, fall[150:200])
        bridge.kill()
        gateway.play(CME, fall[200:])
        assert topics.read("decisions") == []
        bridge.start()
        (halt,) = topics.wait("decisions")
        assert (halt["action"], halt["rule"], halt["product"]) == ("halt", "emini_limit", "VX")
        assert parse_ts(halt["ts"]) == last

        gateway.play(CME, locked)
        bridge.kill()
        gateway.play(CME, lifted)
        bridge.start()
        assert [each["action"] for each in topics.wait("decisions", 2)] == ["halt", "resume"]
        wait_for(lambda: len(Samples.of(bridge.url).set("bridge_live")) == 2)
        assert not Samples.of(bridge.url).set("bridge_gaps_total")
        assert bridge.stop() == 0

    assert published(topics, 1) == sides(fall + locked + lifted)
    (limits,) = topics.read("emini", type="emini_limits")
    assert (limits["low"], limits["high"]) == (LOW, night.HIGH)
    (settlement,) = topics.read("reference")
    assert (settlement["date"], settlement["price"]) == ("2020-03-06", 35.775)
    assert [each["type"] for each in topics.read("vx")] == ["venue_status", "quote"]
    assert topics.read("rejected") == []
    assert {each["slow_reader_behavior"] for each in gateway.sign_ins} == {"warn"}
    assert {each["symbols"] for each in gateway.subscriptions} == {"VX.FUT", "ES.FUT"}
    assert KEY[-5:] not in bridge.log.read_text()


def test_real_records_arrive_once_through_a_cut_and_a_kill(sample_data, kafka, prefix, tmp_path):
    def read(pattern):
        files = sorted((sample_data / "dbn").glob(pattern))
        return [record for file in files for record in databento.DBNStore.from_file(file)]

    topics, december, july = Topics(kafka.bootstrap, prefix), read("*.mbp-1.*"), read("*_mbp-1_*")
    with Gateway({CME: {"ESH1": 5482, "ESM4": 5602, "ESU4": 118}}) as gateway:
        gateway.play(CME, read("test_data.definition*") + read("test_data.stat*") + december)
        flags = *topics.flags, "--dataset", CME, "--start", "2020-12-27T23:00:00Z"
        with gateway.bridge(tmp_path, *flags) as bridge:
            assert published(topics, 4) == sides(december)
            gateway.play(CME, read("midweek_definition*") + read("futures_definition*"))
            gateway.play(CME, july[:1500], cut_after=700 * len(bytes(july[0])) + 7)
            published(topics, 1000)
            bridge.kill()
            gateway.play(CME, july[1500:])
            bridge.start()
            assert published(topics, 4 + 2288) == sides(december + july)
    limits = [(each["low"], each["high"]) for each in topics.read("emini", type="emini_limits")]
    # Thursday's definition repeats Sunday's limits, which had lapsed.
    assert limits == [(3435.5, 3953.5), (5139.5, 5903.5)]


def test_a_refused_key_is_named_but_not_shown_and_can_be_replaced(gateway, tmp_path):
    wrong, file = KEY[:-5] + "VbNmK", tmp_path / "key"
    file.write_text(wrong)
    gateway.play(CME, night.fall()[:3])
    flags = "--key-file", file, "--dataset", CME, *FROM_THE_OPEN
    with gateway.bridge(tmp_path, *flags, log_level="debug") as bridge:
        wait_for(lambda: f"{CME}: Authentication failed" in bridge.log.read_text(), 60)
        assert not Samples.of(bridge.url).set("bridge_live")
        file.write_bytes(f"{KEY}\r\n".encode("utf-16"))
        wait_for(lambda: Samples.of(bridge.url).set("bridge_events_total"), 60)
        assert wrong[-5:] not in bridge.log.read_text()

        # The gateway forgets the time that the bridge had reached.
        later = [book(OPEN + 30 * MINUTE, 2900, 2900.25)]
        gateway.earliest = OPEN + 20 * MINUTE
        gateway.play(CME, later, cut_after=0)
        wait_for(lambda: len(quotes(stored(tmp_path, "emini"))) == 4, 60)
        assert Samples.of(bridge.url).set("bridge_gaps_total") == {f"dataset={CME}": 1}
        assert "records are lost" in bridge.log.read_text()


async def test_a_gateway_that_falls_silent_is_given_up(gateway, monkeypatch):
    monkeypatch.setattr(connection, "SILENT_SECONDS", 0.3)
    session = connection.Connection(KEY, gateway.address)
    await session.open(DATASETS[CME], {"status": 0})
    with pytest.raises(connection.Broken, match="sent nothing"):
        while True:
            await session.read()
    session.close()


async def test_a_slow_reader_loses_nothing(gateway, monkeypatch):
    monkeypatch.setattr(connection, "_MAX_WAITING", 10)
    gateway.play(CME, fall := night.fall())
    session, found = connection.Connection(KEY, gateway.address), []
    await session.open(DATASETS[CME], {"mbp-1": 0})
    await asyncio.to_thread(gateway.wait_for_session, CME)
    gateway.cut()
    with suppress(connection.Broken):
        while True:
            found += (records := await session.read())
            assert len(records) <= 10
    session.close()
    assert [each for each in found if isinstance(each, databento.MBP1Msg)] == fall


@pytest.mark.parametrize(
    ("arguments", "key", "says"),
    [
        ((), "hunter2", "DATABENTO_API_KEY must hold a Databento key"),
        (("--key-file", KEY), KEY, "takes the name of a file"),
        (("--key-file", "absent"), KEY, "absent"),
        (("--dataset", "OPRA"), KEY, "XCBF.PITCH or GLBX.MDP3"),
        (("--start", "soon"), KEY, "--start"),
    ],
)
def test_a_mistake_is_named_without_the_key(gateway, tmp_path, arguments, key, says):
    flag = "--gateway", "{}:{}".format(*gateway.address)
    done = haltmon("bridge", *flag, *arguments, env={"DATABENTO_API_KEY": key}, cwd=tmp_path)
    assert done.returncode == 2 and says in done.stderr and key not in done.stderr
    assert not gateway.sign_ins


def test_a_missing_extra_is_named(gateway):
    code = "import sys; sys.modules['databento'] = None; from monitor.cli import main; main()"
    command = [sys.executable, "-c", code, "bridge", "--gateway", "{}:{}".format(*gateway.address)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and "haltmon[databento]" in done.stderr
