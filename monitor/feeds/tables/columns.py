"""What the headings in a header mean."""

import re
from collections.abc import Mapping, Sequence
from datetime import tzinfo

from monitor.market.stamps import parse_zone
from monitor.market.vendors import COLUMNS, INDEX_NAMES, bare

PRICES = frozenset(
    {"bid", "ask", "price", "value", "open", "high", "low", "close", "settle"}
    | {"low_limit", "high_limit", "level1", "level2", "level3", "first", "second"}
)
COUNTS = frozenset({"quantity", "net", "level", "minutes", "bid_size", "ask_size"})
STAMPS = frozenset({"ts", "time", "date"})
UNUSED = ""

OWN_NAMES = frozenset(
    {*PRICES, *COUNTS, *COLUMNS, "type", "state", "status", "product", "order_type"}
)
_MEANINGS = {bare(name): (name, 0) for name in OWN_NAMES} | {
    bare(spelling): (name, rank)
    for name, spellings in COLUMNS.items()
    for rank, spelling in enumerate(spellings.split(), 1)
}
_ZONES = {"utc", "gmt", "et", "ct", "eastern", "central"}
# A time's unit is told by its size. EST and CST may or may not follow summer time.
_QUALIFIERS = {*_ZONES, "est", "cst", "edt", "cdt", "s", "ms", "us", "ns"}


def _words(heading: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", heading.lower())


def plain_heading(heading: str) -> str:
    return "_".join(_words(heading))


def _meaning(heading: str, added: Mapping[str, str]) -> tuple[str, int]:
    """Our name for it, and how far down the list of that name's spellings it is."""
    key, words = bare(heading), _words(heading)
    if key in added:
        return UNUSED if added[key] == "-" else added[key], -1
    if key in _MEANINGS:
        return _MEANINGS[key]
    stamp = _MEANINGS.get(bare("".join(word for word in words if word not in _QUALIFIERS)))
    if stamp and stamp[0] in STAMPS:
        return stamp
    # R puts the symbol before each heading, as in GSPC.Close.
    if len(words) > 1 and bare(words[0]) in INDEX_NAMES:
        return _meaning(" ".join(words[1:2] + words[2:][-1:]), added)
    return "_".join(words), 0


def column_names(headings: Sequence[str], added: Mapping[str, str] | None = None) -> list[str]:
    """Our name for each column. Only two columns that are spelled alike keep the same name."""
    added = {bare(theirs): ours for theirs, ours in (added or {}).items()}
    meanings = [_meaning(heading, added) for heading in headings]
    best = dict(sorted(meanings, reverse=True))
    names = [name if best[name] == rank else UNUSED for name, rank in meanings]
    # pandas calls its row numbers "index".
    if {"price", "close", "bid", "type"} & set(names):
        names = [
            UNUSED if h.lower() == "index" else n for h, n in zip(headings, names, strict=True)
        ]
    return names


def is_header(names: Sequence[str]) -> bool:
    known = OWN_NAMES.intersection(names)
    return len(known) >= 2 and bool(known & {*STAMPS, "symbol", "type", "bid", "close"})


def names_index(heading: str) -> bool:
    """As `SP500` and `GSPC.Close` do."""
    return not INDEX_NAMES.isdisjoint([bare(heading), *map(bare, _words(heading)[:1])])


def zone_in(heading: str) -> tzinfo | None:
    """As in `Time (UTC)`."""
    return next((parse_zone(word) for word in _words(heading) if word in _ZONES), None)
