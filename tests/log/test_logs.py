"""One set of tests for both logs."""

import asyncio
import sqlite3
import time

import pytest

from monitor.config.load import load_settings
from monitor.log.base import Fenced, LogError, Message, OffsetGone
from monitor.log.connect import open_log
from monitor.log.scan import last, rows, seek, wait_until_stable


@pytest.fixture(params=["embedded", "kafka"])
def settings(request, tmp_path, prefix):
    address = request.getfixturevalue("kafka").bootstrap if request.param == "kafka" else None
    return load_settings(flags={"kafka": address, "prefix": prefix, "data_dir": tmp_path})


@pytest.fixture
async def log(settings):
    async with open_log(settings) as log:
        await log.create_topics(["decisions", "alerts", "election"])
        yield log


async def values(log, name):
    async with log.reader() as reader:
        tp = log.partition_of(name)
        await wait_until_stable(reader, tp)
        return [value async for _, value in rows(reader, tp, *await reader.span(tp))]


async def test_a_commit_writes_to_every_topic_and_outlives_the_connection(settings, log):
    async with log.writer("a") as writer:
        await writer.commit([Message("decisions", b"1"), Message("alerts", b"2", b"key")])
    await log.append(Message("decisions", b"3"))
    async with open_log(settings) as reopened:
        assert await values(reopened, "decisions") == [b"1", b"3"]
        assert await values(reopened, "alerts") == [b"2"]


async def test_a_commit_mixes_old_topics_with_one_created_after_its_writer(log):
    async with log.writer("a") as writer:
        await log.create_topics(["trail"])
        await writer.commit([Message("decisions", b"1"), Message("trail", b"2")])
        await writer.commit([Message("alerts", b"3"), Message("trail", b"4")])
    written = [await values(log, name) for name in ("decisions", "alerts", "trail")]
    assert written == [[b"1"], [b"3"], [b"2", b"4"]]


async def test_a_commit_need_not_write_to_just_the_topics_that_it_began_with(log):
    async with log.writer("a") as writer:
        await writer.begin(["decisions", "election"])
        await writer.commit([Message("decisions", b"1"), Message("alerts", b"2")])
        await writer.commit([Message("decisions", b"3")])
    written = [await values(log, name) for name in ("decisions", "alerts", "election")]
    assert written == [[b"1", b"3"], [b"2"], []]


@pytest.mark.parametrize("pause", [0, 0.2])
async def test_a_writer_that_is_fenced_as_it_begins_writes_nothing(log, pause):
    async with log.writer("a") as old, log.writer("a"):
        await old.begin(["decisions"])
        await asyncio.sleep(pause)
        with pytest.raises(Fenced):
            await old.commit([Message("decisions", b"fenced")])
    assert await values(log, "decisions") == []


async def test_a_failed_commit_writes_nothing(log):
    async with log.writer("a") as writer:
        with pytest.raises(KeyError):
            await writer.commit([Message("decisions", b"lost"), Message("no such topic", b"")])
    async with log.writer("a") as writer:
        await writer.commit([Message("decisions", b"kept")])
    assert await values(log, "decisions") == [b"kept"]


async def test_a_new_writer_fences_the_old_one(log):
    async with log.writer("a") as old, log.writer("b") as other:
        await old.commit([Message("decisions", b"old")])
        async with log.writer("a") as new:
            with pytest.raises(Fenced):
                await old.commit([Message("decisions", b"fenced")])
            await new.commit([Message("decisions", b"new")])
        await other.commit([Message("decisions", b"other")])
    assert await values(log, "decisions") == [b"old", b"new", b"other"]


async def test_a_waiting_fetch_returns_what_is_written(log):
    tp = log.partition_of("decisions")
    async with log.reader() as reader:
        assert not any(each.rows for each in (await reader.fetch({tp: 0})).values())
        waiting = asyncio.create_task(reader.fetch({tp: 0}, 4))
        await log.append(Message("decisions", b"1"))
        assert (await waiting)[tp].rows == [(0, b"1")]


async def test_each_row_has_the_time_of_its_record(log):
    tp, before = log.partition_of("decisions"), time.time_ns() // 10**6
    await log.append(Message("decisions", b"1"))
    await log.append(Message("decisions", b"2"))
    async with log.reader() as reader:
        first, second = (await reader.fetch({tp: 0}, 4))[tp].timestamps
        assert before <= first <= second <= time.time_ns() // 10**6
        assert (await reader.fetch({tp: 1}, 4))[tp].timestamps == [second]


async def test_an_offset_beyond_the_end_is_named(log):
    async with log.reader() as reader:
        with pytest.raises(OffsetGone, match="offset 7"):
            await reader.fetch({log.partition_of("decisions"): 7})


async def test_records_are_found_by_time_by_bisection_and_from_the_end(log):
    tp = log.partition_of("decisions")
    async with log.writer() as writer, log.reader() as reader:
        for first in range(0, 60, 3):
            if first == 30:
                await asyncio.sleep(0.005)
                midway = time.time_ns()
            await writer.commit([Message("decisions", b"%d" % n) for n in range(first, first + 3)])
        await wait_until_stable(reader, tp)
        end = (await reader.span(tp)).end

        async def from_offset(offset):
            return [int(value) async for _, value in rows(reader, tp, offset, end)]

        assert await from_offset((await reader.offsets_at([tp], midway))[tp]) == [*range(30, 60)]
        assert (await reader.offsets_at([tp], time.time_ns() + 10**10))[tp] == end
        for wanted in (0, 1, 31, 59, 60):
            offset = await seek(reader, tp, lambda value, wanted=wanted: int(value) < wanted)
            assert await from_offset(offset) == [*range(wanted, 60)]
        assert await last(reader, tp, lambda value: value if int(value) < 5 else None) == b"4"
        assert await last(reader, tp, lambda value: None) is None


async def test_a_newcomer_stands_by_until_the_holder_leaves(log):
    holding = log.election("election")
    holder = await holding.__aenter__()
    assert await holder.held(None) == {0}
    async with log.election("election") as newcomer:
        assert await newcomer.held(None) == set()
        await holding.__aexit__(None, None, None)
        assert await newcomer.held(frozenset()) == {0}


async def test_an_aborted_kafka_transaction_is_never_read(kafka, prefix):
    async with open_log(load_settings(flags={"kafka": kafka.bootstrap, "prefix": prefix})) as log:
        await log.create_topics(["decisions"])
        async with log.writer("a") as writer:
            for number in range(4):
                await writer._producer.begin_transaction()
                await writer.send([Message("decisions", b"aborted")] * 2)
                await log.append(Message("decisions", b"plain %d" % number))
                await writer._producer.abort_transaction()
                await writer.commit([Message("decisions", b"committed %d" % number)])
        expected = [word % n for n in range(4) for word in (b"plain %d", b"committed %d")]
        assert await values(log, "decisions") == expected
        async with log.reader() as reader:
            tp = log.partition_of("decisions")
            # From the middle of an aborted batch.
            end = (await reader.span(tp)).end
            assert [value async for _, value in rows(reader, tp, 1, end)] == expected


async def test_an_embedded_log_of_a_later_format_is_refused(tmp_path):
    with sqlite3.connect(tmp_path / "haltmon.sqlite") as db:
        db.execute("PRAGMA user_version = 2")
    with pytest.raises(LogError, match="needs a newer haltmon"):
        async with open_log(load_settings(flags={"data_dir": tmp_path})):
            pass
