"""Brings what an earlier release stored in a checkpoint up to today's format."""

from datetime import date
from typing import Any

from monitor.engine.rules.blindness import missing_key
from monitor.engine.rulesets import EMINI_LIMIT, LEVELS, PRICE_MOVES
from monitor.market.calendar import Calendar, Expiries
from monitor.market.symbols import VX, contract_of
from monitor.market.times import NEVER

Stored = dict[str, Any]


def header_from_1(header: Stored) -> None:
    _rename(header, hindrance="failed_check")


def state_from_1(state: Stored, header: Stored) -> None:
    _rename(state, settled_in_at="grace_ends_at", early_reports="early_alerts")
    _rename(state["day"], told="alerted")
    _rename(state["emini"], reports_states="sends_states")
    for alert in state["alerts"].values():
        _rename(alert, nudges="repeats", next_nudge="next_repeat")
    for venue in state["surveillance"]["venues"].values():
        _rename(venue, reports="statuses", told="alerted")
    statuses = state["surveillance"]["venues"].get(VX, {}).get("statuses", ())
    state["vx_trading"] = [(ts, status == "trading") for ts, status in statuses]
    state["stale_alerts"] = dict.fromkeys(state["stale_feeds"], "warning")
    # Version 1 took a crossed quote for a market.
    state["quotes"] = {
        s: quote for s, quote in state["quotes"].items() if not 0 < quote[3] < quote[2]
    }
    _mark_the_desks_prices(state, header.get("feeds", {}))
    _name_the_primary(state)
    _list_firings(state)
    _rekey_missing(state)


def _rekey_missing(state: Stored) -> None:
    """Version 1 knew a `missing_reference` alert by its text. It must not be raised again."""
    keys = {}
    for alert in state["alerts"].values():
        if alert["key"] in state["missing"]:
            rule, symbol = alert["evidence"]["rule"], alert["evidence"].get("symbol")
            keys[alert["key"]] = alert["key"] = missing_key(state["day"]["date"], rule, symbol)
    state["missing"] = list(keys.values())


def _mark_the_desks_prices(state: Stored, feeds: dict[str, str]) -> None:
    settlements = (each for held in state["settlements"].values() for each in held.values())
    for price in (*settlements, *state["closes"].values()):
        price["by_desk"] = feeds.get(price["origin"][0]) == "commands"


def _name_the_primary(state: Stored) -> None:
    """Version 1 kept what came without a symbol under the key "primary"."""
    emini, expiries, now = state["emini"], Expiries(Calendar()), state["now"]
    for reading in emini["readings"].values():
        reading["from_book"] = "low_limit" in reading["evidence"]
    if "primary" in emini["readings"] or "primary" in emini["limits"]:
        primary = (emini["named_primary"] or {}).get("symbol")
        if primary is None or now >= expiries.emini_expires(contract_of(primary)):
            primary = expiries.customary_emini(now).symbol
        emini["readings"].get("primary", {})["unnamed"] = True
        for held in (emini["readings"], emini["limits"]):
            _rename(held, primary=primary)
    readings = emini["readings"].items()
    emini["sent_at"] = {symbol: each["ts"] for symbol, each in readings if not each["from_book"]}


def _list_firings(state: Stored) -> None:
    """Version 1 counted what was used up. A void needs to know which firing used it."""
    day, now = state["day"], state["now"]
    off_at, deepest = day.pop("price_move_off_at"), day.pop("deepest_level")
    used = [*PRICE_MOVES[: day.pop("price_moves_used")], *LEVELS[:deepest]]
    began = Calendar().previous_session(date.fromisoformat(day["date"])).end if used else 0
    today = [hold for hold in (*state["lifted"], *state["holds"]) if hold["since"] >= began]
    # Of a level's holds on several products, the one that ended first.
    today.sort(key=lambda hold: hold["lifted_at"] or NEVER, reverse=True)
    holds = {hold["trigger"]["rule"]: hold for hold in today}
    day["firings"] = []
    for rule in used:
        # A level with no hold of its own was spent by a deeper one.
        if (hold := holds.get(rule)) is None and rule in LEVELS[: deepest - 1]:
            continue
        firing = {"rule": rule, "ts": began, "acted_at": began}
        if hold:
            firing |= {"ts": hold["trigger"]["ts"], "acted_at": hold["since"]}
            if rule in LEVELS and (hold["lifted_at"] or NEVER) < hold["rule_until"]:
                firing["ended_at"] = hold["lifted_at"]
        day["firings"].append(firing)
    if off_at is not None:
        ended_at = None if state["emini"]["answer"] else now
        day["firings"].append(
            {"rule": EMINI_LIMIT, "ts": off_at, "acted_at": off_at, "ended_at": ended_at}
        )


def _rename(stored: Stored, **names: str) -> None:
    for old, new in names.items():
        if old in stored:
            stored[new] = stored.pop(old)
