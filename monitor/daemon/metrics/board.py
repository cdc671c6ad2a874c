"""The board as gauges.

Each function takes the board, or an empty one from an instance that does not speak for the
deployment. The same series come out either way: flags and counts as 0, measurements as NaN.
"""

from collections import Counter
from collections.abc import Iterator

from prometheus_client import Metric

from monitor.daemon.metrics.gauges import UNKNOWN, gauge, single
from monitor.engine.alerts.queue import SEVERITIES
from monitor.engine.board import View
from monitor.engine.data.feed_health import WATCHED
from monitor.engine.rulesets import EMINI_LIMIT, HOLD_RULES, LEVELS, PRICE_LIMIT, PRICE_MOVES
from monitor.market.calendar.session import EXTENDED, REGULAR
from monitor.market.times import SECOND, parse_ts

_AUTOMATIC_RULES = (*PRICE_MOVES, PRICE_LIMIT, EMINI_LIMIT, *LEVELS)
# The `feed` label, and the part of the board that shows its contract.
_QUOTED = {"vx": "front_month", "emini": "emini"}
_SIDES = ("upper", "lower")


def board_metrics(board: View, products: tuple[str, ...]) -> Iterator[Metric]:
    yield from _halts(board, products)
    yield from _rules(board)
    yield from _prices(board)
    yield from _triggers(board)
    yield from _feeds(board)
    yield from _doubts(board)
    yield from _desk(board)


def _points(text: str | None) -> float:
    return UNKNOWN if text is None else float(text)


def _seconds(start: str | None, end: str | None) -> float:
    return (parse_ts(end) - parse_ts(start)) / SECOND if start and end else UNKNOWN


def _halts(board: View, configured: tuple[str, ...]) -> Iterator[Metric]:
    statuses = {each["product"]: each for each in board.get("products", ())}
    products = dict.fromkeys((*configured, *statuses))
    yield gauge(
        "product_state",
        "1 for the state that the product is in. All are 0 while that is not known.",
        {(product, each["state"]): 1 for product, each in statuses.items()},
        product=products,
        state=("trading", "halted", "closed"),
    )
    yield gauge(
        "halted",
        "1 while the rule holds the product halted.",
        {(name, hold["rule"]): 1 for name, each in statuses.items() for hold in each["holds"]},
        product=products,
        rule=HOLD_RULES,
    )
    ends = {name: [hold["until"] for hold in each["holds"]] for name, each in statuses.items()}
    yield gauge(
        "halt_remaining_seconds",
        "Until the product's last hold ends. NaN if it has none, or one with no known end.",
        {name: _seconds(board["now"], max(ts)) for name, ts in ends.items() if ts and all(ts)},
        UNKNOWN,
        product=products,
    )


def _rules(board: View) -> Iterator[Metric]:
    yield single(
        "clock_timestamp_seconds",
        "The engine's clock, as last committed.",
        parse_ts(board["now"]) / SECOND if board else UNKNOWN,
    )
    yield gauge(
        "session_period",
        "1 for the period of the session that the engine's clock is in.",
        {board["session"]["period"]: 1} if board else {},
        period=(EXTENDED, REGULAR, "closed"),
    )
    for flag, text in (
        ("armed", "1 if the rule's trigger would be acted on now."),
        ("blind", "1 if the rule applies now, but lacks the data to be judged."),
    ):
        flags = {each["rule"]: each[flag] for each in board.get("rules", ())}
        yield gauge(f"rule_{flag}", text, flags, rule=_AUTOMATIC_RULES)
    yield gauge(
        "reference_missing",
        "1 if this reference data is lacking, and is needed now or soon.",
        {
            alert["evidence"].get("missing"): 1
            for alert in board.get("alerts", ())
            if alert["kind"] == "missing_reference" and alert["active"]
        },
        data=("settlement", "index_close", "emini_limits", "emini_quotes"),
    )


