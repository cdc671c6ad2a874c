"""The base of configuration that the engine reads."""

from typing import Any, ClassVar


class Section:
    """Plain dataclasses keep pydantic out of the engine; it validates them at the edge."""

    __pydantic_config__: ClassVar[Any] = {"extra": "forbid", "allow_inf_nan": False}


def require(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)
