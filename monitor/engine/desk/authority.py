"""Who may do what (CFE Rule 1202(i)(v), Rule 418, Policy and Procedure V)."""

# In rising order: a role includes the powers of those below it.
ROLES = VIEWER, STAFF, SENIOR, DIRECTOR = "viewer", "staff", "senior", "director"

_ALERT_ACTIONS = ("ack", "unack", "note", "shelve", "unshelve", "disposition", "notice")
_REFERENCE_ACTIONS = ("set_settlement", "set_close")
_SENIOR_ACTIONS = (
    *("halt", "resume", "extend", "waive", "restore", "set_thresholds", "confirm", "decline"),
    *("set_hours", "fast_market", "set_reasonability"),
)

LEAST_ROLE = {
    **dict.fromkeys((*_ALERT_ACTIONS, *_REFERENCE_ACTIONS), STAFF),
    **dict.fromkeys(_SENIOR_ACTIONS, SENIOR),
    "set_levels": DIRECTOR,
}


def outranks(role: str, least: str) -> bool:
    """Whether `role` is `least` or above."""
    return role in ROLES and ROLES.index(role) >= ROLES.index(least)


def is_market_action(action: str) -> bool:
    """One that can change a decision. It needs a reason, and the whole desk is told."""
    return action in LEAST_ROLE and action not in _ALERT_ACTIONS
