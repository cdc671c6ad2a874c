"""The engine's state and policy as JSON-ready data, and back."""

from typing import Any

from pydantic import TypeAdapter

from monitor.policy import Policy
from monitor.state import State

_STATE = TypeAdapter(State)
_POLICY = TypeAdapter(Policy)


def dump_state(state: State) -> bytes:
    return _STATE.dump_json(state)


def load_state(data: bytes) -> State:
    return _STATE.validate_json(data)


def dump_policy(policy: Policy) -> dict[str, Any]:
    data: dict[str, Any] = _POLICY.dump_python(policy, mode="json")
    return data


def load_policy(data: dict[str, Any]) -> Policy:
    return _POLICY.validate_python(data)
