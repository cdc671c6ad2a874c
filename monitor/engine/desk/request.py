"""One command's arguments, as the desk's handlers read them."""

from collections.abc import Collection
from typing import Any

from monitor.engine.desk.authority import outranks
from monitor.engine.records import Evidence
from monitor.market.errors import InvalidInput
from monitor.market.events import Command
from monitor.market.fields import Fields
from monitor.market.origin import origin_fields
from monitor.market.prices import POINT
from monitor.market.times import MINUTE

MAX_TEXT_CHARS = 2000
# So many fit within the limit on a command's size.
MAX_IDS = 250


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Request(Fields):
    """A handler raises `InvalidInput` to refuse, and does so before it changes anything."""

    def __init__(self, command: Command, roots: Collection[str]) -> None:
        super().__init__(command.arguments, command.ts, roots)
        self.command = command
        self.user = command.user
        # What a handler adds to the evidence, and as a last sentence to the answer and the alert.
        self.consequence = ""
        self.details: Evidence = {}

    def words(self, *names: str) -> str:
        """Free text under the first of these names that has any."""
        for name in names:
            if self.has(name) and str(self.values[name]).strip():
                return self.text(name, MAX_TEXT_CHARS)
        return ""

    def ids(self, name: str, may_be_empty: bool = False) -> list[str]:
        """A list of ids, each once."""
        values, least = self.required(name), 0 if may_be_empty else 1
        if not isinstance(values, list) or not least <= len(values) <= MAX_IDS:
            raise InvalidInput(f"{name} must be a list of {least} to {MAX_IDS} ids")
        return list(dict.fromkeys(Fields({name: each}, self.ts).text(name) for each in values))

    def minutes_ns(self, most: int) -> int:
        minutes = self.signed_price("minutes")
        if not 0 < minutes <= most * POINT:
            raise InvalidInput(f"minutes must be above 0 and at most {most:,}")
        return minutes * MINUTE // POINT

    def require_role(self, least: str, what: str) -> None:
        if not outranks(self.command.role, least):
            raise InvalidInput(f"only a {least} may {what}")

    @property
    def arguments(self) -> dict[str, Any]:
        return {key: value for key, value in self.values.items() if key != "reason"}

    @property
    def evidence(self) -> Evidence:
        command = self.command
        return {
            "user": command.user,
            "role": command.role,
            "action": command.action,
            "reason": self.values.get("reason"),
            "arguments": self.arguments,
            "origin": origin_fields(command.origin),
            **self.details,
        }
