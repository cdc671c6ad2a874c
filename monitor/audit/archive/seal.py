"""The last bytes of an archive: the hash of all before them, and a signature of that hash.

They are the ZIP file's comment. ZIP's own checksums leave much of a file unchecked.
"""

import os
import re
from hashlib import sha256
from typing import BinaryIO

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from monitor.audit.archive.layout import BadArchive

_UNSIGNED = b"key %b\nsignature %b\n" % (b"-" * 64, b"-" * 128)
_SEAL = re.compile(
    rb"(haltmon-archive sha256 [0-9a-f]{64}\n)"
    rb"(?:key ([0-9a-f]{64})\nsignature ([0-9a-f]{128})\n|%b)" % _UNSIGNED
)
SEAL_BYTES = 296
_READ_BYTES = 1 << 20


def seal(file: BinaryIO, key: Ed25519PrivateKey | None) -> None:
    """Fill in the `SEAL_BYTES` that were kept free at the end of the file."""
    line, signed = _hash_line(file), _UNSIGNED
    if key:
        public = key.public_key().public_bytes_raw()
        signed = f"key {public.hex()}\nsignature {key.sign(line).hex()}\n".encode()
    file.write(line + signed)


def check_seal(file: BinaryIO, trusted: Ed25519PublicKey | None = None) -> str | None:
    """Return the key that signed the file, in hexadecimal. It must be `trusted`, if given."""
    file.seek(max(0, file.seek(0, os.SEEK_END) - SEAL_BYTES))
    found = _SEAL.fullmatch(file.read())
    if not found:
        raise BadArchive("it is cut off or has been changed, or it is no haltmon archive")
    if found[1] != _hash_line(file):
        raise BadArchive("it has been changed or damaged: its bytes do not give its SHA-256")
    signer = found[2].decode() if found[2] else None
    if signer:
        try:
            key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(signer))
            key.verify(bytes.fromhex(found[3].decode()), found[1])
        except (InvalidSignature, ValueError):
            raise BadArchive("it has been changed: its signature does not match") from None
    if trusted and signer != trusted.public_bytes_raw().hex():
        raise BadArchive(f"it is signed by another key, {signer}" if signer else "it is not signed")
    return signer


def _hash_line(file: BinaryIO) -> bytes:
    """Leaves the file's position at the start of the seal."""
    left, digest = file.seek(-SEAL_BYTES, os.SEEK_END), sha256()
    file.seek(0)
    while chunk := file.read(min(left, _READ_BYTES)):
        digest.update(chunk)
        left -= len(chunk)
    return b"haltmon-archive sha256 %b\n" % digest.hexdigest().encode()
