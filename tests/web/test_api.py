"""Commands' outcomes, limits, the stream and the description, against a real daemon."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import pytest

from monitor.web import schemas
from monitor.web.live import MAX_STREAMS_EACH
from monitor.web.server import MAX_CONNECTIONS
from tests.daemon_process import haltmon
from tests.services import wait_for
from tests.web.desk import QUIET_NIGHT, TRIGGER, Desk, next_event

pytestmark = pytest.mark.xdist_group("web-api")

JSON = {"Content-Type": "application/json"}


def test_the_server_sets_user_role_and_time(desk):
    claims = {"user": "director-1", "role": "director", "ts": "2031-01-01T00:00:00Z", "type": "x"}
    before = desk.board()["now"]
    assert desk.command("staff", "halt", reason="claimed", **claims).status_code == 403
    (result,) = desk.get("history", type="command_result", text="claimed")["records"]
    assert (result["user"], result["role"], result["ts"]) == ("staff-1", "staff", before)


def test_retries_apply_once_even_when_they_race(desk):
    desk.command("senior", "halt", product="GV", minutes=10, reason="a drill").raise_for_status()
    extend = {"id": "once", "product": "GV", "minutes": 5, "reason": "longer"}
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: desk.command("senior", "extend", **extend), range(4)))
    assert [answer.status_code for answer in answers] == [200] * 4
    assert desk.command("senior", "extend", **extend).json()["duplicate"]
    assert len(desk.get("history", type="decision", kind="extend")["records"]) == 1

    reused = desk.command("senior", "resume", id="once", product="GV", reason="orderly")
    assert (reused.json()["message"], reused.json()["duplicate"]) == ("resumed GV", False)


def test_a_refusal_says_why(desk):
    answer = desk.command("senior", "halt", id="no-reason")
    assert answer.status_code == 409
    assert answer.json() == {
        "id": "no-reason",
        "outcome": "refused",
        "message": "halt needs a reason",
        "duplicate": False,
    }


@pytest.mark.parametrize(
    ("body", "headers", "status", "cause"),
    [
        (b"", JSON, 422, "body"),
        (b"{", JSON, 400, "not usable JSON"),
        (b"[]", JSON, 422, "body"),
        (b'{"action":7}', JSON, 422, "action"),
        (b'{"action":"ack","id":" "}', JSON, 422, "id"),
        (b'{"action":"halt","minutes":NaN}', JSON, 400, "not usable JSON"),
        (b'{"action":"notice","text":"\\ud800"}', JSON, 400, "not usable JSON"),
        (b'{"action":"halt","reason":"r","minutes":1' + b"0" * 30 + b"}", JSON, 409, "minutes"),
        (b'{"action":"notice","text":[[[[[1]]]]]}', JSON, 422, "nested more than 4"),
        (b"[" * 30_000 + b"]" * 30_000, JSON, 400, "not usable JSON"),
        (b'{"action":"notice","text":"' + b"x" * 9000 + b'"}', JSON, 422, "8,000 characters"),
        (b" " * 70_000, JSON, 413, "65,536 bytes"),
        ([b" " * 40_000] * 2, JSON, 413, "65,536 bytes"),
        (b"action=halt", {}, 415, "application/json"),
    ],
    ids=lambda value: value if isinstance(value, int | str) else "",
)
def test_a_bad_body_is_refused_with_its_cause(desk, body, headers, status, cause):
    content = iter(body) if isinstance(body, list) else body
    answer = desk.http.post(
        "/api/v1/commands", content=content, headers=desk.bearer("senior") | headers
    )
    assert answer.status_code == status
    assert cause in answer.text


def test_answers_fit_the_description(desk):
    desk.feed(TRIGGER)
    described = desk.get("openapi.json")["paths"]
    for path in ("status", "alerts", "history", "chart", "session"):
        content = described[f"/api/v1/{path}"]["get"]["responses"]["200"]["content"]
        model = getattr(schemas, content["application/json"]["schema"]["$ref"].split("/")[-1])
        assert model.model_validate(desk.get(path), strict=True)
    alert = desk.alert("halt")
    assert alert.keys() == schemas.Alert.model_fields.keys()
    assert desk.get(f"alerts/{alert['id']}.1") == alert


def test_the_stream_sends_the_queue_whole_and_then_only_what_changed(desk):
    for text in ("one", "two"):
        desk.command("staff", "notice", text=text)
    with desk.stream() as events:
        whole = next_event(events, "alerts")
        assert [each["id"] for each in whole["changed"]] == whole["order"]
        assert [next(events)[0], next(events)[0]] == ["status", "status"]
        notice = desk.alert("notice")["id"]
        desk.command("staff", "ack", alert=notice)
        (changed,) = next_event(events, "alerts")["changed"]
    assert (changed["id"], changed["acknowledged"]["user"]) == (notice, "staff-1")


def test_one_user_cannot_take_every_stream(desk):
    client = desk.client(headers={"Authorization": f"Bearer {desk.add_user('wall', 'viewer')}"})
    with ExitStack() as held:
        streams = [held.enter_context(desk.stream(client)) for _ in range(MAX_STREAMS_EACH)]
        assert next_event(streams[-1], "status")
        with pytest.raises(httpx.HTTPStatusError, match="429"), desk.stream(client):
            pass
        with desk.stream() as events:
            assert next_event(events, "status")

    def has_room():
        with client.stream("GET", "/api/v1/stream") as answer:
            return answer.status_code == 200

    wait_for(has_room, what="the closed streams to be given back")


def test_idle_connections_make_way_and_a_console_stays(desk):
    with desk.stream() as events, ExitStack() as held:
        idle = [
            held.enter_context(socket.create_connection(("127.0.0.1", desk.port), 30))
            for _ in range(MAX_CONNECTIONS)
        ]
        assert idle[0].recv(1) == b""
        assert desk.client().get("/healthz").status_code == 200
        assert next_event(events, "status")


def test_a_taken_port_is_a_configuration_error(desk, tmp_path):
    done = haltmon("run", "--http", f"127.0.0.1:{desk.port}", cwd=tmp_path)
    assert done.returncode == 2
    assert f"cannot serve HTTP on 127.0.0.1:{desk.port}: Address already in use" in done.stderr


def test_the_request_rate_is_limited_for_each_user_and_never_for_probes(tmp_path):
    with Desk(tmp_path, http__requests_per_second=0.1) as slow:
        answers = [slow.ask("status") for _ in range(6)]
        assert (answers[0].status_code, answers[-1].status_code) == (200, 429)
        assert "more than 0.1 requests a second" in answers[-1].json()["detail"]
        assert 1 <= int(answers[-1].headers["Retry-After"]) <= 10
        assert [slow.http.get("/sign-in").status_code for _ in range(6)][-1] == 429
        assert slow.http.get("/api/v1/status", headers=slow.bearer("senior")).status_code == 200
        assert slow.http.get("/healthz").status_code == 200


def test_it_says_when_an_outcome_is_unknown_and_stops_with_a_console_open(tmp_path):
    with Desk(tmp_path) as fresh:
        halt = {"id": "early", "reason": "a drill"}
        early = fresh.command("senior", "halt", **halt)
        assert (early.status_code, early.json()["outcome"]) == (503, "unknown")
        assert fresh.feed(*QUIET_NIGHT).command("senior", "halt", **halt).status_code == 200
        with fresh.stream() as events:
            assert next_event(events, "status")["board"]["products"][0]["halted"]
            assert fresh.stop() == 0
    assert '"level":"error"' not in fresh.log.read_text()
