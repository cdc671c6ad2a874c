"""Takes a command: checks the authority for it, carries it out once, and records the outcome."""

import json

from monitor.engine.alerts.queue import WARNING, AlertQueue
from monitor.engine.context import Context, stable_id
from monitor.engine.desk.actions import HANDLERS, LEAST_ROLE, Handlers, is_market_action
from monitor.engine.desk.alert_actions import AlertActions
from monitor.engine.desk.authority import outranks
from monitor.engine.desk.halt_actions import HaltActions
from monitor.engine.desk.handover import HandoverActions
from monitor.engine.desk.parameter_actions import ParameterActions
from monitor.engine.desk.reference_actions import ReferenceActions
from monitor.engine.desk.request import Request
from monitor.engine.desk.voids import Voids
from monitor.engine.records import CommandResult
from monitor.engine.rules.rulebook import Rulebook
from monitor.engine.rulesets import LEVELS, MANUAL
from monitor.engine.surveillance.checks import Surveillance
from monitor.market.errors import InvalidInput, shown
from monitor.market.events import Command
from monitor.market.origin import origin_fields
from monitor.market.times import ts_text

REMEMBERED_COMMANDS = 1000
_MESSAGE_CHARS = 300


class Desk:
    def __init__(
        self, context: Context, alerts: AlertQueue, rules: Rulebook, surveillance: Surveillance
    ) -> None:
        self._context = context
        self._alerts = alerts
        self._roots = context.policy.roots
        self._handlers = Handlers(
            AlertActions(context, alerts),
            HaltActions(context, rules),
            Voids(context, rules),
            ParameterActions(context, rules, surveillance),
            ReferenceActions(context, rules),
            HandoverActions(context),
        )

    def take(self, command: Command) -> None:
        request, outcomes = Request(command, self._roots), self._context.state.commands
        # With its content, so that a reused id is never answered with another command's outcome.
        content = json.dumps(command.arguments, sort_keys=True)
        key = stable_id(command.user, command.id, command.action, content)
        is_retry = command.id is not None and key in outcomes
        applied, message = outcomes[key] if is_retry else self._carry_out(request)
        if command.id is not None:
            outcomes[key] = applied, message[:_MESSAGE_CHARS]
            if len(outcomes) > REMEMBERED_COMMANDS:
                del outcomes[next(iter(outcomes))]
        self._context.emit(
            CommandResult(
                type="command_result",
                id=stable_id(key, command.ts, command.action, message, is_retry),
                ts=ts_text(self._context.now),
                business_day=self._context.business_day,
                rule_set=self._context.rule_set.name,
                command=command.id,
                applied=applied,
                duplicate=is_retry,
                message=message,
                user=command.user,
                role=command.role,
                action=command.action,
                reason=request.values.get("reason"),
                arguments=request.arguments,
                origin=origin_fields(command.origin),
            )
        )

    def _carry_out(self, request: Request) -> tuple[bool, str]:
        command = request.command
        who = f"{command.user} ({command.role})"
        try:
            self._authorise(request)
            done = HANDLERS[command.action](self._handlers)(request)
        except InvalidInput as refusal:
            text = f"Refused {shown(command.action)} from {who}: {refusal}"
            evidence = {**request.evidence, "refusal": str(refusal)}
            self._alerts.announce("command_refused", WARNING, text, evidence)
            return False, str(refusal)
        consequence = request.consequence and f". {request.consequence}"
        if is_market_action(command.action):
            rule = (
                LEVELS[0] if command.action == "set_levels" else request.details.get("rule", MANUAL)
            )
            self._alerts.announce(
                "discretion",
                WARNING,
                f"{who} {done}: {request.words('reason')}{consequence}",
                request.evidence,
                citation=self._context.rule_set.citation(rule, by_desk=True),
            )
        return True, done + consequence

    def _authorise(self, request: Request) -> None:
        action, role = request.command.action, request.command.role
        if action not in LEAST_ROLE:
            raise InvalidInput(f"unknown action; the actions are {', '.join(LEAST_ROLE)}")
        if not outranks(role, LEAST_ROLE[action]):
            raise InvalidInput(f"{action} needs the role {LEAST_ROLE[action]} or above")
        if is_market_action(action):
            if not request.words("reason"):
                raise InvalidInput(f"{action} needs a reason")
            if request.ts < self._context.previous_session.start:
                raise InvalidInput("the command is from a Business Day that is long over")
