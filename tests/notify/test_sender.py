"""What every destination is promised, shown with webhooks."""

import asyncio
import json
import logging
import threading

from monitor.config.delivery import WebhookSettings
from monitor.daemon.instance import Instance
from monitor.log.base import LogError, Message
from monitor.notify import deliver
from tests.notify.harness import eventually, running


async def test_an_outage_and_a_restart_lose_nothing(either_log, receiver):
    desk = receiver()
    async with running(**either_log, webhooks=[desk.hook()]) as monitor:
        assert monitor.metric("deliveries_total") == 0
        await monitor.halt()
        await monitor.resume()
        written = len(await monitor.records("decisions") + await monitor.records("alerts"))
        await monitor.reaches("delivery_backlog_records", written)
        await monitor.reaches("delivery_connected", 0)
        assert monitor.metric("delivery_failures_total") > 0
    desk.start()
    async with running(**either_log, webhooks=[desk.hook()]) as monitor:
        await desk.has_all_of(monitor)
        await monitor.reaches("deliveries_total", written)
        await monitor.reaches("delivery_backlog_records", 0)
        assert monitor.metric("delivery_connected") == 1
    async with running(**either_log, webhooks=[desk.hook()]) as monitor:
        await monitor.halt()
        await desk.has_all_of(monitor)


async def test_one_added_later_gets_no_history_and_misses_nothing(either_log, receiver):
    desk = receiver()
    async with running(**either_log) as monitor:
        await monitor.halt()
    async with running(**either_log, webhooks=[desk.hook()]) as monitor:
        await monitor.resume()
    async with running(**either_log, webhooks=[desk.start().hook()]) as monitor:
        await eventually(lambda: desk.accepted("decision"))
    assert [each["action"] for each in desk.accepted("decision")] == ["resume"]


async def test_a_stop_just_after_start_up_keeps_the_start(either_log, receiver):
    async with running(**either_log) as monitor:
        await monitor.halt()
        settings = monitor.instance.settings.model_copy(
            update={"webhooks": [WebhookSettings(**receiver().hook())]}
        )
        task = asyncio.create_task(deliver(Instance(settings, monitor.instance.log)))
        for _ in range(3):
            await asyncio.sleep(0)
        task.cancel()
        await asyncio.wait([task])
        [cursor] = await monitor.records("deliveries")
    assert all(cursor["offsets"].values())


async def test_a_standby_marks_its_start_and_sends_nothing_until_it_takes_over(embedded, receiver):
    desk = receiver().start()
    async with running(**embedded) as active:
        await active.halt()
        async with running(**embedded, webhooks=[desk.hook()]) as standby:
            await standby.resume()
            assert standby.metric("delivery_backlog_records") == 0
    assert desk.requests == []
    async with running(**embedded, webhooks=[desk.hook()]):
        await eventually(lambda: desk.accepted("decision"))
    assert [each["action"] for each in desk.accepted("decision")] == ["resume"]


async def test_one_that_hangs_delays_neither_another_nor_a_stop(embedded, receiver):
    released = threading.Event()
    slow, desk = receiver(lambda _: released.wait(60) and 200).start(), receiver().start()
    hooks = [slow.hook("slow", timeout_seconds=120), desk.hook()]
    async with running(**embedded, webhooks=hooks) as monitor:
        await monitor.halt()
        await desk.has_all_of(monitor)
    assert slow.requests == []
    released.set()


async def test_a_refused_record_is_skipped_loudly(embedded, receiver, caplog):
    desk = receiver(lambda request: 400 if request.body.get("seq") == 1 else 200).start()
    async with running(**embedded, webhooks=[desk.hook()]) as monitor:
        await monitor.halt()
        await monitor.resume()
        await eventually(lambda: desk.accepted("decision"))
        halt, resume = await monitor.records("decisions")
        assert monitor.metric("delivery_skipped_total") == 1
    assert desk.accepted("decision") == [resume]
    assert [each.status for each in desk.requests].count(400) == 3
    assert [each.id for each in caplog.records if each.levelno == logging.ERROR] == [halt["id"]]


async def test_a_failing_record_holds_up_only_its_own_topic(embedded, receiver):
    desk = receiver(lambda request: 500 if request.body["type"] == "decision" else 200).start()
    async with running(**embedded, webhooks=[desk.hook()]) as monitor:
        await monitor.halt()
        await eventually(lambda: any(each["kind"] == "halt" for each in desk.accepted()))
        await eventually(lambda: [each.status for each in desk.requests].count(500) > 3)
        desk.answer = lambda _: 200
        await desk.has_all_of(monitor)


async def test_delivery_goes_on_while_the_cursor_cannot_be_saved(embedded, receiver):
    desk = receiver().start()
    async with running(**embedded, webhooks=[desk.hook()]) as monitor:
        log, append = monitor.instance.log, monitor.instance.log.append

        async def refuse_cursors(message):
            if message.topic == "deliveries":
                raise LogError("not authorised")
            await append(message)

        log.append = refuse_cursors
        await monitor.halt()
        await monitor.resume()
        await desk.has_all_of(monitor)
        await eventually(lambda: monitor.metric("delivery_failures_total"))


async def write_cursor(log_settings, **fields):
    async with running(**log_settings) as monitor:
        await monitor.halt()
        cursor = json.dumps({"destination": "desk", "version": 1, **fields}).encode()
        await monitor.instance.log.append(Message("deliveries", cursor, b"desk"))


async def test_a_cursor_past_the_end_starts_over_and_says_so(embedded, receiver):
    desk = receiver().start()
    await write_cursor(embedded, offsets={"haltmon.decisions": 999, "haltmon.alerts": 0})
    async with running(**embedded, webhooks=[desk.hook()]) as monitor:
        await desk.has_all_of(monitor)
        assert monitor.metric("delivery_skipped_total") == 1


async def test_a_cursor_from_a_newer_release_is_left_alone(embedded, receiver, caplog):
    await write_cursor(embedded, version=2)
    async with running(**embedded, webhooks=[receiver().hook()]) as monitor:
        await eventually(lambda: monitor.metric("delivery_failures_total") > 1)
        assert [each["version"] for each in await monitor.records("deliveries")] == [2]
    assert any("upgrade haltmon" in getattr(each, "cause", "") for each in caplog.records)


async def test_a_foreign_record_in_a_topic_is_skipped_loudly(embedded, receiver):
    desk = receiver().start()
    async with running(**embedded, webhooks=[desk.hook()]) as monitor:
        await monitor.instance.log.append(Message("decisions", b"not JSON"))
        await monitor.halt()
        await eventually(lambda: desk.accepted("decision"))
        assert monitor.metric("delivery_skipped_total") == 1
