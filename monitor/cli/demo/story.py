"""The night and morning of 9 March 2020, as events.

These are real: the March VX settlement of 35.775, the S&P 500 close of 2972.37, the E-mini's
limit of 2819.00 at about 19:05 on Sunday, and Level 1 at 08:34. Every quote, order, trade and
position is made up. VX really traded all night, so the halts before 08:34 are only what the rules
of 2015 would have done.
"""

import random
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import date, time, timedelta
from itertools import pairwise
from typing import Any

from monitor.engine.policy import Policy
from monitor.engine.rulesets import RULE_SETS
from monitor.market.times import MINUTE, SECOND, chicago_ns

MONDAY = date(2020, 3, 9)
_FRIDAY = "2020-03-06"
_VX, _EMINI = "VX/H0", "ESH0"
_EMINI_LIMIT = 2819.00

Event = dict[str, Any]
# Times with the value at each. Between two, the value moves in a straight line.
Path = Sequence[tuple[int, float]]


def label(rules: str) -> str:
    return (
        "Reconstruction of 9 March 2020 with made-up quotes, not a live market. It shows what the "
        f"{rules.removeprefix('cfe-')} rules would have done; VX really traded all night."
    )


LABEL = label(Policy.rules)


def at(clock: str) -> int:
    """A Chicago time. From 16:00 on it is Sunday's."""
    day = MONDAY - timedelta(days=clock >= "16")
    return chicago_ns(day, time.fromisoformat(clock))


def _path(values: dict[str, float]) -> Path:
    return [(at(clock), value) for clock, value in values.items()]


# How many real seconds into the demo each moment comes: slowly at a halt, quickly overnight.
_SCREEN_SECONDS = _path(
    {"17:00": 0, "17:42": 8, "17:57": 43, "19:05": 63, "19:20": 88, "08:25": 106, "08:30": 112}
    | {"08:34": 130, "08:49": 165, "09:20": 180}
)
END = _SCREEN_SECONDS[-1][0]

# VX is not quoted while the rules of 2015 halt it.
_VX_BIDS = (
    _path({"17:00": 37.6, "17:12": 38.9, "17:22": 38.4, "17:36": 40.0, "17:41:50": 40.4}),
    _path({"17:57": 41.1, "18:15": 40.3, "18:35": 41.9, "18:48": 41.6, "19:05": 43.2}),
    _path({"08:30": 47.5, "08:32": 49.4, "08:34": 52.0}),
    _path({"08:49": 52.6, "08:56": 49.8, "09:05": 48.1, "09:12": 48.9, "09:20": 47.3}),
)
# The later rules let it trade through those gaps, but for the first ten minutes of Level 1.
_LATER_VX_BIDS = (
    _path({"17:42:10": 40.8, "17:57": 41.1}),
    _path({"19:05": 43.2, "19:20": 43.5, "23:00": 42.4, "03:00": 46.1, "08:30": 47.5}),
    _path({"08:44": 52.2, "08:49": 52.6}),
)
_EMINI_ASKS = (
    _path({"17:00": 2916, "17:20": 2888, "17:42": 2858, "18:15": 2866, "19:04:50": 2823}),
    _path({"08:30": 2818, "08:34": 2760}),
    _path({"08:49": 2752, "08:58": 2797, "09:20": 2812}),
)
_INDEX = (
    _path({"08:30:05": 2863.9, "08:32": 2803, "08:33:55": 2768}),
    _path({"08:49": 2759, "08:51": 2755, "08:58": 2800, "09:04": 2786, "09:20": 2816}),
)


def _value_at(path: Path, ts: int) -> float:
    place = min(max(bisect_right(path, ts, key=lambda point: point[0]), 1), len(path) - 1)
    (start, first), (end, last) = path[place - 1], path[place]
    return first + (last - first) * (ts - start) / (end - start)


def screen_seconds(before: int, after: int) -> float:
    return _value_at(_SCREEN_SECONDS, after) - _value_at(_SCREEN_SECONDS, before)


