import logging
import threading
import time
from email.utils import formatdate
from types import SimpleNamespace

import httpx
import pytest

from monitor.config import ConfigError
from monitor.config.load import load_settings
from monitor.notify import alertmanager, check_destinations
from monitor.notify.webhook import retry_after
from tests.notify.harness import eventually, running
from tests.services import Process, free_port, require
from tests.services.ports import is_listening
from tests.services.tls import make_certificates


async def check(*hooks):
    return dict(await check_destinations(load_settings(flags={"webhooks": list(hooks)})))


async def test_secrets_are_sent_and_never_logged(embedded, receiver, tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG, "monitor")
    certificates = make_certificates(tmp_path / "tls")
    desk = receiver(certificates=certificates)
    (tmp_path / "url").write_text(desk.url + "\n")
    monkeypatch.setenv("DESK_TOKEN", "s3cret-token")
    hook = desk.hook(
        url={"file": str(tmp_path / "url")},
        token={"env": "DESK_TOKEN"},
        headers={"X-Key": "s3cret-key"},
        ca_file=certificates.ca_file,
    )
    async with running(**embedded, webhooks=[hook]) as monitor:
        await monitor.halt()
        await monitor.reaches("delivery_connected", 0)
        desk.start()
        await desk.has_all_of(monitor)
        assert "s3cret" not in repr(monitor.instance.settings)
    request = desk.requests[0]
    assert request.headers["Authorization"] == "Bearer s3cret-token"
    assert request.headers["X-Key"] == "s3cret-key"
    assert request.headers["Idempotency-Key"] == request.body["id"]
    logged = str([vars(each) for each in caplog.records])
    assert "Connection refused" in logged
    assert "s3cret" not in logged
    assert "certificate is not trusted" in (await check(desk.hook()))["desk"]


async def test_filters(embedded, receiver):
    grave, decided, chat = (receiver().start() for _ in range(3))
    hooks = [
        grave.hook("grave", min_severity="critical"),
        decided.hook("decided", records=["decision"]),
        chat.hook("chat", format="slack"),
    ]
    async with running(**embedded, webhooks=hooks) as monitor:
        await monitor.halt()
        await monitor.resume()
        await monitor.halt()
        for name, count in (("grave", 5), ("decided", 3), ("chat", 6)):
            await monitor.reaches("deliveries_total", count, name)
            await monitor.reaches("delivery_backlog_records", 0, name)
    assert [each["kind"] for each in grave.accepted("alert")] == ["halt", "halt"]
    assert grave.accepted("decision") == decided.accepted()
    assert chat.accepted()[0]["text"].startswith("CRITICAL: VX halted")


async def test_redirects_timeouts_and_throttling_are_waited_out(embedded, receiver):
    elsewhere, never = receiver().start(), threading.Event()
    troubles = [
        lambda: (307, {"Location": elsewhere.url}),
        lambda: never.wait(1.5) or 504,
        lambda: (429, {"Retry-After": "1"}),
    ]
    desk = receiver(lambda _: troubles.pop(0)() if troubles else 200).start()
    async with running(**embedded, webhooks=[desk.hook(timeout_seconds=1)]) as monitor:
        await monitor.halt()
        await desk.has_all_of(monitor)
        assert monitor.metric("delivery_failures_total") >= 3
    assert elsewhere.requests == []
    first_at = {each.status: each.at for each in reversed(desk.requests)}
    # A lower bound, which no busy machine can break.
    assert first_at[200] >= first_at[429] + 1


def test_retry_after(monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 1e9)
    headers = ("7", "0.5", formatdate(1e9 + 60, usegmt=True), "9" * 400, "-1", "nan", "")
    assert list(map(retry_after, headers)) == [7, 0.5, 60, 300, 0, 0, 0]


@pytest.fixture
def real_alertmanager(tmp_path):
    port, config = free_port(), tmp_path / "alertmanager.yml"
    config.write_text("route: {receiver: nobody}\nreceivers: [{name: nobody}]\n")
    command = [
        require("prometheus-alertmanager"),
        f"--config.file={config}",
        f"--storage.path={tmp_path / 'alertmanager'}",
        f"--web.listen-address=127.0.0.1:{port}",
        "--cluster.listen-address=",
    ]
    with Process(command, tmp_path / "alertmanager.log") as process:
        process.wait_until(lambda: is_listening(port), "listening")
        yield f"http://127.0.0.1:{port}"


