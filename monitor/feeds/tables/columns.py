"""What the names in a header mean."""

import re
from collections.abc import Sequence

PRICES = frozenset(
    {"bid", "ask", "price", "value", "open", "high", "low", "close", "settle"}
    | {"level1", "level2", "level3", "first", "second"}
)
COUNTS = frozenset({"quantity", "net", "level", "minutes"})
STAMPS = frozenset({"ts", "time", "date"})
UNUSED = ""

# Where a header has several spellings of one thing, the earliest here is taken.
_SPELLINGS = {
    "ts": "timestamp datetime ts_recv ts_event time_stamp quote_datetime epoch unix unix_time "
    "unix_timestamp",
    "time": "trade_time quote_time time_of_day",
    "date": "trade_date settlement_date settle_date observation_date business_day day",
    "symbol": "futures contract ticker instrument sym raw_symbol",
    "bid": "bid_price bid_px bid_px_00 best_bid best_bid_price",
    "ask": "offer ask_price offer_price ask_px ask_px_00 best_ask best_offer best_ask_price",
    "price": "last_price trade_price last px_last",
    "value": "index_value sp500 s_p_500 spx gspc index",
    "open": "open_price o",
    "high": "high_price h",
    "low": "low_price l",
    "close": "close_last close_price closing_price c",
    "settle": "settlement settlement_price settle_price daily_settlement_price",
    "quantity": "size qty trade_size",
    "expiration": "expiration_date expiry",
}
_OWN_NAMES = {*PRICES, *COUNTS, *_SPELLINGS, "type", "state", "status", "product", "order_type"}
_MEANINGS = {name.replace("_", ""): (name, 0) for name in _OWN_NAMES} | {
    spelling.replace("_", ""): (name, rank)
    for name, spellings in _SPELLINGS.items()
    for rank, spelling in enumerate(spellings.split(), 1)
}
# A time's unit or zone in its name is not relied on: the values or the flags must give it.
_QUALIFIER = re.compile(r"^(ts|time|timestamp|date_?time)_(utc|gmt|et|ct|est|cst|s|ms|us|ns)$")


def _meaning(heading: str) -> tuple[str, int]:
    name = "_".join(re.findall(r"[a-z0-9]+", heading.lower()))
    name = _QUALIFIER.sub(r"\1", name)
    return _MEANINGS.get(name.replace("_", ""), (name, 0))


def column_names(headings: Sequence[str]) -> list[str]:
    """Our name for each column. Only two columns that are spelled alike keep the same name."""
    meanings = [_meaning(heading) for heading in headings]
    names = [
        name if min(each for each in meanings if each[0] == name)[1] == rank else UNUSED
        for name, rank in meanings
    ]
    # pandas calls its row numbers "index".
    if {"price", "close", "bid", "type"} & set(names):
        names = [
            UNUSED if h.lower() == "index" else n for h, n in zip(headings, names, strict=True)
        ]
    return names


def is_header(names: Sequence[str]) -> bool:
    known = _OWN_NAMES.intersection(names)
    return len(known) >= 2 and bool(known & {*STAMPS, "symbol", "type", "bid", "close"})