def _walk(
    paths: Sequence[Path], noise: float, tick: float, step: int, dice: random.Random
) -> Iterator[tuple[int, float]]:
    """Prices that wander about the paths, never by more than `noise`."""
    drift = 0.0
    for path in paths:
        for (start, _), (end, _) in pairwise(path):
            for ts in range(start, end, step):
                drift = max(-noise, min(noise, 0.9 * drift + dice.gauss(0, noise / 3)))
                yield ts, round(round((_value_at(path, ts) + drift) / tick) * tick, 2)


def _event(ts: int, kind: str, /, **fields: Any) -> Event:
    return {"type": kind, "ts": ts, **fields}


def _vx_quote(ts: int, bid: float) -> Event:
    return _event(ts, "quote", symbol=_VX, bid=bid, ask=round(bid + 0.1, 2))


def _markets(dice: random.Random) -> Iterator[Event]:
    for ts, bid in _walk(_VX_BIDS, 0.3, 0.05, 10 * SECOND, dice):
        yield _vx_quote(ts, bid)
    yield _vx_quote(at("17:42"), 40.8)
    for ts, ask in _walk(_EMINI_ASKS, 2.5, 0.25, 10 * SECOND, dice):
        yield _event(ts, "quote", symbol=_EMINI, bid=ask - 0.25, ask=ask)
    for ts in range(at("19:05"), at("08:30"), MINUTE):
        yield _event(ts, "quote", symbol=_EMINI, ask=_EMINI_LIMIT)
    for ts, value in _walk(_INDEX, 2.5, 0.01, 5 * SECOND, dice):
        yield _event(ts, "index", value=value)
    yield _event(at("08:34"), "index", value=2764.21)


def _later_quotes(dice: random.Random) -> Iterator[Event]:
    for ts, bid in _walk(_LATER_VX_BIDS, 0.3, 0.05, MINUTE, dice):
        yield _vx_quote(ts, bid)


def _reference() -> Iterator[Event]:
    opening = at("17:00")
    yield _event(opening, "settlement", symbol=_VX, date=_FRIDAY, price=35.775)
    yield _event(opening, "index_close", date=_FRIDAY, value=2972.37)
    yield _event(opening, "emini_limits", symbol=_EMINI, low=_EMINI_LIMIT, high=3116)
    # By day the E-mini's limit is wider, and there is none above.
    yield _event(at("08:30"), "emini_limits", symbol=_EMINI, low=2601)


def _activity() -> Iterator[Event]:
    """Each breaks one rule of 2015."""
    order, trade = {"symbol": _VX, "side": "buy", "quantity": 25}, {"symbol": _VX, "price": 41}
    yield _event(at("17:28:05"), "order", id="o-1041", order_type="market", **order)
    yield _event(at("18:08:05"), "order", id="o-2210", price=47.5, **order)
    yield _event(at("18:26:05"), "trade", id="t-0388", kind="block", quantity=120, **trade)
    yield _event(at("19:11:05"), "trade", id="t-0514", symbol=_VX, price=43.4, quantity=5)
    yield _event(at("09:02"), "position", account="a-7", owner="firm-7", symbol=_VX, net=52_400)


def heartbeats(ts: int) -> list[Event]:
    return [_event(ts, "heartbeat", feed=feed) for feed in ("vx", "index")]


def _pulse() -> Iterator[Event]:
    """Keeps the clock moving through a halt, and the feeds live if the desk ends one early."""
    quiet_night = range(at("19:20"), at("08:25"))
    for ts in range(at("17:00"), END + 1, 10 * SECOND):
        if ts not in quiet_night or ts % MINUTE == 0:
            yield from heartbeats(ts)[: 2 if ts >= at("08:30") else 1]


def story(rules: str = Policy.rules) -> list[Event]:
    """The same events every time, in time order."""
    events = [*_reference(), *_markets(random.Random(20200309)), *_activity(), *_pulse()]
    if RULE_SETS[rules].price_move is None:
        events += _later_quotes(random.Random(20200309))
    return sorted(events, key=lambda event: event["ts"])
