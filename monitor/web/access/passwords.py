"""Password hashes."""

import unicodedata

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from monitor.market.errors import InvalidInput

MIN_CHARS, MAX_CHARS = 12, 256

# OWASP's Argon2id figures with one lane, so that a sign-in leaves the other cores to the engine.
_HASHER = PasswordHasher(time_cost=1, memory_cost=46 * 1024, parallelism=1)


def _normal(password: str) -> bytes:
    """Keyboards differ in how they compose an accented letter."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


def hash_password(password: str) -> str:
    if not MIN_CHARS <= len(password) <= MAX_CHARS:
        raise InvalidInput(f"a password has from {MIN_CHARS} to {MAX_CHARS} characters")
    return _HASHER.hash(_normal(password))


def matches(stored: str | None, password: str) -> bool:
    """Takes as long with nothing stored, so the time does not tell which names exist."""
    if stored is None:
        _HASHER.hash(_normal(password))
        return False
    try:
        return _HASHER.verify(stored, _normal(password))
    except (VerificationError, InvalidHashError):
        return False
