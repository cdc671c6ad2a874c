"""The engine's state and policy as JSON-ready data, and back."""

from typing import Any

import orjson
from pydantic import TypeAdapter

from monitor.engine.memo import MEMO, Memoised
from monitor.engine.policy import Policy
from monitor.engine.state import State

_STATE = TypeAdapter(State)
_POLICY = TypeAdapter(Policy)


def dump_state(state: State) -> bytes:
    """Every halt waits for this, so alerts and holds that have not changed are not done again."""
    alerts = {alert_id: _stored(alert) for alert_id, alert in state.alerts.items()}
    return _dumps(vars(state) | {"alerts": alerts, "lifted": list(map(_stored, state.lifted))})


def _stored(part: Memoised) -> object:
    fields = vars(part)
    if MEMO not in fields:
        fields[MEMO] = orjson.Fragment(_dumps(part))
    return fields[MEMO]


def _dumps(value: object) -> bytes:
    return orjson.dumps(value, default=list, option=orjson.OPT_NON_STR_KEYS)


def load_state(data: bytes) -> State:
    return _STATE.validate_json(data)


def dump_policy(policy: Policy) -> dict[str, Any]:
    data: dict[str, Any] = _POLICY.dump_python(policy, mode="json")
    return data


def load_policy(data: dict[str, Any]) -> Policy:
    return _POLICY.validate_python(data)
