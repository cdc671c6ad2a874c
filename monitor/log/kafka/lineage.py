"""Tells whether a partition is still the log that was read, as KIP-320 does.

A log that was cut back and has filled again gives no error: the same offsets hold other records.
But every new leader starts a new epoch, and can say where an earlier one ends in its log. A topic
that was created again restarts its epochs, and is known by its new id.
"""

import struct

from monitor.log.base import Lineage
from monitor.log.kafka.leaders import Leader

_KEPT_EPOCHS = 4
# A batch starts with its first offset, the length of the rest, and its leader's epoch.
_HEADER = struct.Struct(">qii")
_BEFORE_LENGTH_COUNTS = 12


def extended(lineage: Lineage | None, leader: Leader, data: bytes, end: int) -> Lineage:
    """The lineage after a fetch that gave the batches in `data`, and reached `end`."""
    epochs = lineage["epochs"] if lineage else []
    for epoch, stop in _epoch_ends(data, leader.epoch, end):
        epochs = [*(each for each in epochs if each[0] < epoch), [epoch, stop]]
    if not epochs and leader.epoch >= 0:
        epochs = [[leader.epoch, end]]
    return {"topic_id": leader.topic_id, "epochs": epochs[-_KEPT_EPOCHS:]}


def _epoch_ends(data: bytes, newest: int, end: int) -> list[list[int]]:
    found: list[list[int]] = []
    at = 0
    while at + _HEADER.size <= len(data):
        offset, length, epoch = _HEADER.unpack_from(data, at)
        if offset >= end or epoch < 0:
            break
        if not found or found[-1][0] != epoch:
            if found:
                found[-1][1] = offset
            found.append([epoch, end])
        if epoch == newest:
            break
        at += _BEFORE_LENGTH_COUNTS + length
    return found


def is_recreated(lineage: Lineage, leader: Leader) -> bool:
    ids = lineage["topic_id"], leader.topic_id
    return None not in ids and ids[0] != ids[1]


def parting(lineage: Lineage, epoch: int, end: int) -> int | None:
    """Where the logs part, if they do. `epoch` is the leader's last up to ours, ending at `end`."""
    ours = lineage["epochs"]
    if end < 0:
        return None
    if epoch < ours[-1][0]:
        end = min(end, next((stop for each, stop in reversed(ours) if each <= epoch), end))
    return end if end < ours[-1][1] else None
