import signal
import time

import pytest

from monitor.config import ConfigError
from monitor.config.load import load_settings
from monitor.notify import check_destinations, mqtt, mqtt_link
from tests.daemon_process import Daemon, Topics
from tests.notify.harness import eventually, running, unrepeated
from tests.scenarios import command_now
from tests.services import Mosquitto, Proxy, wait_for


async def check(**settings):
    [(name, problem)] = await check_destinations(load_settings(flags={"mqtt": settings}))
    assert name == "mqtt"
    return problem


async def assert_has_all(listener, monitor):
    for topic in ("decisions", "alerts"):
        logged, name = await monitor.records(topic), f"{monitor.instance.settings.prefix}/{topic}"
        await eventually(lambda n=name, last=logged[-1]: last in listener.on(n), f"all of {name}")
        assert unrepeated(listener.on(name)) == logged


def restart_with(broker, *lines):
    broker.stop()
    with (broker.directory / "mosquitto.conf").open("a") as config:
        config.write("\n".join(lines) + "\n")
    broker.start()


async def test_a_broker_stopped_during_a_halt(either_log, mosquitto, subscriber):
    listener, prefix = subscriber(mosquitto), either_log.get("prefix", "haltmon")
    async with running(**either_log, mqtt=mosquitto.address) as monitor:
        await monitor.halt()
        await eventually(lambda: listener.shows(f"{prefix}/status/VX", state="halted"))
        await assert_has_all(listener, monitor)
        listener.leave()
        mosquitto.stop()
        await monitor.reaches("delivery_connected", 0, "mqtt")
        await monitor.resume()
        await monitor.reaches("delivery_backlog_records", 3, "mqtt")
        mosquitto.start()
        await monitor.reaches("delivery_backlog_records", 0, "mqtt")
        listener.join()
        await assert_has_all(listener, monitor)
        newcomer = subscriber(mosquitto, "newcomer")
        await eventually(lambda: newcomer.shows(f"{prefix}/status/VX", halted=False))
        await eventually(lambda: newcomer.shows(f"{prefix}/health", deciding=True))
        assert newcomer.on(f"{prefix}/alerts") == []
    await eventually(lambda: newcomer.shows(f"{prefix}/health", deciding=False))


async def test_a_broker_that_comes_back_without_its_sessions(
    embedded, mosquitto, subscriber, monkeypatch
):
    monkeypatch.setattr(mqtt, "RESUBSCRIBE_SECONDS", 3)
    listener = subscriber(mosquitto)
    async with running(**embedded, mqtt=mosquitto.address) as monitor:
        await monitor.reaches("delivery_connected", 1, "mqtt")
        listener.leave()
        mosquitto.stop()
        (mosquitto.directory / "mosquitto.db").unlink()
        await monitor.halt()
        mosquitto.start()
        await monitor.reaches("delivery_connected", 1, "mqtt")
        listener.join()
        await assert_has_all(listener, monitor)


async def test_a_message_that_is_not_acknowledged_is_sent_again(
    embedded, mosquitto, subscriber, monkeypatch
):
    monkeypatch.setattr(mqtt_link, "ANSWER_SECONDS", 1)
    listener = subscriber(mosquitto)
    with Proxy(mosquitto.port) as proxy:
        async with running(**embedded, mqtt=f"127.0.0.1:{proxy.port}") as monitor:
            await eventually(lambda: listener.shows("haltmon/health", deciding=True))
            proxy.stall()
            await monitor.halt()
            await eventually(lambda: monitor.metric("delivery_failures_total", "mqtt") > 3)
            assert monitor.metric("deliveries_total", "mqtt") == 0
            proxy.cut()
            proxy.flow()
            await assert_has_all(listener, monitor)


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
async def test_tls_and_a_password(embedded, tmp_path, subscriber, protocol):
    with Mosquitto(tmp_path / "broker", secure=True) as broker:
        (tmp_path / "password").write_text(broker.password + "\n")
        plain = {"address": broker.address, "username": broker.username, "protocol": protocol}
        secure = plain | {"ca_file": broker.ca_file}
        right = secure | {"password_file": tmp_path / "password"}
        assert await check(**right) is None
        assert "Not authorized" in await check(**secure, password="wrong")
        assert "certificate verify failed" in await check(**plain, tls=True)
        assert "does it expect TLS" in await check(**plain)
        listener = subscriber(broker)
        async with running(**embedded, mqtt=right, instance="a/#+") as monitor:
            await monitor.halt()
            await assert_has_all(listener, monitor)
            await eventually(lambda: listener.shows("haltmon/health/a%2F%23%2B", deciding=True))
        await eventually(lambda: listener.shows("haltmon/health/a%2F%23%2B", role="offline"))
    assert "Connection refused" in await check(**right)


