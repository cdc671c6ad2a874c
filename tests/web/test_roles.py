"""Every role against every command and every route."""

import re

import pytest

from monitor.engine.desk.actions import LEAST_ROLE
from tests.scenarios import DAY, at
from tests.web.desk import ROLES, market_order

pytestmark = pytest.mark.xdist_group("web-roles")

ALERT = {"alert": None}
# In an order in which each can be applied. The least role is written out, not taken from the code.
COMMANDS = [
    ("staff", "disposition", {**ALERT, "disposition": "referred"}),
    ("staff", "unack", ALERT),
    ("staff", "note", {**ALERT, "text": "looked at"}),
    ("staff", "shelve", {**ALERT, "minutes": 5}),
    ("staff", "unshelve", ALERT),
    ("staff", "ack", ALERT),
    ("staff", "notice", {"text": "a bust", "subject": "bust"}),
    ("staff", "pin", {"text": "for the day shift"}),
    ("staff", "take_over", {}),
    ("staff", "unpin", {"note": "n0"}),
    ("staff", "set_settlement", {"symbol": "VX/Z5", "price": "17.2"}),
    ("staff", "set_close", {"value": "2000"}),
    ("senior", "halt", {"product": "VX", "minutes": 5}),
    ("senior", "extend", {"minutes": 5}),
    ("senior", "resume", {}),
    ("senior", "void", {"rule": "price_move_1"}),
    ("senior", "set_price_limits", {"on": False}),
    ("senior", "waive", {"rule": "price_move"}),
    ("senior", "restore", {"rule": "price_move"}),
    ("senior", "set_thresholds", {"first": 6, "second": 9}),
    ("senior", "set_hours", {"regular": "08:30-15:00"}),
    ("senior", "fast_market", {"on": True}),
    ("senior", "set_reasonability", {"amount": 3}),
    ("senior", "confirm", {}),
    ("senior", "decline", {}),
    ("director", "set_levels", {"level1": 1860, "level2": 1740, "level3": 1600}),
]
# These pass the check of the role and fail: the night has nothing for them to act on.
NOT_APPLICABLE = ("confirm", "decline", "unpin", "void", "set_price_limits")
OPEN = ["/healthz", "/readyz", "/metrics", "/sign-in", "/static/base.css"]
UNDESCRIBED = ["/", "/console/main.js", "/api/v1/openapi.json"]


def test_the_table_and_the_catalogue_have_every_command(desk):
    listed = {each["action"]: each for each in desk.get("commands")}
    assert {action for _, action, _ in COMMANDS} == listed.keys() == LEAST_ROLE.keys()
    for least, action, arguments in COMMANDS:
        assert listed[action]["role"] == least
        assert arguments.keys() <= {each["name"] for each in listed[action]["arguments"]}


@pytest.mark.parametrize("role", ROLES)
def test_each_command_is_applied_or_forbidden_and_on_record(desk, role):
    desk.feed(market_order(f"01:1{ROLES.index(role)}", role))
    alert = next(a["id"] for a in desk.get("alerts")["alerts"] if f"Order {role} " in a["text"])
    expected, answered = {}, {}
    for least, action, arguments in COMMANDS:
        given = {**arguments, "alert": alert} if "alert" in arguments else arguments
        answered[action] = desk.command(role, action, reason="a drill", **given).status_code
        allowed = 409 if action in NOT_APPLICABLE else 200
        expected[action] = allowed if ROLES.index(role) >= ROLES.index(least) else 403
    assert answered == expected
    results = desk.get("history", type="command_result", text=f"{role}-1")["records"]
    assert {each["action"]: each["applied"] for each in results if each["role"] == role} == {
        action: status == 200 for action, status in expected.items()
    }


@pytest.mark.parametrize("role", ROLES)
def test_a_dry_run_foretells_the_refusal_of_a_role_and_leaves_no_record(desk, role):
    before = desk.get("history", limit=1)
    for least, action, arguments in COMMANDS:
        body = {"action": action, "reason": "a drill", "role": "director", **arguments}
        answer = desk.http.post("/api/v1/commands/dry-run", json=body, headers=desk.bearer(role))
        is_beyond = ROLES.index(role) < ROLES.index(least)
        assert ("needs the role" in answer.json()["message"]) == is_beyond
    assert desk.command(role, "halt", reason="a drill", dry_run=True).status_code == 422
    assert desk.get("history", limit=1) == before


def test_only_a_director_cuts_a_market_wide_halt_short(desk):
    desk.feed(at("09:00", "index", value=1850))
    assert desk.command("senior", "resume", reason="orderly").status_code == 403
    assert desk.board()["products"][0]["halted"]
    assert desk.command("director", "resume", reason="orderly").status_code == 200
    assert not desk.board()["products"][0]["halted"]


def closed_routes(desk):
    paths = desk.get("openapi.json")["paths"]
    described = [(method.upper(), path) for path, methods in paths.items() for method in methods]
    routes = [*described, *(("GET", path) for path in UNDESCRIBED)]
    return [r for r in routes if r[1] not in OPEN and r != ("POST", "/api/v1/session")]


def status_of(desk, method, path, headers):
    path = re.sub("{.*}", "x", path.replace("{day}", DAY))
    body = {"action": "notice", "text": "hello"} if method == "POST" else None
    with desk.http.stream(method, path, headers=headers, json=body) as answer:
        return answer.status_code


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer haltmon_wrong"}])
def test_a_stranger_reaches_only_health_metrics_and_the_sign_in_page(desk, headers):
    desk.ready()
    assert [status_of(desk, "GET", path, headers) for path in OPEN] == [200] * len(OPEN)
    answered = {route: status_of(desk, *route, headers) for route in closed_routes(desk)}
    assert len(answered) >= 17
    assert answered == dict.fromkeys(answered, 401) | {("GET", "/"): 303}
    assert status_of(desk, "GET", "/static/%2e%2e/console/main.js", headers) == 404


@pytest.mark.parametrize("role", ROLES)
def test_every_role_may_look_at_everything(desk, role):
    answered = {route: status_of(desk, *route, desk.bearer(role)) for route in closed_routes(desk)}
    assert answered == dict.fromkeys(answered, 200) | {
        ("GET", "/api/v1/alerts/{id}"): 404,
        ("GET", "/api/v1/decisions/{id}"): 404,
        ("GET", "/api/v1/records/{id}"): 404,
        ("POST", "/api/v1/commands"): 403 if role == "viewer" else 200,
        ("DELETE", "/api/v1/session"): 409,
    }
