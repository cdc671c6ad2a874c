"""A typed JSON parser for the fields of a quote, built from a topic's mapping.

It skips the rest of a record, which makes it about twice as quick as parsing all of it.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from operator import attrgetter
from typing import Any

import msgspec

from monitor.market.mapping import SIDES, SIZES, Mapping
from monitor.market.paths import Path, picks, spelling

_VALUES = ("ts", *SIDES, *SIZES)
_NAMES = ("type", "symbol", "tas", *_VALUES)
# Values become keys, where true equals 1. So a field takes numbers or booleans, and never both.
_NUMBER, _BOOLEAN = int | float | str | None, bool | str | None

# By attribute, where a value is and what it may be.
_Wanted = tuple[tuple[str, Path, Any], ...]


def quote_fields(mapping: Mapping | None) -> Any:
    """The type to parse a record into, or None where a mapping needs more than it can give.

    Its attributes are a quote's published fields, spelled as the record spells them. In place of
    `type` it has `kind`, which also holds all else by which the mapping may pass a record over.
    That, and a `ts` with several paths, is a tuple where it has several parts.
    """
    if mapping is None:
        paths: dict[str, Path] = {name: (name,) for name in _NAMES}
        kinds, times = [(paths["type"], _NUMBER)], [paths["ts"]]
    else:
        source, paths, times = mapping.source, mapping.paths, mapping.time_paths
        if (
            source.partial
            or mapping.needs_record_time
            or any(map(picks, (*paths.values(), *mapping.time_paths, *mapping.only.values())))
            or any(name in source.spellings or name in source.constants for name in _VALUES)
        ):
            return None
        names = sorted({"type", *source.spellings} - {"symbol", "tas"})
        kinds = [(paths[n], _type_of(source.spellings.get(n, ()))) for n in names if n in paths]
        kinds += [(path, _type_of(source.only[text])) for text, path in mapping.only.items()]
    wanted = [
        (name, paths[name], _BOOLEAN if name == "tas" else _NUMBER)
        for name in ("symbol", "tas", *SIDES, *SIZES)
        if name in paths
    ]
    for name, parts in (("kind", kinds), ("ts", [(path, _NUMBER) for path in times])):
        wanted += [(f"{name}{n}" if len(parts) > 1 else name, *e) for n, e in enumerate(parts)]
    try:
        return _record_type(tuple(wanted))
    except ValueError:
        # The paths contradict each other, or hold a name that msgspec cannot match.
        return None


def _type_of(values: Iterable[Any]) -> Any:
    return _NUMBER if {"true", "false"}.isdisjoint(map(spelling, values)) else _BOOLEAN


@lru_cache(maxsize=64)
def _record_type(wanted: _Wanted) -> Any:
    """Cached, since the decoder's loop is quickest when it sees few types."""
    record, routes = _struct(wanted)
    for name in ("kind", "symbol", "tas", *_VALUES):
        found = [routes[each] for each in routes if each.rstrip("0123456789") == name]
        if found != [name]:
            setattr(record, name, property(attrgetter(*found)) if found else None)
    return record


def _struct(wanted: _Wanted) -> tuple[Any, dict[str, str]]:
    """The type of one object or array, and the dotted route from it to each wanted value."""
    by_step = defaultdict(list)
    for name, path, kind in wanted:
        if not path or isinstance(path[0], int) != isinstance(wanted[0][1][0], int):
            raise ValueError(name)
        by_step[path[0]].append((name, path[1:], kind))
    fields: dict[Any, tuple[str, Any, Any]] = {}
    routes: dict[str, str] = {}
    for step, within in by_step.items():
        first, _, kind = within[0]
        if all(not path and other == kind for _, path, other in within):
            fields[step] = first, kind, msgspec.UNSET
            routes |= {name: first for name, _, _ in within}
        else:
            inner, deeper = _struct(tuple(within))
            fields[step] = f"to_{first}", inner, inner()
            routes |= {name: f"to_{first}.{route}" for name, route in deeper.items()}
    options: dict[str, Any] = {"frozen": True, "gc": False}
    if isinstance(next(iter(fields)), int):
        items = [fields.get(n, (f"item{n}", msgspec.Raw, None)) for n in range(max(fields) + 1)]
        return msgspec.defstruct("Array", items, array_like=True, **options), routes
    names = {attribute: step for step, (attribute, _, _) in fields.items()}
    return msgspec.defstruct("Object", fields.values(), rename=names, **options), routes
