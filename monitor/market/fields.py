"""Typed access to the fields of a JSON object. Each error names the field."""

import datetime
from collections.abc import Collection, Mapping
from typing import Any

from monitor.market.errors import InvalidInput, shown
from monitor.market.prices import Price, parse_price
from monitor.market.symbols import KNOWN_ROOTS, Contract, parse_symbol
from monitor.market.times import parse_date, parse_ts

MAX_NAME_CHARS = 200
MAX_INTEGER = 1_000_000_000


def is_deeper(value: object, levels: int) -> bool:
    """Whether arrays and objects are nested more than `levels` deep."""
    if not isinstance(value, dict | list):
        return False
    inner = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(is_deeper(each, levels - 1) for each in inner)


class Fields:
    """`ts` resolves the year in symbols; `roots` are the products that exist."""

    def __init__(
        self, values: Mapping[str, Any], ts: int, roots: Collection[str] = KNOWN_ROOTS
    ) -> None:
        self.values = values
        self.ts = ts
        self.roots = roots

    def has(self, name: str) -> bool:
        return self.values.get(name) is not None

    def required(self, name: str) -> Any:
        if (value := self.values.get(name)) is None:
            raise InvalidInput(f"{name} is missing")
        return value

    def text(self, name: str, max_chars: int = MAX_NAME_CHARS) -> str:
        value = self.required(name)
        # Order and account ids are often numbers.
        text = str(value) if type(value) is int else value
        if not isinstance(text, str):
            raise InvalidInput(f"{name} must be text, not {shown(value)}")
        if len(text) > max_chars:
            raise InvalidInput(f"{name} is longer than {max_chars:,} characters")
        if not (text := text.strip()):
            raise InvalidInput(f"{name} is empty")
        return text

    def choice(self, name: str, choices: Collection[str], default: str | None = None) -> str:
        given = self.values.get(name)
        if given is None and default is not None:
            return default
        if isinstance(given, str) and given in choices:
            return given
        value = self.text(name).lower()
        if value not in choices:
            raise InvalidInput(f"{name} must be one of {', '.join(choices)}, not {shown(value)}")
        return value

    def flag(self, name: str, default: bool = False) -> bool:
        value = self.values[name] if self.has(name) else default
        if not isinstance(value, bool):
            raise InvalidInput(f"{name} must be true or false, not {shown(value)}")
        return value

    def integer(self, name: str, low: int = -MAX_INTEGER, high: int = MAX_INTEGER) -> int:
        value = self.required(name)
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = 0.5
        if isinstance(value, bool) or not number.is_integer():
            raise InvalidInput(f"{name} must be a whole number, not {shown(value)}")
        if not low <= number <= high:
            raise InvalidInput(f"{name} must be from {low:,} to {high:,}, not {shown(value)}")
        return int(number)

    def price(self, name: str) -> Price:
        """A price above zero."""
        price = parse_price(self.required(name), name)
        if price == 0:
            raise InvalidInput(f"{name} is zero, which means that it is missing")
        return price

    def signed_price(self, name: str) -> Price:
        return parse_price(self.required(name), name, signed=True)

    def side(self, name: str) -> Price:
        """A price that may be absent, which is 0."""
        return parse_price(self.values[name], name) if self.has(name) else 0

    def date(self, name: str) -> datetime.date:
        return parse_date(self.required(name), name)

    def time(self, name: str) -> int:
        return parse_ts(self.required(name), name)

    def contract(self, name: str = "symbol") -> Contract:
        return parse_symbol(self.required(name), self.ts, self.roots)

    def objects(self, name: str, max_length: int) -> list["Fields"]:
        values = self.required(name)
        if not isinstance(values, list) or not all(isinstance(each, dict) for each in values):
            raise InvalidInput(f"{name} must be an array of objects")
        if len(values) > max_length:
            raise InvalidInput(f"{name} has more than {max_length:,} entries")
        return [Fields(each, self.ts, self.roots) for each in values]
