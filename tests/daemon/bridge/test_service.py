"""The bridge when its log fails, or another bridge starts."""

import asyncio
from contextlib import asynccontextmanager

import pytest
from prometheus_client import CollectorRegistry

from monitor.config.settings import Settings
from monitor.daemon.bridge import service
from monitor.daemon.bridge.datasets import DATASETS
from monitor.daemon.bridge.metrics import BridgeMetrics
from monitor.log.base import Fenced, LogError
from monitor.log.connect import open_log
from tests.daemon.bridge import night
from tests.daemon.bridge.gateway import KEY, Gateway
from tests.daemon.bridge.night import CME, OPEN, quotes, sides
from tests.embedded import stored
from tests.services import wait_for


@pytest.fixture
def gateway(monkeypatch):
    monkeypatch.setenv("DATABENTO_API_KEY", KEY)
    monkeypatch.setattr(service, "FIRST_RETRY_SECONDS", 0.01)
    with Gateway(night.NAMES) as server:
        yield server


@asynccontextmanager
async def running(gateway, folder, adapt=lambda log: None):
    settings, datasets = Settings(data_dir=folder / "data"), [DATASETS[CME]]
    metrics = BridgeMetrics(CollectorRegistry(), datasets)
    async with open_log(settings) as log:
        await log.create_topics(["emini"])
        adapt(log)
        bridge = service.Bridge(
            log, settings.policy, metrics, datasets, gateway=gateway.address, since=OPEN
        )
        task = asyncio.create_task(bridge.run())
        try:
            yield task
        finally:
            task.cancel()
            await asyncio.wait([task])


async def until(condition):
    await asyncio.to_thread(wait_for, condition)


@pytest.mark.parametrize("is_written", [True, False])
async def test_a_commit_whose_outcome_is_unknown_loses_and_repeats_nothing(
    gateway, tmp_path, is_written
):
    failed, fall = [], night.fall()

    def fail_once(log):
        opened = log.writer

        @asynccontextmanager
        async def writer(name):
            async with opened(name) as real:
                commit = real.commit

                async def fail(messages):
                    if is_written:
                        await commit(messages)
                    failed.append(messages)
                    raise LogError("no answer")

                real.commit = commit if failed else fail
                yield real

        log.writer = writer

    gateway.play(CME, fall[:100])
    async with running(gateway, tmp_path, fail_once):
        await until(lambda: failed)
        gateway.play(CME, fall[100:])
        await until(lambda: sides(fall)[-1] in quotes(stored(tmp_path, "emini")))
    assert quotes(stored(tmp_path, "emini")) == sides(fall)


async def test_a_second_bridge_takes_over_and_the_first_ends(gateway, tmp_path):
    fall = night.fall()
    gateway.play(CME, fall[:100])
    async with running(gateway, tmp_path) as first:
        await until(lambda: len(quotes(stored(tmp_path, "emini"))) == 100)
        async with running(gateway, tmp_path):
            await until(lambda: len(gateway.sign_ins) == 2)
            gateway.play(CME, fall[100:])
            with pytest.raises(Fenced, match="another bridge"):
                await asyncio.wait_for(first, 30)
            await until(lambda: sides(fall)[-1] in quotes(stored(tmp_path, "emini")))
    assert quotes(stored(tmp_path, "emini")) == sides(fall)
