"""How alerts speak of holds."""

from collections.abc import Iterable

from monitor.engine.alert_state import Alert
from monitor.engine.context import Context
from monitor.engine.state import Hold
from monitor.market.times import NEVER, clock_text, in_chicago, optional_ts_text


def product_names(holds: Iterable[Hold]) -> str:
    first, *others = (hold.product for hold in holds)
    if len(others) > 2:
        return f"{first} and {len(others)} other products"
    return ", ".join([first, *others])


def time_text(ts: int, now: int) -> str:
    """With its date, unless that is today's."""
    day = in_chicago(ts).date()
    return clock_text(ts) + ("" if day == in_chicago(now).date() else f" on {day}")


def until_text(until: int | None, now: int) -> str:
    return "" if until is None else f" until {time_text(until, now)}"


def follow_holds(context: Context, alert: Alert) -> None:
    """Give a halt's alert the present end of its holds, which the desk may have moved."""
    rule, products = alert.evidence.get("rule"), alert.evidence.get("products", ())
    by_end: dict[int | None, list[Hold]] = {}
    for hold in context.state.holds:
        if hold.rule == rule and hold.product in products:
            end = None if context.policy.desk.resume.is_manual(hold.rule) else hold.until
            by_end.setdefault(end, []).append(hold)
            reason = hold.trigger.reason
    standing = {optional_ts_text(end): len(holds) for end, holds in by_end.items()}
    is_as_told = standing == {alert.evidence.get("until"): len(products)}
    # One that told of several ends must be put right when they meet again.
    if not standing or (is_as_told and ";" not in alert.text.partition(": ")[0]):
        return
    text = "; ".join(
        f"{product_names(holds)} halted{until_text(end, context.now)}"
        for end, holds in by_end.items()
    )
    until = optional_ts_text(max(by_end, key=lambda end: end or NEVER))
    if (alert.text, alert.evidence.get("until")) != (f"{text}: {reason}", until):
        alert.text, alert.evidence = f"{text}: {reason}", {**alert.evidence, "until": until}
