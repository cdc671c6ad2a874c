"""The users file, cookies, throttles and settings, without a server."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from fastapi import HTTPException

from monitor.config import ConfigError
from monitor.config.load import load_settings
from monitor.market.errors import InvalidInput
from monitor.web.access.passwords import hash_password, matches
from monitor.web.access.sessions import SESSION, SignedOut, Ticket, issue, redeem
from monitor.web.access.shared_file import SharedFile
from monitor.web.access.users import Users
from monitor.web.throttle import Throttle


def test_writers_at_once_lose_nothing_and_leave_one_private_file(tmp_path):
    def add(number):
        with SharedFile(tmp_path / "users.json", Users).changing() as users:
            return users.add(f"staff-{number}", "staff").add_token("default")

    with ThreadPoolExecutor(8) as pool:
        tokens = list(pool.map(add, range(16)))
    (path,) = tmp_path.iterdir()
    users = SharedFile(path, Users).read()
    assert [users.holder(token) for token in tokens] == [f"staff-{n}" for n in range(16)]
    assert path.stat().st_mode & 0o777 == 0o600
    assert not any(token in path.read_text() for token in tokens)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "is damaged"),
        ('{"version": 3}', "needs a newer haltmon"),
        ('{"users": {"a": {"role": "root"}}}', "users.a.role"),
    ],
)
def test_a_bad_file_is_named_never_overwritten_and_locks_nobody_out(tmp_path, text, cause):
    file = SharedFile(tmp_path / "users.json", Users)
    with file.changing() as users:
        users.add("staff-1", "staff")
    file.refresh()
    file.path.write_text(text)
    file.refresh()
    assert cause in file.problem
    assert list(file.content.users) == ["staff-1"]
    with pytest.raises(ConfigError, match=cause), file.changing():
        pass
    assert file.path.read_text() == text


@pytest.mark.parametrize("name", ["", "two words", "a\x1b[0m", "\N{KELVIN SIGN}im", "x" * 101])
def test_a_name_is_plain_ascii(name):
    with pytest.raises(InvalidInput, match="is no name"):
        Users().add(name, "staff")


def test_a_password_matches_however_its_accents_are_composed():
    stored = hash_password("caf\N{LATIN SMALL LETTER E WITH ACUTE} au lait!")
    assert matches(stored, "cafe\N{COMBINING ACUTE ACCENT} au lait!")
    assert not matches(stored, "cafe au lait!")
    assert not matches(None, "")


def test_a_session_ends_when_it_expires_or_its_user_is_made_anew():
    users = Users()
    users.add("staff-1", "staff")
    cookie = issue(users, SESSION, "staff-1", 3600)
    assert redeem(users, SESSION, cookie).user == "staff-1"
    assert redeem(users, SESSION, issue(users, SESSION, "staff-1", -1)) is None
    users.remove("staff-1")
    users.add("staff-1", "director")
    assert redeem(users, SESSION, cookie) is None


def test_a_sign_out_is_kept_elsewhere_if_the_users_folder_cannot_be_written(tmp_path):
    # No account, not even root, can make a folder under a file.
    (tmp_path / "file").touch()
    unwritable, ticket = tmp_path / "file" / "users", Ticket("staff-1", "id", 2**40)
    SignedOut(unwritable, tmp_path / "data").add(ticket)
    restarted = SignedOut(unwritable, tmp_path / "data")
    restarted.refresh()
    assert ticket in restarted

    diskless = SignedOut(unwritable)
    diskless.add(ticket)
    assert ticket in diskless


def test_hammering_a_throttle_does_not_lengthen_the_wait():
    now = 0
    throttle = Throttle(1 / 10, 2, "too many", clock=lambda: now)
    throttle.take("a")
    throttle.take("a")
    for now in range(10):
        with pytest.raises(HTTPException, match="too many; try again in") as refusal:
            throttle.take("a")
        assert int(refusal.value.headers["Retry-After"]) in (10 - now, 11 - now)
    throttle.take("b")
    now = 10.01
    throttle.take("a")


@pytest.mark.parametrize(
    ("http", "cause"),
    [
        ({"user_header": "X-User"}, "needs trusted_proxies"),
        ({"trusted_proxies": ["0.0.0.0/0"]}, "not every address"),
        ({"cert_file": __file__}, "cannot be used"),
    ],
)
def test_unsafe_settings_are_refused(http, cause):
    with pytest.raises(ConfigError, match=cause):
        load_settings(None, {"http": http})
