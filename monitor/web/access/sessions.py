"""Signed cookies. Any instance with the users file can check one, before and after a restart."""

import hmac
import logging
import secrets
import time
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import BaseModel

from monitor.config import ConfigError
from monitor.web.access.shared_file import SharedFile
from monitor.web.access.users import Users

_logger = logging.getLogger(__name__)

# A browser's cookie gives no access. It only shows that the user has signed in there before.
SESSION, BROWSER = "session", "browser"
_VERSION = "1"


class Ticket(NamedTuple):
    user: str
    id: str
    expires: int


def issue(users: Users, purpose: str, name: str, seconds: float) -> str:
    claim = f"{_VERSION}:{name.encode().hex()}:{secrets.token_hex(16)}:{int(time.time() + seconds)}"
    return f"{claim}:{_signature(users, purpose, name, claim)}"


def redeem(users: Users, purpose: str, cookie: str) -> Ticket | None:
    try:
        claim, _, signature = cookie.rpartition(":")
        version, name_hex, ticket_id, expires = claim.split(":")
        ticket = Ticket(bytes.fromhex(name_hex).decode(), ticket_id, int(expires))
    except ValueError:
        return None
    if version != _VERSION or not cookie.isascii() or ticket.user not in users.users:
        return None
    is_ours = hmac.compare_digest(signature, _signature(users, purpose, ticket.user, claim))
    return ticket if is_ours and time.time() < ticket.expires else None


def _signature(users: Users, purpose: str, name: str, claim: str) -> str:
    signed = f"{purpose}:{claim}:{users.users[name].stamp}"
    return hmac.new(users.secret.encode(), signed.encode(), "sha256").hexdigest()


class _Ended(BaseModel):
    version: Literal[1] = 1
    # From a session's id to when it would have expired.
    sessions: dict[str, int] = {}


class SignedOut:
    """Sessions that were ended early. Each is noted in the first folder that can be written."""

    def __init__(self, *folders: Path) -> None:
        paths = dict.fromkeys(folder / "signed-out.json" for folder in folders)
        self._files = [SharedFile(path, _Ended) for path in paths]
        self._unsaved: set[str] = set()

    def __contains__(self, ticket: Ticket) -> bool:
        saved = any(ticket.id in file.content.sessions for file in self._files)
        return saved or ticket.id in self._unsaved

    def refresh(self) -> None:
        for file in self._files:
            file.refresh()

    def add(self, ticket: Ticket) -> None:
        for file in self._files:
            try:
                with file.changing() as ended:
                    now = time.time()
                    ended.sessions = {key: end for key, end in ended.sessions.items() if end > now}
                    ended.sessions[ticket.id] = ticket.expires
            except ConfigError as error:
                cause = str(error)
            else:
                return
        _logger.warning("a sign-out is remembered only until a restart", extra={"cause": cause})
        self._unsaved.add(ticket.id)
