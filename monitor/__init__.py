"""haltmon decides when trading in Cboe VIX futures must halt and resume.

The names in `__all__` are the public Python API, as docs/architecture.md describes it. Everything
else in this package may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from monitor.engine.core import Engine
    from monitor.engine.policy import Policy
    from monitor.market.errors import InvalidInput
    from monitor.market.reading import read_event

__all__ = ["Engine", "InvalidInput", "Policy", "read_event"]

_MODULES = {
    "Engine": "engine.core",
    "InvalidInput": "market.errors",
    "Policy": "engine.policy",
    "read_event": "market.reading",
}


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that `haltmon --help` does not wait for the engine."""
    if name not in _MODULES:
        raise AttributeError(f"module 'monitor' has no attribute {name!r}")
    return getattr(import_module(f"monitor.{_MODULES[name]}"), name)
