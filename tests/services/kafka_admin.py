"""What an operator does to a cluster under a running daemon. `topics` is a `Topics`."""

from aiokafka import TopicPartition
from aiokafka.admin import NewTopic, RecordsToDelete
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import Array, Boolean, Float64, Int16, Int32, Schema, String

from tests.services.waiting import wait_for

_TEXT = String("utf-8")
_ENTITY = "entity", Array(("type", _TEXT), ("name", _TEXT))


class _QuotaResponse(Response):
    API_KEY, API_VERSION = 49, 0
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("entries", Array(("error_code", Int16), ("message", _TEXT), _ENTITY)),
    )


class _QuotaStruct(RequestStruct):
    API_KEY, API_VERSION, RESPONSE_TYPE = 49, 0, _QuotaResponse
    _CHANGES = "changes", Array(("key", _TEXT), ("value", Float64), ("remove", Boolean))
    SCHEMA = Schema(("entries", Array(_ENTITY, _CHANGES)), ("validate_only", Boolean))


class _AlterClientQuotas(Request[_QuotaStruct]):
    API_KEY = 49

    def __init__(self, *entry):
        self._entry = entry

    def build(self, struct):
        return struct([self._entry], False)


def set_quota(topics, key, bytes_per_second, client="haltmon"):
    """None lifts it. It holds for every daemon, so never set one on the shared broker."""
    change = key, float(bytes_per_second or 0), bytes_per_second is None
    request = _AlterClientQuotas([("client-id", client)], [change])
    (entry,) = topics.administer(lambda admin: admin._send_request(request)).entries
    assert entry[0] == 0, entry


def delete_topic(topics, name):
    topic = f"{topics.prefix}.{name}"
    topics.administer(lambda admin: admin.delete_topics([topic]))
    wait_for(lambda: topic not in topics.administer(lambda admin: admin.list_topics()))


def create_topic(topics, name, *nodes):
    """With a partition for each of `nodes`, whose only replica is on that broker."""
    placed = {partition: [node] for partition, node in enumerate(nodes)}
    wanted = NewTopic(f"{topics.prefix}.{name}", -1, -1, replica_assignments=placed)
    (answer,) = topics.administer(lambda admin: admin.create_topics([wanted])).topic_errors
    assert answer[1] == 0, answer
    wait_for(lambda: wanted.name in topics.administer(lambda admin: admin.list_topics()))


def delete_before(topics, name, offset):
    """-1 empties the partition."""
    tp = TopicPartition(f"{topics.prefix}.{name}", 0)
    topics.administer(lambda admin: admin.delete_records({tp: RecordsToDelete(offset)}))
