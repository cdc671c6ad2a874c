"""Sessions, tokens, proxies and the guards around them, against a real daemon."""

import httpx
import pytest

from tests.web.desk import FROM_CONSOLE, PASSWORD, Desk, next_event

pytestmark = pytest.mark.xdist_group("web-sign-in")

SESSION = "/api/v1/session"
NOTICE = {"action": "notice", "text": "hello"}


def sign_in(client, user, password=PASSWORD, **options):
    return client.post(SESSION, json={"user": user, "password": password}, **options)


def test_a_session_cookie_is_out_of_scripts_reach_and_cannot_be_altered(desk):
    answer = sign_in(desk.client(), " Staff-1")
    session = {"user": "staff-1", "role": "staff", "by": "session", "seconds_left": 86_400}
    assert answer.json() == session
    assert "HttpOnly" in answer.headers.get_list("set-cookie")[0]
    cookie = answer.cookies["haltmon_session"]
    altered = [
        cookie.replace(b"staff-1".hex(), b"director-1".hex()),
        answer.cookies["haltmon_browser"],
        "1:zz:a:b:c",
    ]
    answers = [desk.client(cookies={"haltmon_session": c}).get(SESSION) for c in [cookie, *altered]]
    assert [each.status_code for each in answers] == [200, 401, 401, 401]


def test_a_wrong_password_and_a_wrong_name_look_alike_and_are_not_logged(desk):
    wrong = [
        sign_in(desk.client(), "staff-1", "hunter2-hunter2"),
        sign_in(desk.client(), "hunter2"),
    ]
    assert {(each.status_code, each.json()["detail"]) for each in wrong} == {
        (401, "wrong name or password")
    }
    assert "hunter2" not in sign_in(desk.client(), "staff-1", "hunter2" * 99).text
    assert "sign-in refused" in desk.log.read_text()
    assert "hunter2" not in desk.log.read_text()


def test_guessing_is_throttled_but_does_not_keep_out_a_browser_the_user_has_used(desk):
    desk.add_user("guessed", "senior")
    own, stranger = desk.signed_in("guessed"), desk.client()
    own.delete(SESSION).raise_for_status()
    guesses = [sign_in(stranger, "guessed", f"guess {n}").status_code for n in range(8)]
    assert (guesses[:5], 429 in guesses[5:]) == ([401] * 5, True)
    assert sign_in(own, "guessed").status_code == 200
    assert sign_in(stranger, "senior-1").status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {},
        FROM_CONSOLE | {"Origin": "https://elsewhere.example"},
        FROM_CONSOLE | {"Origin": "null"},
        FROM_CONSOLE | {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_a_cookie_alone_gives_no_command(desk, headers):
    client = desk.client(cookies=desk.signed_in("staff-1").cookies)
    assert client.post("/api/v1/commands", json=NOTICE, headers=headers).status_code == 403
    assert client.delete(SESSION, headers=headers).status_code == 403
    ours = FROM_CONSOLE | {"Origin": desk.url}
    assert client.post("/api/v1/commands", json=NOTICE, headers=ours).status_code == 200


def test_another_site_cannot_sign_a_browser_in_or_rebind_its_name(desk):
    elsewhere = {"Origin": "https://elsewhere.example"}
    assert sign_in(desk.client(), "staff-1", headers=elsewhere).status_code == 403
    hosts = ["elsewhere.example:8417", "localhost:8417", "[::1]:8417"]
    pages = [desk.http.get("/sign-in", headers={"Host": host}) for host in hosts]
    assert [page.status_code for page in pages] == [421, 200, 200]
    assert "default-src 'none'" in pages[1].headers["Content-Security-Policy"]


@pytest.mark.parametrize("ending", ["sign-out", "password", "removal", "token"])
def test_access_and_its_stream_end_when_revoked(desk, ending):
    token = desk.add_user(ending, "staff")
    client = desk.signed_in(ending)
    if ending == "token":
        copy = desk.client(headers={"Authorization": f"Bearer {token}"})
    else:
        copy = desk.client(cookies=dict(client.cookies))
    with desk.stream(copy) as events:
        next_event(events, "status")
        with desk.users.changing() as users:
            if ending == "password":
                users.named(ending).set_password(users.named(ending).password_hash)
            elif ending == "removal":
                users.remove(ending)
            elif ending == "token":
                users.named(ending).revoke_token("default")
        if ending == "sign-out":
            assert client.delete(SESSION).status_code == 204
        next_event(events, "signed_out")
        assert list(events) == []
    assert copy.get(SESSION).status_code == 401


def test_a_new_role_applies_to_a_running_session(desk):
    desk.add_user("demoted", "staff")
    client = desk.signed_in("demoted")
    with desk.stream(client) as events:
        next_event(events, "status")
        with desk.users.changing() as users:
            users.named("demoted").role = "viewer"
        assert next_event(events, "role_changed") == {"role": "viewer"}
    assert client.post("/api/v1/commands", json=NOTICE).status_code == 403


def test_a_session_and_its_end_hold_on_a_standby_that_shares_the_users(desk, tmp_path):
    with Desk(tmp_path, roles=(), data_dir=desk.settings.data_dir) as standby:
        standby.ready("standby")
        client = desk.signed_in("staff-1")
        there = standby.client(cookies=dict(client.cookies), headers=FROM_CONSOLE)
        assert there.post("/api/v1/commands", json=NOTICE).status_code == 200
        client.delete(SESSION)
        assert there.get(SESSION).status_code == 401


def test_first_start_behind_a_proxy(tmp_path):
    proxied = {"http__user_header": "X-User", "http__trusted_proxies": "127.0.0.2,10.1.0.0/16"}
    with Desk(tmp_path, roles=(), http__hosts="desk.example", **proxied) as desk:
        for said in (desk.http.get("/sign-in").text, desk.log.read_text()):
            assert "haltmon user add NAME" in said
        desk.add_user("senior-1@example.com", "senior")
        transport = httpx.HTTPTransport(local_address="127.0.0.2")
        proxy = desk.client(transport=transport, headers={"Host": "desk.example"})
        named = {"X-User": "Senior-1@example.com", "Authorization": "Bearer the-proxy's-own"}

        assert proxy.get(SESSION, headers=named).json()["role"] == "senior"
        assert proxy.post("/api/v1/commands", json=NOTICE, headers=named).status_code == 403
        assert proxy.get(SESSION, headers={"X-User": "nobody"}).status_code == 403
        assert proxy.get(SESSION, headers=[("X-User", "a"), *named.items()]).status_code == 400
        direct = named | {"X-Forwarded-For": "127.0.0.2"}
        assert desk.http.get(SESSION, headers=direct).status_code == 401

        forwarded = {
            "X-Forwarded-Proto": "https",
            "X-Forwarded-For": "6.6.6.6, 192.0.2.7, 10.1.0.3",
        }
        answer = sign_in(proxy, "senior-1@example.com", headers=forwarded)
        assert "Secure" in answer.headers.get_list("set-cookie")[0]
        assert '"address":"192.0.2.7"' in desk.log.read_text()
