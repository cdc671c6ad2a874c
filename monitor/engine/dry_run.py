"""What a command would do, found by giving it to a spare engine and comparing before and after."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from monitor.engine.board import board
from monitor.engine.context import Record
from monitor.engine.core import Engine
from monitor.engine.desk.actions import ACTIONS, is_market_action
from monitor.engine.desk.authority import ROLES, outranks
from monitor.engine.desk.halt_actions import products_named
from monitor.engine.desk.request import Request
from monitor.engine.records import Decision, is_alert, is_decision
from monitor.engine.rules.market_decline import USED_UP
from monitor.engine.rules.price_limits import DROPPED
from monitor.engine.state import Day
from monitor.market.errors import InvalidInput
from monitor.market.events import Command
from monitor.market.prices import BEYOND, Price, price_text
from monitor.market.symbols import label
from monitor.market.times import clock_text, in_chicago, parse_ts

_NONE = "none"
_PRODUCTS_NAMED = 3
# These only repeat the command, or its decisions.
_ECHOES = ("discretion", "halt", "release", "resume")
_ARGUMENTS = {each.action: [argument.name for argument in each.arguments] for each in ACTIONS}
# By a name and the product that it is about, if any.
_Values = dict[tuple[str, str], str]


@dataclass(frozen=True)
class Change:
    name: str
    old: str
    new: str


@dataclass(frozen=True)
class DryRun:
    """Where a higher role is all that is wanting, `changes` and `effects` are for that role."""

    would_apply: bool
    message: str
    needs_role: str | None = None
    changes: list[Change] = field(default_factory=list)
    effects: list[str] = field(default_factory=list)
    # To send as `holds`, so that the command is refused if they change first.
    holds: list[str] | None = None


def dry_run(spare: Engine, command: Command) -> DryRun:
    """This changes `spare`, so give it an engine that is then thrown away."""
    spare.advance(command.ts)
    before, holds = _values(spare), _holds(spare, command)
    result, records = _give(spare, command)
    would_apply, message, needs_role = result["applied"], result["message"], None
    # A refusal changes nothing that matters, so the same engine serves again.
    for role in (role for role in ROLES if not outranks(command.role, role)):
        if not result["applied"]:
            (result, records), needs_role = _give(spare, replace(command, role=role)), role
    if not result["applied"]:
        return DryRun(False, message, holds=holds)
    effects = list(_effects(records, spare.state.now))
    if is_market_action(command.action) and not any(map(is_decision, records)):
        effects.insert(0, "Halts and resumes nothing now")
    changes = _changes(before, _values(spare))
    return DryRun(would_apply, message, needs_role, changes, effects, holds)


def _give(engine: Engine, command: Command) -> tuple[Record, list[Record]]:
    records = engine.apply(replace(command, id=None))
    return next(each for each in records if each["type"] == "command_result"), records


def _holds(engine: Engine, command: Command) -> list[str] | None:
    arguments, holds = _ARGUMENTS.get(command.action, []), engine.state.holds
    if "holds" not in arguments:
        return None
    if "product" in arguments:
        named: Sequence[str] = ()
        with suppress(InvalidInput):
            named = products_named(Request(command, engine.context.policy.roots), engine.context)
        holds = [hold for hold in holds if hold.product in named]
    return [hold.version or hold.id for hold in holds]


def _when(ts: int, now: int) -> str:
    day = in_chicago(ts).date()
    return clock_text(ts) + ("" if day == in_chicago(now).date() else f" on {day}")


def _products(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= _PRODUCTS_NAMED else f"{len(names)} products"


def _prices(prices: Iterable[Price] | None) -> str:
    return ", ".join(map(price_text, prices or ())) or _NONE


def _values(engine: Engine) -> _Values:
    """All that a command can change, in words."""
    state, view = engine.state, board(engine)
    values = {(name, ""): value for name, value in _references(engine)}
    following = engine.context.calendar.next_business_day(state.day.date)
    for day in (state.day, state.next_day or Day(following)):
        suffix = "" if day is state.day else f" on Business Day {day.date}"
        values |= {(name + suffix, ""): value for name, value in _parameters(engine, day)}
    front = view["front_month"]
    triggers = [price for price in (front["lower"], front["upper"]) if price]
    values[f"{front['symbol']} triggers at", ""] = " and ".join(triggers) or _NONE
    values["E-mini state", ""] = view["emini"]["state"]
    values["Findings with no disposition", ""] = f"{view['findings']['open']:,}"
    for product in view["products"]:
        values["State of", product["product"]] = product["state"]
    for hold in state.holds:
        end = _when(hold.until, state.now) if hold.until else "no set end"
        end = "when a senior resumes" if hold.awaiting_desk else end
        values[f"End of the {hold.rule} hold on", hold.product] = end
    for proposal in state.proposals:
        values[f"Proposed {proposal.trigger.rule} halt", ""] = _when(proposal.deadline, state.now)
    for rule in view["rules"]:
        off = USED_UP if rule["why_not"] == USED_UP else "blind" if rule["blind"] else "off"
        values[f"Rule {rule['rule']}", ""] = "armed" if rule["armed"] else off
    return values


def _references(engine: Engine) -> Iterator[tuple[str, str]]:
    state, levels = engine.state, engine.rules.reference.levels()
    for day, settlements in state.settlements.items():
        for symbol, settlement in settlements.items():
            yield f"{label(symbol)} settlement of {day}", price_text(settlement.price)
    for day, close in state.closes.items():
        yield f"S&P 500 close of {day}", price_text(close.value)
    yield "Levels", _prices(levels.levels if levels else None)
    if state.next_day and state.next_day.levels:
        yield f"Levels on Business Day {state.next_day.date}", _prices(state.next_day.levels)
    changed = state.surveillance.desk_bands
    bands = changed[-1][1] if changed else engine.context.policy.surveillance.reasonability_bands()
    amounts = (
        price_text(amount) + ("" if up_to == BEYOND else f" up to {price_text(up_to)}")
        for up_to, amount in bands or ()
    )
    yield "Price reasonability amounts", ", then ".join(amounts) or _NONE


def _parameters(engine: Engine, day: Day) -> Iterator[tuple[str, str]]:
    yield "Thresholds", _prices(engine.rules.price_move.thresholds(day))
    lower, upper = percents = engine.rules.price_limits.percents(day)
    limits = f"{upper - 100}% above and {100 - lower}% below"
    yield "Price limits", _NONE if percents == DROPPED else limits
    hours = (
        f"{each.kind} {in_chicago(each.start):%a %H:%M} to {in_chicago(each.end):%a %H:%M}"
        for each in engine.context.session_of(day).periods
    )
    yield "Hours", ", ".join(hours)
    yield "Waived", ", ".join(day.waived) or _NONE
    yield "Fast markets", ", ".join(day.fast_markets) or _NONE


def _changes(before: _Values, after: _Values) -> list[Change]:
    """Products that change alike share a line."""
    alike: dict[Change, list[str]] = {}
    for key in after | before:
        absent = "no hold" if key[1] else _NONE
        change = Change(key[0], before.get(key, absent), after.get(key, absent))
        if change.old != change.new:
            alike.setdefault(change, []).append(key[1])
    return [
        replace(change, name=f"{change.name} {_products(products)}".strip())
        for change, products in alike.items()
    ]


def _effects(records: list[Record], now: int) -> Iterator[str]:
    alike: dict[str, list[str]] = {}
    for record in records:
        if is_decision(record):
            alike.setdefault(_wording(record, now), []).append(record["product"])
    for wording, products in alike.items():
        yield wording.format(_products(products))
    for record in records:
        if is_alert(record) and record["kind"] == "notice":
            yield f"Sends a notice: {record['text']}"
        elif is_alert(record) and record["kind"] not in _ECHOES:
            yield f"Raises an alert ({record['severity']}): {record['text']}"


def _wording(decision: Decision, now: int) -> str:
    """With {} in place of the products."""
    rule, until = decision["rule"], decision["until"]
    end = f"until {_when(parse_ts(until), now)}" if until else "with no set end"
    return {
        "halt": f"Halts {{}} now ({rule}), {end}",
        "resume": "Resumes {} now",
        "release": f"Lifts the {rule} hold on {{}}, but another hold stands",
        "extend": f"Keeps {{}} halted ({rule}) {end}",
    }[decision["action"]]
