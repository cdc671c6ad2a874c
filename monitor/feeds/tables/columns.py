"""What the headings in a header mean."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import tzinfo

from monitor.market.errors import InvalidInput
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
# A time's unit is told by its size.
_UNITS = {"s", "ms", "us", "ns"}
_ZONE = re.compile(
    r"(?<![a-z])(?:(?:utc|gmt)(?: ?[-+]\d\d?(?::?\d\d)?)?|(?:america|europe|asia|us)/[a-z_]+"
    r"|[ec][sd]?t|cet|eastern|central(?![ _]?europe)|new[ _]york|nyc?|chicago)(?![a-z])|\[g\]",
    re.IGNORECASE,
)
# By their letters alone. Refinitiv marks GMT with `[G]`.
_ZONE_WORDS = {"G": "UTC", "NEWYORK": "ET", "NY": "ET", "NYC": "ET", "CHICAGO": "CT"}
# Between the words of `timeET` and `UTCTime`.
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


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
    unzoned = _words(_ZONE.sub(" ", _HUMP.sub(" ", heading)))
    stamp = _MEANINGS.get(bare("".join(word for word in unzoned if word not in _UNITS)))
    if stamp and stamp[0] in STAMPS:
        return stamp
    # R puts the symbol before each heading, as in GSPC.Close.
    if len(words) > 1 and bare(words[0]) in INDEX_NAMES:
        return _meaning(" ".join(words[1:2] + words[2:][-1:]), added)
    # pandas puts it after, as in Close_^GSPC.
    if len(words) == 2 and bare(words[1]) in INDEX_NAMES and words[0] in PRICES:
        return _meaning(words[0], added)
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
    """As `SP500`, `GSPC.Close` and `Close_^GSPC` do."""
    words = _words(heading)
    return not INDEX_NAMES.isdisjoint(map(bare, [heading, *words[:1], *words[-1:]]))


def zone_name_in(text: str) -> str | None:
    """As in `Time (UTC)`."""
    found = _ZONE.search(_HUMP.sub(" ", text))
    return found and _ZONE_WORDS.get(bare(found[0]), found[0].replace(" ", ""))


def zone_in(heading: str) -> tzinfo | None:
    """None for EST and the like, which may or may not follow summer time."""
    with suppress(InvalidInput):
        return parse_zone(zone_name_in(heading) or "")
    return None