async def test_a_topic_that_the_broker_denies_is_not_taken_for_delivered(embedded, mosquitto):
    acl = mosquitto.directory / "acl"
    acl.write_text("topic haltmon/health/#\ntopic haltmon/status/#\ntopic haltmon/alerts\n")
    restart_with(mosquitto, f"acl_file {acl}")
    async with running(**embedded, mqtt=mosquitto.address) as monitor:
        await monitor.halt()
        await monitor.reaches("deliveries_total", 2, "mqtt")
        await monitor.reaches("delivery_backlog_records", 1, "mqtt")
        assert monitor.metric("delivery_failures_total", "mqtt") > 0


@pytest.mark.parametrize("limit", ["max_packet_size", "message_size_limit"])
async def test_a_record_too_large_blocks_no_other(embedded, mosquitto, subscriber, limit):
    restart_with(mosquitto, f"{limit} 2000")
    listener = subscriber(mosquitto)
    async with running(**embedded, mqtt=mosquitto.address) as monitor:
        await monitor.command("notice", text="long " * 399)
        await monitor.halt()
        await eventually(lambda: listener.on("haltmon/alerts"))
        assert listener.on("haltmon/alerts")[0]["kind"] == "halt"
        assert monitor.metric("delivery_skipped_total", "mqtt") == 1


async def test_deciding_expires_where_no_will_is_published(
    embedded, mosquitto, subscriber, monkeypatch
):
    monkeypatch.setattr(mqtt, "DECIDING_LIFE_SECONDS", 1)
    monkeypatch.setattr(mqtt, "HEARTBEAT_SECONDS", 600)

    def is_forgotten():
        newcomer = subscriber(mosquitto, str(time.time_ns()))
        # Retained messages come before a message published after the subscription.
        newcomer.client.publish("marker", "{}", 1)
        wait_for(lambda: newcomer.on("marker"))
        return not newcomer.on("haltmon/health")

    listener = subscriber(mosquitto)
    async with running(**embedded, mqtt=mosquitto.address):
        await eventually(lambda: listener.shows("haltmon/health", deciding=True))
        await eventually(is_forgotten)


async def test_it_says_when_it_cannot_decide(embedded, mosquitto, subscriber, monkeypatch):
    listener = subscriber(mosquitto)
    async with running(**embedded, mqtt=mosquitto.address, instance="a") as monitor:
        await eventually(lambda: listener.shows("haltmon/health", deciding=True))
        with monkeypatch.context() as patch:
            patch.setattr(type(monitor.instance.view), "age_seconds", 60)
            problem = monitor.instance.problem()
            for topic in ("haltmon/health", "haltmon/health/a"):
                await eventually(lambda t=topic: listener.shows(t, deciding=False, problem=problem))
        await eventually(lambda: listener.shows("haltmon/health", deciding=True))


def test_a_failover_from_a_frozen_instance(kafka, prefix, tmp_path, mosquitto, subscriber):
    topics, listener = Topics(kafka.bootstrap, prefix), subscriber(mosquitto)
    flags, overall = (*topics.flags, "--mqtt", mosquitto.address), f"{prefix}/health"
    with Daemon(tmp_path, *flags, instance="a") as first:
        first.ready()
        with Daemon(tmp_path, *flags, instance="b") as second:
            second.ready("standby")
            topics.send("commands", command_now("halt", product="VX"))
            wait_for(lambda: listener.shows(f"{prefix}/status/VX", state="halted"))
            first.signal(signal.SIGSTOP)
            topics.send("commands", command_now("resume", product="VX"))
            wait_for(lambda: listener.shows(overall, deciding=True, instance="b"))
            first.kill()
            wait_for(lambda: listener.shows(f"{overall}/a", role="offline"))
            wait_for(lambda: listener.shows(f"{prefix}/decisions", action="resume"))
            wait_for(lambda: listener.shows(f"{prefix}/status/VX", halted=False))
            assert listener.shows(overall, deciding=True, instance="b")
            assert unrepeated(listener.on(f"{prefix}/decisions")) == topics.read("decisions")
    newcomer = subscriber(mosquitto, "newcomer")
    wait_for(lambda: newcomer.shows(overall, deciding=False, instance="b"))


@pytest.mark.parametrize("prefix", ["a/#", "a/+/b", "$SYS", "a//b", ""])
def test_a_prefix_holds_no_wildcard(prefix):
    with pytest.raises(ConfigError, match=r"mqtt\.prefix"):
        load_settings(flags={"mqtt": {"prefix": prefix}})
