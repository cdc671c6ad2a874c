"""What aiokafka lacks of Kafka's protocol: leader epochs, topic ids and the newer error codes."""

from collections.abc import Iterable, Mapping
from io import BytesIO
from typing import Any

from aiokafka.errors import KafkaError, UnknownError, for_code
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.metadata import MetadataRequest_v4
from aiokafka.protocol.types import (
    Array,
    Boolean,
    CompactArray,
    CompactString,
    Int16,
    Int32,
    Int64,
    Schema,
    String,
    TaggedFields,
)

from monitor.log.base import TopicPartition

NO_EPOCH = -1
UNKNOWN_TOPIC = 3
_NOT_AUTHORIZED = 29, 31
_NO_ID = bytes(16)
NEWER_ERRORS = {
    74: "FENCED_LEADER_EPOCH",
    75: "UNKNOWN_LEADER_EPOCH",
    76: "UNSUPPORTED_COMPRESSION_TYPE",
    78: "OFFSET_NOT_AVAILABLE",
    89: "THROTTLING_QUOTA_EXCEEDED",
    100: "UNKNOWN_TOPIC_ID",
}


class Refusal(KafkaError):  # type: ignore[misc]
    """An error code in a broker's answer.

    aiokafka takes any code that it does not know for fatal. Reading changes nothing, so here every
    code is worth another try, except a lack of access.
    """

    def __init__(self, code: int, subject: object) -> None:
        known = for_code(code)
        name = NEWER_ERRORS.get(code, f"error {code}" if known is UnknownError else known.message)
        super().__init__()
        self.is_missing = code == UNKNOWN_TOPIC
        self.retriable = code not in _NOT_AUTHORIZED
        self._text = f"{subject} does not exist" if self.is_missing else f"{subject} gives {name}"
        if name == "LEADER_NOT_AVAILABLE":
            self._text = f"{subject} has no leader"

    def __str__(self) -> str:
        return self._text


def by_topic(entries: Iterable[tuple[Any, ...]]) -> list[tuple[str, list[tuple[int, ...]]]]:
    """(partition, field, ...) entries, nested as requests have them."""
    topics: dict[str, list[tuple[int, ...]]] = {}
    for tp, *fields in entries:
        topics.setdefault(tp.topic, []).append((tp.partition, *fields))
    return list(topics.items())


class _TopicId:
    @staticmethod
    def encode(value: bytes) -> bytes:
        return value

    @staticmethod
    def decode(data: BytesIO) -> str | None:
        value = data.read(16)
        return None if value == _NO_ID else value.hex()


_TEXT, _TAGS = CompactString("utf-8"), ("tags", TaggedFields)


class _MetadataResponse_v10(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        (
            "brokers",
            CompactArray(
                ("node_id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS
            ),
        ),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        (
            "topics",
            CompactArray(
                ("error_code", Int16),
                ("topic", _TEXT),
                ("topic_id", _TopicId),
                ("is_internal", Boolean),
                (
                    "partitions",
                    CompactArray(
                        ("error_code", Int16),
                        ("partition", Int32),
                        ("leader", Int32),
                        ("leader_epoch", Int32),
                        ("replicas", CompactArray(Int32)),
                        ("isr", CompactArray(Int32)),
                        ("offline_replicas", CompactArray(Int32)),
                        _TAGS,
                    ),
                ),
                ("authorized_operations", Int32),
                _TAGS,
            ),
        ),
        ("authorized_operations", Int32),
        _TAGS,
    )


class _MetadataRequest_v10(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION = 3, 10, True
    RESPONSE_TYPE = _MetadataResponse_v10
    SCHEMA = Schema(
        ("topics", CompactArray(("topic_id", _TopicId), ("topic", _TEXT), _TAGS)),
        ("allow_auto_topic_creation", Boolean),
        ("include_cluster_authorized_operations", Boolean),
        ("include_topic_authorized_operations", Boolean),
        _TAGS,
    )


class MetadataRequest(Request[MetadataRequest_v4 | _MetadataRequest_v10]):  # type: ignore[misc]
    """Brokers before Kafka 2.8 get version 4, which gives neither topic ids nor epochs."""

    API_KEY = 3

    def __init__(self, topics: list[str]) -> None:
        self._topics = topics

    def build(self, struct: Any) -> Any:
        if struct is MetadataRequest_v4:
            return struct(self._topics, False)
        return struct([(_NO_ID, topic, {}) for topic in self._topics], False, False, False, {})


class _EpochEndResponse_v2(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 23, 2
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        (
            "topics",
            Array(
                ("topic", String("utf-8")),
                (
                    "partitions",
                    Array(
                        ("error_code", Int16),
                        ("partition", Int32),
                        ("leader_epoch", Int32),
                        ("end_offset", Int64),
                    ),
                ),
            ),
        ),
    )


class _EpochEndRequest_v3(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION = 23, 3
    RESPONSE_TYPE = _EpochEndResponse_v2
    SCHEMA = Schema(
        ("replica_id", Int32),
        (
            "topics",
            Array(
                ("topic", String("utf-8")),
                (
                    "partitions",
                    Array(
                        ("partition", Int32),
                        ("current_leader_epoch", Int32),
                        ("leader_epoch", Int32),
                    ),
                ),
            ),
        ),
    )


class OffsetForLeaderEpochRequest(Request[_EpochEndRequest_v3]):  # type: ignore[misc]
    """Asks where an epoch ends, for each (partition, the leader's epoch, that epoch)."""

    API_KEY = 23

    def __init__(self, entries: Iterable[tuple[TopicPartition, int, int]]) -> None:
        self._topics = by_topic(entries)

    def build(self, struct: Any) -> Any:
        return struct(-1, self._topics)


class EpochFetchRequest(FetchRequest):  # type: ignore[misc]
    """A read-committed fetch that a broker refuses if the partition's leader has changed."""

    def __init__(
        self,
        offsets: Mapping[TopicPartition, int],
        epochs: Mapping[TopicPartition, int],
        wait: float,
        partition_bytes: int,
        response_bytes: int,
    ) -> None:
        topics = by_topic((tp, offset, partition_bytes) for tp, offset in offsets.items())
        super().__init__(round(wait * 1000), 1, response_bytes, 1, topics)
        self._epochs = epochs

    def build(self, struct: Any) -> Any:
        request = super().build(struct)
        for topic, partitions in request.topics if struct.API_VERSION >= 9 else ():
            partitions[:] = [
                (partition, self._epochs[TopicPartition(topic, partition)], *rest)
                for partition, _, *rest in partitions
            ]
        return request
