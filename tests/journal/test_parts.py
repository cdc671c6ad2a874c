"""Checkpoints and journal entries that are too large for one record."""

import json
import random

import pytest

from monitor.config.settings import Settings
from monitor.journal.chain import seal
from monitor.journal.checkpoint import Checkpoint, DamagedCheckpoint
from monitor.journal.checkpoint_parts import CheckpointParts, checkpoint_messages, last_checkpoint
from monitor.journal.entries import EntryParts, entry_records, last_entry, read_entry
from monitor.journal.limits import MAX_RECORD_BYTES
from monitor.log.base import Message
from monitor.log.connect import open_log

TOPIC = "worker_checkpoint"


@pytest.fixture
async def log(tmp_path):
    async with open_log(Settings(data_dir=tmp_path)) as opened:
        yield opened


async def write(log, messages):
    async with log.writer() as writer:
        await writer.commit(messages)


async def newest(log, owner):
    async with log.reader() as reader:
        return await last_checkpoint(reader, log.partition_of(TOPIC), owner)


def checkpoint(owner, size):
    made = Checkpoint(owner, {}, size, packed_state=random.Random(size).randbytes(size))
    return made, checkpoint_messages(TOPIC, owner, made.encode())


async def test_each_owner_gets_its_newest_checkpoint_as_the_state_grows_and_shrinks(log):
    gathering = CheckpointParts("a")
    for size in (10, 3_000_000, MAX_RECORD_BYTES, 10):
        (ours, messages), (theirs, others) = checkpoint("a", size), checkpoint("b", size + 1)
        mixed = [*messages[:-1], *others, messages[-1]]
        assert max(len(each.value) for each in mixed) <= MAX_RECORD_BYTES
        assert len({each.key for each in mixed}) == len(mixed)
        await write(log, mixed)
        assert (await newest(log, "a"), await newest(log, "b")) == (ours, theirs)
        assert [*filter(None, (gathering.add(each.value) for each in mixed))] == [ours.encode()]
    assert await newest(log, "c") is None


async def test_a_missing_part_is_not_made_up_from_an_earlier_checkpoint(log):
    await write(log, checkpoint("a", 2_000_000)[1])
    await write(log, checkpoint("a", 2_000_001)[1][1:])
    with pytest.raises(DamagedCheckpoint, match="a part of it is missing"):
        await newest(log, "a")


def entry(commit, size):
    made = {"type": "journal", "version": 2, "commit": commit, "business_day": "2015-12-09"}
    made["snapshot"] = "x" * size
    return entry_records(made, seal(made, None)[0])


def commits(values):
    wholes = [each for each in map(EntryParts().add, values) if each is not None]
    return [(read_entry(whole) or {}).get("commit") for whole in wholes]


async def test_a_large_entry_is_read_whole_forwards_and_backwards(log):
    values = [*entry(1, 10), *entry(2, 2_000_000), *entry(3, MAX_RECORD_BYTES)]
    assert max(map(len, values)) <= MAX_RECORD_BYTES
    assert {json.loads(value)["business_day"] for value in values} == {"2015-12-09"}
    assert commits(values) == [1, 2, 3]
    await write(log, [Message("audit", value) for value in values])
    async with log.reader() as reader:
        assert (await last_entry(reader, log.partition_of("audit")))["commit"] == 3


@pytest.mark.parametrize(
    "damage",
    [
        lambda a, b, c: [b, c],
        lambda a, b, c: [a, c],
        lambda a, b, c: [a, b],
        lambda a, b, c: [a, c, b],
        lambda a, b, c: [a, b.replace(b"eHh4", b"eHh5", 1), c],
        lambda a, b, c: [a, b.replace(b"2015-12-09", b"2015-12-10"), c],
    ],
)
def test_damage_to_an_entrys_parts_shows(damage):
    found = commits([*damage(*entry(1, 2_000_000)), *entry(2, 10)])
    assert found[0] is None
    assert 1 not in found
