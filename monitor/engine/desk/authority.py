"""Who may do what (CFE Rule 1202(i)(v), Rule 418, Policy and Procedure V)."""

# In rising order: a role includes the powers of those below it.
ROLES = VIEWER, STAFF, SENIOR, DIRECTOR = "viewer", "staff", "senior", "director"


def outranks(role: str, least: str) -> bool:
    """Whether `role` is `least` or above."""
    return role in ROLES and ROLES.index(role) >= ROLES.index(least)
