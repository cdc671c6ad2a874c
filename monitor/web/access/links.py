"""One-time sign-in links, which only `haltmon demo` gives out."""

import secrets
from collections.abc import Callable


class OneTimeLink:
    """Signs one browser in as `user`. `announce` is then given a new link's path, for the next."""

    def __init__(self, user: str, announce: Callable[[str], None]) -> None:
        self.user, self._announce = user, announce
        self._code = secrets.token_urlsafe(24)

    @property
    def path(self) -> str:
        return f"/sign-in?code={self._code}"

    def spend(self, code: str) -> bool:
        if not secrets.compare_digest(code.encode(errors="replace"), self._code.encode()):
            return False
        self._code = secrets.token_urlsafe(24)
        self._announce(self.path)
        return True
