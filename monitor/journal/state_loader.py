"""Loads one checkpoint after another to look at, without reading again what has not changed."""

from typing import Any, Generic, TypeVar

import msgspec
from msgspec import Raw
from pydantic import TypeAdapter

from monitor.engine.alert_state import Alert
from monitor.engine.core import Engine
from monitor.engine.policy import Policy
from monitor.engine.state import Hold, State
from monitor.feeds.zstd import ZstdError, decompress
from monitor.journal.checkpoint import Checkpoint
from monitor.journal.codec import load_policy, load_state

_T = TypeVar("_T")


class _Known(Generic[_T]):
    def __init__(self, kind: type[_T]) -> None:
        self._adapter = TypeAdapter(kind)
        self._by_text: dict[bytes, _T] = {}

    def load(self, texts: list[bytes]) -> list[_T]:
        known, read = self._by_text, self._adapter.validate_json
        self._by_text = {text: known.get(text) or read(text) for text in texts}
        return [self._by_text[text] for text in texts]


class StateLoader:
    """A halt may be waiting for the same thread. The states share parts, so change none."""

    def __init__(self) -> None:
        self._alerts, self._holds = _Known(Alert), _Known(Hold)
        self._policy: tuple[dict[str, Any], Policy] | None = None

    def engine(self, checkpoint: Checkpoint) -> Engine:
        """As `checkpoint.engine()`."""
        try:
            if self._policy is None or self._policy[0] != checkpoint.policy:
                self._policy = checkpoint.policy, load_policy(checkpoint.policy)
            return Engine(self._policy[1], self._state(decompress(checkpoint.packed_state)))
        except (ValueError, ZstdError, msgspec.DecodeError):
            # It names the damage, and knows of a checkpoint that has no state yet.
            return checkpoint.engine()

    def _state(self, data: bytes) -> State:
        fields = msgspec.json.decode(data, type=dict[str, Raw])
        alerts = msgspec.json.decode(fields.pop("alerts", b"{}"), type=dict[str, Raw])
        lifted = msgspec.json.decode(fields.pop("lifted", b"[]"), type=list[Raw])
        state = load_state(msgspec.json.encode(fields))
        loaded = self._alerts.load(list(map(bytes, alerts.values())))
        state.alerts = dict(zip(alerts, loaded, strict=True))
        state.lifted = self._holds.load(list(map(bytes, lifted)))
        return state
