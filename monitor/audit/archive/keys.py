"""Ed25519 keys, in the PEM files that OpenSSL also reads and writes."""

import os
from collections.abc import Callable
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from monitor.config import ConfigError
from monitor.feeds.encoding import evident_encoding

_MAX_KEY_BYTES = 10_000


def make_key(path: Path) -> Path:
    """Write a private key that only its owner can read, and return the public key's path."""
    if not path.name:
        raise ConfigError(f"cannot write {path}: it is a folder")
    key, public = Ed25519PrivateKey.generate(), path.with_name(f"{path.name}.pub")
    secret = key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption())
    shared = key.public_key().public_bytes(pem.Encoding.PEM, pem.PublicFormat.SubjectPublicKeyInfo)
    made: list[Path] = []
    for each, text, mode in ((path, secret, 0o600), (public, shared, 0o644)):
        try:
            with os.fdopen(os.open(each, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
                made.append(each)
                file.write(text)
        except OSError as error:
            for unfinished in made:
                unfinished.unlink()
            raise ConfigError(f"cannot write {each}: {error.strerror}") from None
    return public


def private_key(path: Path) -> Ed25519PrivateKey:
    key = _read(path, lambda text: pem.load_pem_private_key(text, None))
    if not isinstance(key, Ed25519PrivateKey):
        raise ConfigError(f"{path} is not an Ed25519 private key in PEM form, with no passphrase")
    return key


def public_key(path: Path) -> Ed25519PublicKey:
    key = _read(path, pem.load_pem_public_key)
    if not isinstance(key, Ed25519PublicKey):
        raise ConfigError(f"{path} is not an Ed25519 public key in PEM form")
    return key


def _read(path: Path, load: Callable[[bytes], object]) -> object:
    """None for a file that holds no key. One that was pasted or saved on Windows is read."""
    try:
        with path.open("rb") as file:
            stored = file.read(_MAX_KEY_BYTES)
        text = stored.decode(evident_encoding(stored) or "utf-8").lstrip("\ufeff")
        return load("\n".join(line.strip() for line in text.strip().splitlines()).encode())
    except OSError as error:
        raise ConfigError(f"cannot read the key {path}: {error.strerror}") from None
    except (ValueError, TypeError, UnsupportedAlgorithm):
        return None
