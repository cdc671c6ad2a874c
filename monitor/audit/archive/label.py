"""The first member of an archive, by which even a cut-off one is known."""

from pathlib import Path

LABEL = "haltmon-archive.txt"
_ZIP_HEADER_BYTES = 30


def is_archive(path: Path) -> bool:
    """Whether a file begins as an archive does."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(_ZIP_HEADER_BYTES + len(LABEL))
    except OSError:
        return False
    return head.startswith(b"PK") and head.endswith(LABEL.encode())
