"""How large a record that haltmon writes may be."""

from collections.abc import Iterator

# Kafka's default limit is 1,048,588 bytes for a batch, and some managed services allow 1,000,000.
MAX_RECORD_BYTES = 900_000
# Room in a part for what says which part it is.
_LABEL_BYTES = 1000


def pieces(value: bytes) -> Iterator[bytes]:
    """The value in pieces that each fit into a record, beside a label."""
    size = MAX_RECORD_BYTES - _LABEL_BYTES
    return (value[start : start + size] for start in range(0, len(value), size))
