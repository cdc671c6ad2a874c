"""A worker's positions are stored by what changed."""

import random

import pytest

from monitor.config.settings import Settings
from monitor.engine.policy import Policy
from monitor.engine.state import State
from monitor.engine.surveillance_state import Holding
from monitor.journal.checkpoint import Checkpoint, DamagedCheckpoint
from monitor.journal.codec import dump_policy
from monitor.journal.limits import MAX_RECORD_BYTES
from monitor.journal.worker_checkpoints import WorkerCheckpoints
from monitor.log.connect import open_log


@pytest.fixture
async def log(tmp_path):
    async with open_log(Settings(data_dir=tmp_path)) as opened:
        yield opened


async def write(log, messages):
    async with log.writer() as writer:
        await writer.commit(messages)


async def load(log, store):
    async with log.reader() as reader:
        return await store.load(log, reader)


def start():
    return WorkerCheckpoints("w"), Checkpoint("w", dump_policy(Policy())), State()


async def test_any_changes_and_restarts_give_the_state_back_from_a_bounded_number_of_pages(log):
    (store, checkpoint, state), rng, pages = start(), random.Random(0), []
    for turn in range(30):
        held = state.surveillance
        for key in (f"VXF2016 a{rng.randrange(500)}" for _ in range(300)):
            held.holdings[key] = Holding(turn, key[-2:], "VXF2016", rng.randrange(9))
            held.breaches[key[-2:]] = [str(turn)]
            if rng.random() < 0.3:
                del held.holdings[key], held.breaches[key[-2:]]
        await write(log, store.messages(checkpoint, state))
        pages.append(checkpoint.pages)
        loaded = await load(log, successor := WorkerCheckpoints("w"))
        assert loaded.engine.state.surveillance == held
        store, checkpoint, state = successor, loaded.checkpoint, loaded.engine.state
    assert max(pages) < 20


def test_only_a_change_is_written_and_no_page_is_too_large():
    (store, checkpoint, state), rng = start(), random.Random(0)
    for _ in range(1000):
        account, owner = ("".join(map(chr, rng.choices(range(0x20000, 0x2A000), k=200))),) * 2
        state.surveillance.holdings[account] = Holding(1, owner, "VXF2016", 1)
    assert max(len(each.value) for each in store.messages(checkpoint, state)) < MAX_RECORD_BYTES
    assert len(store.messages(checkpoint, state)) == 1
    state.surveillance.holdings[account] = Holding(2, owner, "VXF2016", 2)
    assert sum(len(each.value) for each in store.messages(checkpoint, state)) < 10_000


async def test_a_missing_page_is_damage(log):
    store, checkpoint, state = start()
    state.surveillance.holdings["VXF2016 a"] = Holding(1, "a", "VXF2016", 1)
    await write(log, store.messages(checkpoint, state)[1:])
    with pytest.raises(DamagedCheckpoint, match="positions are missing"):
        await load(log, WorkerCheckpoints("w"))
