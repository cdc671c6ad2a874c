import json
import threading
from itertools import pairwise

from monitor.log.base import Message
from monitor.notify import slack
from monitor.notify.slack import folded_body, slack_body
from tests.notify.harness import eventually, running
from tests.timeline import Timeline

CONSOLE = "https://desk.example"


def alert(n, severity="warning", **fields):
    ts = "2015-12-12T18:00:00.000000000Z"
    fields = {"kind": "trouble", "text": f"number {n}", **fields}
    return {"type": "alert", "id": f"a{n}", "ts": ts, "severity": severity, **fields}


async def write(monitor, *alerts):
    async with monitor.instance.log.writer() as writer:
        await writer.commit([Message("alerts", json.dumps(each).encode()) for each in alerts])


def test_text_can_mention_and_link_nothing():
    day = Timeline()
    reason = "<!channel> @here <http://x|a> & *b*\nRESUME VX, mail a@b.example"
    day.command("02:00", "halt", product="VX", minutes=5, reason=reason)
    body = json.loads(slack_body(day.of("decision")[0], CONSOLE))
    headline, facts = body["text"].split("\n")
    assert headline.startswith("HALT VX until 02:05:00 CT: ")
    assert headline.endswith(
        "&lt;!channel&gt; @\u200bhere &lt;http://x|a&gt; &amp; *b* RESUME VX, mail a@b.example"
    )
    assert facts.startswith("2015-12-09 02:00:00 CT | CFE Rule 1202(i)(v) | ")
    assert body["mrkdwn"] is False


def test_the_longest_post_is_one_that_slack_shows_whole():
    more = {"text": "&" * 5000, "next_step": "x" * 200, "citation": "y" * 100}
    alerts = [alert(n, "critical", **more) for n in range(slack.MAX_URGENT)]
    alerts += [alert(n, kind=f"kind_{n}", **more) for n in range(2000)]
    assert len(json.loads(folded_body(alerts, CONSOLE))["text"]) < 40_000


async def test_a_halt_behind_a_flood_of_warnings_is_in_the_next_post(either_log, receiver):
    arrived, released = threading.Event(), threading.Event()
    chat = receiver(lambda _: arrived.set() or (released.wait(60) and 200)).start()
    hooks = [chat.hook(format="slack")]
    async with running(**either_log, webhooks=hooks, http={"public_url": CONSOLE}) as monitor:
        await write(monitor, alert(0))
        await eventually(arrived.is_set)
        await write(monitor, *(alert(n, evidence={"x": "y" * 2000}) for n in range(1, 1001)))
        await monitor.halt()
        released.set()
        await monitor.reaches("deliveries_total", 1003)
        halt = await monitor.alert("halt")
    first, second = (each["text"] for each in chat.accepted())
    assert first.startswith("WARNING: number 0")
    assert second.startswith("CRITICAL: VX halted")
    assert f"{CONSOLE}/#alert={halt['id']}\n" in second
    assert second.endswith(f"And 996 more: 995 trouble, 1 discretion | {CONSOLE}/")


async def test_posts_are_paced_and_every_critical_alert_is_shown(embedded, receiver, monkeypatch):
    monkeypatch.setattr(slack, "PACE_SECONDS", 0.3)
    chat = receiver().start()
    async with running(**embedded, webhooks=[chat.hook(format="slack")]) as monitor:
        await write(monitor, *(alert(n, "critical") for n in range(23)))
        await monitor.reaches("deliveries_total", 23)
    lines = "\n".join(each["text"] for each in chat.accepted()).split("\n")
    assert [x for x in lines if "CRITICAL" in x] == [f"CRITICAL: number {n}" for n in range(23)]
    # A lower bound, which no busy machine can break.
    assert min(b.at - a.at for a, b in pairwise(chat.requests)) >= 0.29


async def test_a_refused_record_takes_no_other_with_it(embedded, receiver):
    chat = receiver(lambda request: 400 if "number 1" in request.body["text"] else 200).start()
    async with running(**embedded, webhooks=[chat.hook(format="slack")]) as monitor:
        await write(monitor, alert(0), alert(1), alert(2, ts=None), alert(3, "critical"))
        await monitor.reaches("deliveries_total", 2)
        assert monitor.metric("delivery_skipped_total") == 2
    headlines = [each["text"].split("\n")[0] for each in chat.accepted()]
    assert headlines == ["WARNING: number 0", "CRITICAL: number 3"]
