"""Brings what an earlier release stored in a checkpoint up to today's format."""

from typing import Any

Stored = dict[str, Any]


def header_from_1(header: Stored) -> None:
    _rename(header, hindrance="failed_check")


def state_from_1(state: Stored) -> None:
    _rename(state, settled_in_at="grace_ends_at", early_reports="early_alerts")
    _rename(state["day"], told="alerted")
    _rename(state["emini"], reports_states="sends_states")
    for alert in state["alerts"].values():
        _rename(alert, nudges="repeats", next_nudge="next_repeat")
    for venue in state["surveillance"]["venues"].values():
        _rename(venue, reports="statuses", told="alerted")


def _rename(stored: Stored, **names: str) -> None:
    for old, new in names.items():
        if old in stored:
            stored[new] = stored.pop(old)
