"""The desk's commands as people meet them. The console's forms and `haltmon desk` come from this.

The engine alone judges an argument's value.
"""

from dataclasses import dataclass, replace
from typing import Literal

from monitor.engine.desk.alert_actions import DISPOSITIONS, NOTICE_SUBJECTS
from monitor.engine.desk.authority import LEAST_ROLE, is_market_action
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


def _action(name: str, title: str, *arguments: Argument) -> Action:
    if is_market_action(name):
        arguments += (Argument("reason", "Why. It goes on record, and the desk is told", True),)
    return Action(name, title, LEAST_ROLE[name], is_market_action(name), arguments)


def _number(name: str, hint: str, required: bool = False) -> Argument:
    return Argument(name, hint, required, "number")


_ALERT = Argument("alert", "The alert's id", True)
_REMARK = Argument("text", "A remark for the record")
_PRODUCT = Argument("product", "A product's code, or all. The default is VX")
_DATE = Argument("date", "The default is the day whose price the rules are using", type="date")
_WAIVABLE = Argument("rule", "Rule 417A cannot be waived", True, choices=(PRICE_MOVE, EMINI_LIMIT))
_PROPOSED = replace(_WAIVABLE, hint="Needed if two halts are proposed", required=False)

ACTIONS = (
    _action("ack", "Acknowledge an alert", _ALERT, _REMARK),
    _action("unack", "Take back an acknowledgement", _ALERT, _REMARK),
    _action("note", "Add a note to an alert", _ALERT, Argument("text", "The note", True)),
    _action("shelve", "Shelve an alert", _ALERT, _number("minutes", "Up to 1,440", True), _REMARK),
    _action("unshelve", "Unshelve an alert", _ALERT),
    _action(
        "disposition",
        "Record a finding's disposition",
        replace(_ALERT, required=False),
        Argument("finding", "In place of alert: the id of a finding that was counted into one"),
        Argument(
            "disposition",
            "Busted, adjusted and cancelled also send a notice",
            True,
            choices=tuple(DISPOSITIONS),
        ),
        _REMARK,
    ),
    _action(
        "notice",
        "Send a notice",
        Argument("subject", "The default is general", choices=tuple(NOTICE_SUBJECTS)),
        Argument("text", "What the notice says", True),
    ),
    _action(
        "set_settlement",
        "Enter or correct a settlement",
        Argument("symbol", "Such as VX/Z5", True),
        _number("price", "The settlement price", True),
        _DATE,
    ),
    _action(
        "set_close",
        "Enter or correct the S&P 500 close",
        _number("value", "The closing value", True),
        _DATE,
    ),
    _action("halt", "Halt trading", _PRODUCT, _number("minutes", "Without it, until resumed")),
    _action("resume", "Resume trading", _PRODUCT),
    _action(
        "extend",
        "Extend a halt",
        _PRODUCT,
        _number("minutes", "Added to the hold's end", True),
        Argument("rule", "Needed if the product has several holds", choices=tuple(HOLD_RULES)),
    ),
    _action("waive", "Waive a rule for the Business Day", _WAIVABLE),
    _action("restore", "Restore a waived rule", _WAIVABLE),
    _action(
        "set_thresholds",
        "Change the price-move thresholds",
        _number("first", "Points from the settlement"),
        _number("second", "Points from the settlement"),
    ),
    _action("confirm", "Confirm a proposed halt", _PROPOSED),
    _action("decline", "Decline a proposed halt", _PROPOSED),
    _action(
        "set_hours",
        "Change the Business Day's hours",
        Argument("regular", "Chicago time, such as 08:30-12:15, or none"),
        Argument("extended", "Such as eve 17:00-08:30, with commas between, or none", type="list"),
    ),
    _action(
        "fast_market",
        "Declare or end a fast market",
        _PRODUCT,
        Argument("on", "True, the default, declares one. False ends it", type="flag"),
    ),
    _action(
        "set_reasonability",
        "Change the price reasonability amounts",
        _number("amount", "One amount for all prices"),
        Argument("bands", 'Or such as [{"up_to": 20, "amount": 1.5}, {"amount": 4}]', type="json"),
    ),
    _action(
        "set_levels",
        "Replace the market decline levels",
        *(_number(f"level{level}", "An S&P 500 value", True) for level in (1, 2, 3)),
    ),
)
