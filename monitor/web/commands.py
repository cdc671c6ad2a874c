"""The routes that list the desk's commands, try one and take one."""

import asyncio
import time
import uuid
from dataclasses import asdict
from typing import cast

from fastapi import APIRouter, HTTPException, Request, Response

from monitor.daemon.instance import Instance
from monitor.engine.context import Record
from monitor.engine.desk.actions import ACTIONS, LEAST_ROLE, Action
from monitor.engine.desk.authority import outranks
from monitor.engine.dry_run import DryRun, dry_run
from monitor.log.base import LogError
from monitor.market.errors import InvalidInput
from monitor.market.events import Command as CommandEvent
from monitor.market.reading import read_event
from monitor.web.access.callers import Caller, caller_of
from monitor.web.schemas import Command, Outcome, json_response, problems
from monitor.web.throttle import Throttle

_RETRY = "send it again with the same id to learn the outcome"
# The one refusal of authority that depends on the holds, so that only the engine can make it.
_DIRECTOR_ONLY = "only a director may"
# A dry run is followed by a rest this many times its length, since the engine shares the thread.
_REST = 4
_OUTCOMES = {
    200: "Applied",
    202: "In the log, and not yet carried out or refused",
    403: "Refused: beyond the caller's role",
    409: "Refused: the message says why",
    503: "The log cannot be reached, and may or may not hold the command",
}


class Commands:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        # Each raises an alert, so without a limit a viewer could fill the queue.
        self._beyond_role = Throttle(1 / 10, 60, "too many commands beyond your role")
        self._dry_runs = Throttle(5, 50, "too many dry runs")
        self._one_dry_run = asyncio.Lock()
        self._rested_at = 0.0

    async def try_out(self, caller: Caller, command: Command) -> DryRun:
        """On a copy of the state as last committed. Nothing reaches the log."""
        self._dry_runs.take(caller.user)
        instance = self._instance
        async with self._one_dry_run:
            await asyncio.sleep(max(0, self._rested_at - time.monotonic()))
            started, checkpoint = time.monotonic(), instance.view.checkpoint
            if checkpoint is None or instance.view.engine() is None:
                raise HTTPException(503, "the state is not known yet")
            if problem := instance.problem():
                raise HTTPException(503, f"the state may be out of date: {problem}")
            envelope = {"user": caller.user, "role": caller.role, "action": command.action}
            fields = {"type": "command", "ts": instance.now(), **envelope}
            event = cast("CommandEvent", read_event((command.model_extra or {}) | fields))
            answer = dry_run(checkpoint.engine(), event)
            self._rested_at = time.monotonic() + _REST * (time.monotonic() - started)
        return answer

    async def send(self, caller: Caller, command: Command) -> tuple[int, Outcome]:
        action, command_id = command.action.lower(), command.id or uuid.uuid4().hex
        arguments = command.model_extra or {}
        least = LEAST_ROLE.get(action)
        forbidden = least is not None and not outranks(caller.role, least)
        if forbidden or not outranks(caller.role, LEAST_ROLE["ack"]):
            self._beyond_role.take(caller.user)
        try:
            result = await self._instance.submit(
                caller.user, caller.role, action, arguments, command_id
            )
            status, message = 202, f"no instance has answered yet; {_RETRY}"
        except InvalidInput as error:
            raise HTTPException(422, str(error)) from None
        except LogError as error:
            result, status, message = None, 503, f"{error}; {_RETRY}"
        if result is not None:
            return _answered(command_id, result, forbidden)
        if forbidden:
            message = f"{action} needs the role {least} or above"
            return 403, Outcome(id=command_id, outcome="refused", message=message)
        return status, Outcome(id=command_id, outcome="unknown", message=message)


def _answered(command_id: str, result: Record, forbidden: bool) -> tuple[int, Outcome]:
    applied, message = result["applied"], result["message"]
    status = 200 if applied else 403 if forbidden or message.startswith(_DIRECTOR_ONLY) else 409
    return status, Outcome(
        id=command_id,
        outcome="applied" if applied else "refused",
        message=message,
        duplicate=result["duplicate"],
    )


def command_routes(instance: Instance) -> APIRouter:
    router, commands = APIRouter(tags=["commands"]), Commands(instance)
    listed = [asdict(action) for action in ACTIONS]
    outcomes = {code: {"model": Outcome, "description": text} for code, text in _OUTCOMES.items()}

    @router.get("/commands", response_model=list[Action])
    async def list_commands() -> Response:
        """Each action, with its arguments and the least role that may give it."""
        return json_response(listed)

    @router.post("/commands", responses=problems(413, 422) | outcomes)
    async def give_command(command: Command, request: Request) -> Response:
        """Put a command in the log and wait for its outcome. A refusal is on record too."""
        if "dry_run" in (command.model_extra or {}) or "dry_run" in request.query_params:
            raise InvalidInput("nothing was done: send a dry run to commands/dry-run")
        status, outcome = await commands.send(caller_of(request), command)
        return json_response(outcome.model_dump(), status)

    @router.post("/commands/dry-run", response_model=DryRun, responses=problems(413, 422, 503))
    async def try_command(command: Command, request: Request) -> Response:
        """What a command would change, and what would follow. Nothing is done or recorded."""
        return json_response(await commands.try_out(caller_of(request), command))

    return router
