"""Against a mock that refuses what PagerDuty's description of the Events API v2 does not allow."""

import jsonschema
import pytest

from tests.notify.harness import eventually, running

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
