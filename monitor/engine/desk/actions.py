"""The desk's commands, each declared once: its name, who may give it, its handler and arguments.

The engine, the API, the console's forms and `haltmon desk` all come from this table. The handler
alone judges an argument's value.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from monitor.engine.desk.alert_actions import DISPOSITIONS, NOTICE_SUBJECTS, AlertActions
from monitor.engine.desk.authority import DIRECTOR, SENIOR, STAFF
from monitor.engine.desk.halt_actions import HaltActions
from monitor.engine.desk.handover import HandoverActions
from monitor.engine.desk.parameter_actions import ParameterActions
from monitor.engine.desk.reference_actions import ReferenceActions
from monitor.engine.desk.request import Request
from monitor.engine.desk.voids import VOIDABLE, Voids
from monitor.engine.rulesets import EMINI_LIMIT, HOLD_RULES, PRICE_MOVE


@dataclass(frozen=True)
class Argument:
    name: str
    hint: str
    required: bool = False
    type: Literal["text", "number", "date", "flag", "list", "json"] = "text"
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Action:
    action: str
    title: str
    role: str
    market_action: bool
    arguments: tuple[Argument, ...]


class Handlers(NamedTuple):
    alerts: AlertActions
    halts: HaltActions
    voids: Voids
    parameters: ParameterActions
    references: ReferenceActions
    handover: HandoverActions


# Picks the method that carries a command out and returns what it did.
Handler = Callable[[Handlers], Callable[[Request], str]]
_Row = tuple[Action, Handler]


def _routine(name: str, title: str, role: str, handler: Handler, *arguments: Argument) -> _Row:
    return Action(name, title, role, False, arguments), handler


def _market(name: str, title: str, role: str, handler: Handler, *arguments: Argument) -> _Row:
    """A command that can change a decision. It needs a reason, and alerts the whole desk."""
    reason = Argument("reason", "Why. It goes on record, and the desk is told", True)
    return Action(name, title, role, True, (*arguments, reason)), handler


def _number(name: str, hint: str, required: bool = False) -> Argument:
    return Argument(name, hint, required, "number")


_ALERT = Argument("alert", "The alert's id", True)
_REMARK = Argument("text", "A remark for the record")
_PRODUCT = Argument("product", "A product's code, or all. The default is VX")
_DATE = Argument("date", "The default is the day whose price the rules are using", type="date")
_WAIVABLE = Argument("rule", "Rule 417A cannot be waived", True, choices=(PRICE_MOVE, EMINI_LIMIT))
_PROPOSED = replace(_WAIVABLE, hint="Needed if two halts are proposed", required=False)

_DAY = Argument(
    "business_day", "Today's date, the default, or the next Business Day's", type="date"
)
_HOLDS = Argument(
    "holds", "The versions of the holds that you saw, with commas between", type="list"
)


def _force(role: str) -> Argument:
    return Argument("force", f"Take it even if it is out of scale. Needs a {role}", type="flag")


_TABLE = (
    _routine(
        "ack",
        "Acknowledge an alert",
        STAFF,
        lambda desk: desk.alerts.ack,
        replace(_ALERT, required=False),
        Argument("alerts", "In place of alert: several ids, with commas between", type="list"),
        _REMARK,
    ),
    _routine(
        "unack",
        "Take back an acknowledgement",
        STAFF,
        lambda desk: desk.alerts.unack,
        _ALERT,
        _REMARK,
    ),
    _routine(
        "note",
        "Add a note to an alert",
        STAFF,
        lambda desk: desk.alerts.note,
        _ALERT,
        Argument("text", "The note", True),
    ),
    _routine(
        "shelve",
        "Shelve an alert",
        STAFF,
        lambda desk: desk.alerts.shelve,
        _ALERT,
        _number("minutes", "Up to 1,440", True),
        _REMARK,
    ),
    _routine("unshelve", "Unshelve an alert", STAFF, lambda desk: desk.alerts.unshelve, _ALERT),
    _routine(
        "disposition",
        "Record a finding's disposition",
        STAFF,
        lambda desk: desk.alerts.disposition,
        replace(_ALERT, required=False),
        Argument("finding", "In place of alert: the id of a finding that was counted into one"),
        Argument("findings", "Or several findings' ids, with commas between", type="list"),
        Argument("kind", "Or every finding of this kind that has no disposition"),
        _number("count", "With kind: refuse unless there are exactly this many"),
        Argument(
            "disposition",
            "Busted, adjusted and cancelled also send a notice",
            True,
            choices=tuple(DISPOSITIONS),
        ),
        _REMARK,
    ),
    _routine(
        "notice",
        "Send a notice",
        STAFF,
        lambda desk: desk.alerts.notice,
        Argument("subject", "The default is general", choices=tuple(NOTICE_SUBJECTS)),
        Argument("text", "What the notice says", True),
        Argument("loss_at", "For Rule 419(c): when the loss was, in RFC 3339. The default is now"),
    ),
    _routine(
        "pin",
        "Pin a note for the next shift",
        STAFF,
        lambda desk: desk.handover.pin,
        Argument("text", "The note", True),
    ),
    _routine(
        "unpin",
        "Withdraw a pinned note",
        STAFF,
        lambda desk: desk.handover.unpin,
        Argument("note", "The note's id, such as n3", True),
    ),
    _routine(
        "take_over",
        "Take over the shift and its notes",
        STAFF,
        lambda desk: desk.handover.take_over,
        Argument("notes", "The ids of the notes that you read. The default is all", type="list"),
        _REMARK,
    ),
    _market(
        "set_settlement",
        "Enter or correct a settlement",
        STAFF,
        lambda desk: desk.references.set_settlement,
        Argument("symbol", "Such as VX/Z5", True),
        _number("price", "The settlement price", True),
        _DATE,
        _force(SENIOR),
    ),
    _market(
        "set_close",
        "Enter or correct the S&P 500 close",
        STAFF,
        lambda desk: desk.references.set_close,
        _number("value", "The closing value", True),
        _DATE,
        _force(DIRECTOR),
    ),
    _market(
        "halt",
        "Halt trading",
        SENIOR,
        lambda desk: desk.halts.halt,
        _PRODUCT,
        _number("minutes", "Without it, until resumed"),
    ),
    _market(
        "resume",
        "Resume trading",
        SENIOR,
        lambda desk: desk.halts.resume,
        _PRODUCT,
        Argument("rule", "Lifts this hold alone. The default is all", choices=HOLD_RULES),
        _HOLDS,
    ),
    _market(
        "extend",
        "Extend a halt",
        SENIOR,
        lambda desk: desk.halts.extend,
        _PRODUCT,
        _number("minutes", "Added to the hold's end", True),
        Argument("rule", "Needed if the product has several holds", choices=tuple(HOLD_RULES)),
        _HOLDS,
    ),
    _market(
        "void",
        "Void a false trigger",
        SENIOR,
        lambda desk: desk.voids.void,
        Argument("rule", "A level needs a director", True, choices=VOIDABLE),
        _HOLDS,
    ),
    _market(
        "waive",
        "Waive a rule for the Business Day",
        SENIOR,
        lambda desk: desk.halts.waive,
        _WAIVABLE,
        _DAY,
    ),
    _market(
        "restore",
        "Restore a waived rule",
        SENIOR,
        lambda desk: desk.halts.restore,
        _WAIVABLE,
        _DAY,
    ),
    _market(
        "set_thresholds",
        "Change the price-move thresholds",
        SENIOR,
        lambda desk: desk.parameters.set_thresholds,
        _number("first", "Points from the settlement"),
        _number("second", "Points from the settlement"),
        _DAY,
    ),
    _market(
        "set_price_limits",
        "Change or drop the price limits",
        SENIOR,
        lambda desk: desk.parameters.set_price_limits,
        _number("above", "Percent above the settlement"),
        _number("below", "Percent below the settlement"),
        Argument("on", "False drops the limits. True brings them back", type="flag"),
        _DAY,
    ),
    _market(
        "confirm", "Confirm a proposed halt", SENIOR, lambda desk: desk.halts.confirm, _PROPOSED
    ),
    _market(
        "decline",
        "Decline a proposed halt",
        SENIOR,
        lambda desk: desk.halts.decline,
        _PROPOSED,
        Argument("void", "The trigger was false: give back what it used up", type="flag"),
    ),
    _market(
        "set_hours",
        "Change the Business Day's hours",
        SENIOR,
        lambda desk: desk.parameters.set_hours,
        Argument("regular", "Chicago time, such as 08:30-12:15, or none"),
        Argument("extended", "Such as eve 17:00-08:30, with commas between, or none", type="list"),
        _DAY,
    ),
    _market(
        "fast_market",
        "Declare or end a fast market",
        SENIOR,
        lambda desk: desk.parameters.fast_market,
        _PRODUCT,
        Argument("on", "True, the default, declares one. False ends it", type="flag"),
        _DAY,
    ),
    _market(
        "set_reasonability",
        "Change the price reasonability amounts",
        SENIOR,
        lambda desk: desk.parameters.set_reasonability,
        _number("amount", "One amount for all prices"),
        Argument("bands", 'Or such as [{"up_to": 20, "amount": 1.5}, {"amount": 4}]', type="json"),
        _DAY,
    ),
    _market(
        "set_levels",
        "Replace the market decline levels",
        DIRECTOR,
        lambda desk: desk.references.set_levels,
        *(_number(f"level{level}", "An S&P 500 value", True) for level in (1, 2, 3)),
        _force(DIRECTOR),
        _DAY,
    ),
)

ACTIONS = tuple(action for action, _ in _TABLE)
HANDLERS = {action.action: handler for action, handler in _TABLE}
LEAST_ROLE = {action.action: action.role for action in ACTIONS}


def is_market_action(name: str) -> bool:
    return any(action.market_action for action in ACTIONS if action.action == name)
