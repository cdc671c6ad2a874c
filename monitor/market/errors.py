"""The error for input that cannot be used."""

_SHOWN_CHARS = 60


class InvalidInput(ValueError):
    """The message names the cause, in words meant for whoever sent the input."""


def shown(value: object) -> str:
    """A value as quoted in a message: short, whatever was sent."""
    if isinstance(value, dict):
        return "an object"
    if isinstance(value, list):
        return "an array"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    text = repr(value)
    return text if len(text) <= _SHOWN_CHARS else text[:_SHOWN_CHARS] + "..."
