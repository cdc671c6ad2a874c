"""The users file: names, roles, password hashes, token hashes and the key that signs sessions."""

import re
import secrets
from datetime import UTC, datetime
from hashlib import sha256
from typing import Annotated, Literal

from pydantic import AfterValidator, AwareDatetime, BaseModel, Field

from monitor.config.settings import Settings
from monitor.engine.desk.authority import ROLES
from monitor.market.errors import InvalidInput, shown
from monitor.web.access.shared_file import SharedFile

HOW_TO_ADD = "haltmon user add NAME --role senior"
_NAME = re.compile(r"[a-z0-9][a-z0-9._@+-]{0,99}")


def folded(name: str) -> str:
    """Only ASCII is folded: Unicode has other letters whose lower case is an ASCII one."""
    return name.strip().lower() if name.isascii() else name


def checked_name(name: str) -> str:
    if not _NAME.fullmatch(folded(name)):
        raise InvalidInput(
            f"{shown(name)} is no name: use up to 100 ASCII letters, digits and . _ @ + -"
        )
    return folded(name)


def checked_role(role: str) -> str:
    if folded(role) not in ROLES:
        raise InvalidInput(f"the role must be one of {', '.join(ROLES)}, not {shown(role)}")
    return folded(role)


def token_hash(token: str) -> str:
    """A token is 256 random bits, so a fast hash is enough."""
    return sha256(token.encode(errors="replace")).hexdigest()


class User(BaseModel):
    role: Annotated[str, AfterValidator(checked_role)]
    password_hash: str | None = None
    # Sessions are signed with this too, so a new one ends them all.
    stamp: str = Field(default_factory=secrets.token_hex)
    # From each token's label to its hash.
    tokens: dict[str, str] = {}
    # By label, for those tokens that expire.
    token_expiry: dict[str, AwareDatetime] = {}

    def set_password(self, password_hash: str | None) -> None:
        self.password_hash, self.stamp = password_hash, secrets.token_hex()

    def add_token(self, label: str) -> str:
        label = checked_name(label)
        if label in self.tokens:
            raise InvalidInput(f"there is a token labelled {label}; revoke it, or give a --label")
        token = f"haltmon_{secrets.token_urlsafe(32)}"
        self.tokens[label] = token_hash(token)
        return token

    def label_of(self, token: str) -> str:
        return next(label for label, hashed in self.tokens.items() if hashed == token_hash(token))

    def has_expired(self, label: str) -> bool:
        return label in self.token_expiry and self.token_expiry[label] <= datetime.now(UTC)

    def revoke_token(self, label: str) -> None:
        self.token_expiry.pop(folded(label), None)
        if self.tokens.pop(folded(label), None) is None:
            held = ", ".join(self.tokens) or "none"
            raise InvalidInput(f"no token is labelled {shown(label)}; the labels: {held}")


class Users(BaseModel):
    # 2 once a token expires, so that a release which would never end it refuses the file.
    version: Literal[1, 2] = 1
    secret: str = Field(default_factory=secrets.token_hex, min_length=32)
    users: dict[Annotated[str, AfterValidator(checked_name)], User] = {}

    def add(self, name: str, role: str, password_hash: str | None = None) -> User:
        name = self.unused(name)
        self.users[name] = User(role=checked_role(role), password_hash=password_hash)
        return self.users[name]

    def unused(self, name: str) -> str:
        if checked_name(name) in self.users:
            raise InvalidInput(f"there is already a user {folded(name)}")
        return folded(name)

    def named(self, name: str) -> User:
        if user := self.users.get(folded(name)):
            return user
        raise InvalidInput(f"there is no user {shown(name)}")

    def remove(self, name: str) -> None:
        self.named(name)
        del self.users[folded(name)]

    def expire_token(self, name: str, label: str, at: datetime) -> None:
        self.named(name).token_expiry[folded(label)] = at
        self.version = 2

    def holder(self, token: str) -> str | None:
        """Whose token it is, even if it has expired."""
        wanted = token_hash(token)
        return next((name for name, u in self.users.items() if wanted in u.tokens.values()), None)


def users_file(settings: Settings) -> SharedFile[Users]:
    return SharedFile(settings.http.users_file or settings.data_dir / "users.json", Users)