async def test_a_halt_fires_in_alertmanager_until_it_ends(embedded, real_alertmanager, monkeypatch):
    """Our clock is 30 seconds ahead of its own."""
    fast = SimpleNamespace(time_ns=lambda: time.time_ns() + 30 * 10**9, monotonic=time.monotonic)
    monkeypatch.setattr(alertmanager, "time", fast)
    monkeypatch.setattr(alertmanager, "RENEW_SECONDS", 0.1)
    monkeypatch.setattr(alertmanager, "SHORTEST_FIRING_SECONDS", 1)
    hook = {"name": "desk", "format": "alertmanager", "url": real_alertmanager}

    def firing():
        alerts = httpx.get(f"{real_alertmanager}/api/v2/alerts", trust_env=False).json()
        return [alert for alert in alerts if alert["labels"]["kind"] == "halt"], len(alerts)

    assert await check(hook) == {"desk": None}
    assert await check(hook | {"url": f"{real_alertmanager}/x"}) == {"desk": "HTTP 404 Not Found"}
    async with running(**embedded, webhooks=[hook]) as monitor:
        await monitor.halt()
        await monitor.reaches("deliveries_total", 2)
        await eventually(lambda: firing()[1] == 1, "the alert about discretion to be resolved")
        [first], _ = firing()
        assert first["labels"] == {
            "alertname": "HaltmonHalt",
            "id": (await monitor.records("alerts"))[0]["id"],
            "kind": "halt",
            "monitor": "haltmon",
            "product": "VX",
            "severity": "critical",
        }
        assert first["generatorURL"] == f"http://127.0.0.1:8417/#alert={first['labels']['id']}"
    [before_restart], _ = firing()
    async with running(**embedded, webhooks=[hook]) as monitor:
        await eventually(lambda: firing()[0][0]["endsAt"] > before_restart["endsAt"], "a renewal")
        assert firing()[1] == 1
        await monitor.resume()
        await eventually(lambda: not firing()[0], "the halt to be resolved")
        assert monitor.metric("delivery_failures_total") == 0


async def test_a_check_sends_no_record(receiver):
    good, locked = receiver(lambda _: 405).start(), receiver(lambda _: 401).start()
    assert await check(good.hook("good"), locked.hook("locked"), receiver().hook("down")) == {
        "good": None,
        "locked": "HTTP 401 Unauthorized",
        "down": "the connection failed: Connection refused",
    }
    assert [(each.method, each.body) for each in good.requests] == [("OPTIONS", None)]


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"url": "127.0.0.1/s3cret"}, "must be an http"),
        ({"url": "http://127.0.0.1:s3cret/"}, "must be an http"),
        ({"url": {"env": "NO_SUCH_s3cret"}}, "is not set"),
        ({"url": {"file": "no-such-file"}}, "cannot read no-such-file"),
        ({"url": {"path": "s3cret"}}, "give text"),
        ({"token": "s3cret\r\nX-Other: 1"}, "one line of ASCII"),
        ({"token": "s3cret", "headers": {"authorization": "s3cret"}}, "not both"),
        ({"headers": {"X-Key: s3cret": "1"}}, "name that cannot be used"),
        ({"format": "alertmanager", "records": ["decision"]}, "alerts only"),
        ({"format": "pagerduty"}, "needs a routing_key"),
        ({"routing_key": "s3cret"}, "no other takes one"),
        ({"format": "pagerduty", "routing_key": "s3cret "}, "no spaces"),
        ({"tier": 2, "records": ["decision"]}, "alerts only"),
        ({"tier": 3}, "tier"),
        ({"name": "mqtt"}, "the MQTT broker's name"),
        ({"name": "first"}, "two webhooks are named first"),
    ],
)
async def test_bad_settings_are_named_but_not_quoted(receiver, settings, problem):
    with pytest.raises(ConfigError, match=problem) as raised:
        await check(receiver().hook("first"), receiver().hook() | settings)
    assert "s3cret" not in str(raised.value)


@pytest.mark.parametrize(
    ("http", "url"),
    [
        ({}, "http://127.0.0.1:8417"),
        ({"address": "[::1]:9000"}, "http://[::1]:9000"),
        ({"address": "0.0.0.0:9000", "hosts": ["desk.example"]}, "http://desk.example:9000"),
        ({"public_url": "https://desk.example/halts/"}, "https://desk.example/halts"),
    ],
)
def test_where_links_lead(http, url):
    assert load_settings(flags={"http": http}).http.console_url == url


@pytest.mark.parametrize("url", ["desk.example", "https://a/#b", "https://u:p@a", "https://a\n"])
def test_an_address_that_would_spoil_links_is_refused(url):
    with pytest.raises(ConfigError, match="public_url"):
        load_settings(flags={"http": {"public_url": url}})


@pytest.mark.parametrize("setting", ["escalations", "escalate_seconds"])
def test_a_second_tier_that_would_never_hear_is_refused(receiver, setting):
    with pytest.raises(ConfigError, match="escalation is turned off"):
        load_settings(flags={"webhooks": [receiver().hook(tier=2)], "alerts": {setting: 0}})