def _prices(board: View) -> Iterator[Metric]:
    front, emini, index = (board.get(part, {}) for part in (*_QUOTED.values(), "index"))
    prices = gauge("price_points", "The latest price or index value.", {}, feed=(), kind=())
    for feed, part, kinds in (
        ("vx", front, ("bid", "ask", "settlement")),
        ("emini", emini, ("bid", "ask")),
        ("index", index, ("value", "prior_close")),
    ):
        for kind in kinds:
            prices.add_metric((feed, kind), _points(part.get(kind)))
    yield prices
    yield gauge(
        "threshold_points",
        "The move from the settlement that triggers the rule.",
        dict(zip(PRICE_MOVES, map(_points, front.get("thresholds", ())), strict=False)),
        UNKNOWN,
        rule=PRICE_MOVES,
    )
    contracts = gauge(
        "contract_info", "The contract that the prices are of.", {}, feed=(), symbol=()
    )
    for feed, part_name in _QUOTED.items() if board else ():
        contracts.add_metric((feed, board[part_name]["symbol"]), 1)
    yield contracts


def _triggers(board: View) -> Iterator[Metric]:
    for name, text, lead in (
        ("price", "The price at which the trigger is reached.", ""),
        ("distance", "How far the market is from the trigger; negative once past it.", "to_"),
    ):
        family = gauge(f"trigger_{name}_points", text, {}, feed=(), trigger=())
        for feed, part in _QUOTED.items():
            for side in _SIDES:
                family.add_metric((feed, side), _points(board.get(part, {}).get(lead + side)))
        levels = dict(zip(LEVELS, board.get("index", {}).get(f"{lead}levels", ()), strict=False))
        for level in LEVELS:
            family.add_metric(("index", level), _points(levels.get(level)))
        yield family


def _feeds(board: View) -> Iterator[Metric]:
    feeds = {each["feed"]: each for each in board.get("feeds", ())}
    yield gauge(
        "feed_age_seconds",
        "Since the stamp of the feed's latest event, on the engine's clock.",
        # An index bar is stamped with its end, which may be ahead of the clock.
        {
            feed: max(0, _seconds(each["last_event"], board["now"]))
            for feed, each in feeds.items()
            if each["last_event"]
        },
        UNKNOWN,
        feed=WATCHED,
    )
    for flag, text in (
        ("expected", "1 while the feed should be live."),
        ("stale", "1 if the feed should be live, and has been silent for too long."),
    ):
        flags = {feed: each[flag] for feed, each in feeds.items()}
        yield gauge(f"feed_{flag}", text, flags, feed=WATCHED)


def _doubts(board: View) -> Iterator[Metric]:
    yield single(
        "suspect_values",
        "Instruments whose latest value is out of scale with its reference.",
        len(board.get("suspect", ())),
    )
    # A gauge, because the count passes from one instance to another with the leadership.
    reasons = ("no_market", "out_of_scale", "superseded")
    yield gauge(
        "doubtful_events",
        "Events so far that could not be taken as they came.",
        {reason: board[f"{reason}_events"] for reason in reasons} if board else {},
        UNKNOWN,
        reason=reasons,
    )
    yield gauge(
        "voided_today",
        "Firings of the rule that the Help Desk has voided this Business Day.",
        Counter(void["rule"] for void in board.get("voids", ())),
        rule=(*PRICE_MOVES, EMINI_LIMIT, *LEVELS),
    )


def _desk(board: View) -> Iterator[Metric]:
    waiting = [alert for alert in board.get("alerts", ()) if alert["open"]]
    unseen = [alert for alert in waiting if not alert["acknowledged"]]
    for name, text, alerts in (
        ("open_alerts", "Alerts that are still active, or not acknowledged.", waiting),
        ("unacknowledged_alerts", "Open alerts that nobody has acknowledged.", unseen),
    ):
        yield gauge(name, text, Counter(each["severity"] for each in alerts), severity=SEVERITIES)
    yield single(
        "unacknowledged_halt_age_seconds",
        "The age of the oldest halt alert that nobody has acknowledged, or 0.",
        max((_seconds(a["ts"], board["now"]) for a in unseen if a["kind"] == "halt"), default=0),
    )
    yield single(
        "open_findings",
        "Surveillance findings that have no disposition.",
        board.get("findings", {}).get("open", 0),
    )
    yield single(
        "proposed_halts",
        "Triggers that await the Help Desk's confirmation.",
        len(board.get("proposals", ())),
    )
