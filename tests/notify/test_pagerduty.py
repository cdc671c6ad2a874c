"""Against a mock that refuses what PagerDuty's description of the Events API v2 does not allow."""

import jsonschema
import pytest

from monitor.notify.slack import Slack
from tests.notify.harness import eventually, running
from tests.scenarios import SETTLEMENT, at

KEY = "0123456789abcdef0123456789abcdef"
TEXT = {"type": "string", "minLength": 1}
URL = {"type": "string", "pattern": "^https?://"}


def fields(*required, **properties):
    closed = {"type": "object", "additionalProperties": False}
    return {**closed, "properties": properties, "required": list(required)}


# The names, types and required fields are those of reference/events-v2/openapiv3.json in
# github.com/PagerDuty/api-schema. This is stricter: it allows no other field.
EVENT = fields(
    "routing_key",
    "event_action",
    "dedup_key",
    routing_key={"const": KEY},
    event_action={"enum": ["trigger", "acknowledge", "resolve"]},
    dedup_key=TEXT | {"maxLength": 255},
    client=TEXT,
    client_url=URL,
    links={"type": "array", "items": fields("href", href=URL, text=TEXT)},
    payload=fields(
        "summary",
        "severity",
        "source",
        summary=TEXT | {"maxLength": 1024},
        severity={"enum": ["critical", "error", "warning", "info"]},
        timestamp={"type": "string", "pattern": r"^\d{4}-\d\d-\d\dT[\d:.]+Z$"},
        custom_details={"type": "object"},
        **dict.fromkeys(("source", "component", "group", "class"), TEXT),
    ),
) | {
    "if": {"properties": {"event_action": {"const": "trigger"}}},
    "then": {"required": ["payload"]},
}


class Pager:
    """Keeps incidents as PagerDuty does: only a trigger opens one, and it reopens none."""

    def __init__(self, receiver):
        self.server = receiver(self._answer)
        self.status, self.pages = {}, 0

    def hook(self, **settings):
        return self.server.hook(format="pagerduty", routing_key=KEY, **settings)

    def _answer(self, request):
        if not jsonschema.Draft202012Validator(EVENT).is_valid(request.body):
            return 400
        key, action = request.body["dedup_key"], request.body["event_action"]
        is_open = self.status.get(key, "resolve") != "resolve"
        if is_open != (action == "trigger"):
            self.status[key] = action
            self.pages += not is_open
        return 202

    async def shows(self, *statuses, pages=1):
        await eventually(lambda: (tuple(self.status.values()), self.pages) == (statuses, pages))


@pytest.fixture
def pager(receiver):
    pager = Pager(receiver)
    yield pager
    assert {each.status for each in pager.server.requests} == {202}


async def test_trigger_acknowledge_and_resolve_on_one_key(either_log, pager):
    pager.server.start()
    async with running(**either_log, webhooks=[pager.hook()]) as monitor:
        await monitor.halt("a long reason\n" * 140)
        await pager.shows("trigger")
        halt = await monitor.alert("halt")
        await monitor.command("ack", alert=halt["id"])
        await pager.shows("acknowledge")
        await monitor.command("unack", alert=halt["id"])
        await pager.shows("trigger", pages=2)
        await monitor.command("ack", alert=halt["id"])
        await monitor.resume()
        await pager.shows("resolve", pages=2)
    trigger = pager.server.accepted()[0]
    assert trigger["links"][0]["href"] == f"http://127.0.0.1:8417/#alert={halt['id']}"
    assert trigger["payload"]["summary"].startswith("VX halted: Halted by senior-1: a long")


async def test_what_happened_in_an_outage_and_a_restart_ends_in_the_right_state(embedded, pager):
    async with running(**embedded, webhooks=[pager.hook()]) as monitor:
        for acknowledges in (True, False):
            await monitor.halt()
            halt = await monitor.alert("halt")
            await monitor.command("ack", alert=halt["id"])
            await monitor.resume()
            if not acknowledges:
                await monitor.command("unack", alert=halt["id"])
    pager.server.start()
    async with running(**embedded, webhooks=[pager.hook()]):
        await pager.shows("resolve", "trigger", pages=3)


async def test_a_second_tier_hears_only_of_what_stays_unacknowledged(embedded, pager, receiver):
    pager.server.start()
    chat, program = receiver().start(), receiver().start()
    hooks = [
        pager.hook(tier=2),
        chat.hook("chat", format="slack", tier=2),
        program.hook("p", tier=2),
    ]
    async with running(**embedded, webhooks=hooks) as monitor:
        await monitor.halt()
        await monitor.command("ack", alert=(await monitor.alert("halt"))["id"])
        await monitor.resume()
        await monitor.halt("nobody is looking")
        await monitor.pass_time("2015-12-12 12:02:30")
        await pager.shows("trigger")
        halt = await monitor.alert("halt")
        await monitor.command("ack", alert=halt["id"])
        await monitor.resume()
        await pager.shows("resolve")
        await eventually(lambda: chat.accepted() and program.accepted())
    assert {each["dedup_key"] for each in pager.server.accepted()} == {f"haltmon/{halt['id']}"}
    [post], [record] = chat.accepted(), program.accepted()
    assert post["text"].startswith("CRITICAL: Not acknowledged since 12:00:00 CT: VX halted")
    assert f"/#alert={halt['id']}\nNext: Check that the venue has halted" in post["text"]
    assert (record["kind"], record["incident"]) == ("escalation", halt["id"])
    assert f"/#alert={halt['id']}>" in program.requests[0].headers["Link"]


async def test_thirty_flaps_are_one_page_and_few_posts(embedded, pager, receiver, monkeypatch):
    # With no folding of posts, as when the flaps are seconds apart.
    monkeypatch.setattr(Slack, "folds", False)
    pager.server.start()
    chat = receiver().start()
    hooks = [pager.hook(), chat.hook("chat", format="slack")]
    flaps = [
        at(f"02:00:{second:02}", "emini_state", state="normal" if second % 2 else "limit_offered")
        for second in range(60)
    ]
    async with running(**embedded, webhooks=hooks, first=SETTLEMENT | {"ts": flaps[0]["ts"]}) as m:
        await eventually(m.instance.view.engine)
        await m.feed("emini", *flaps, at("02:30", "heartbeat"))
        await eventually(lambda: m.instance.board()["now"].startswith("2015-12-09T08:30"))
        await m.command("notice", text="the last post")
        await eventually(lambda: any("the last post" in x["text"] for x in chat.accepted()))
        assert len(await m.records("decisions")) == 60
        alerts = await m.records("alerts")
        await pager.shows("trigger")
        await m.command("ack", alert=(await m.alert("halt"))["id"])
        await pager.shows("resolve")
    posts = [each["text"] for each in chat.accepted()[:-1]]
    assert sum(each["kind"] == "escalation" for each in alerts) == 1
    assert len(posts) <= 10
    assert "quick repeats are now only counted" in posts[-3]
    assert posts[-2].startswith("INFO (30 times): Over since 02:00:59 CT: VX resumed")
    assert posts[-1].startswith("CRITICAL (30 times): Not acknowledged since 02:00:00 CT, and over")
    assert pager.server.accepted()[0]["payload"]["custom_details"]["next_step"]
