"""`haltmon check`."""

import json
import time
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.calendar import HolidayFileOption
from monitor.cli.common import (
    INCOMPLETE,
    ConfigOption,
    JsonOption,
    KafkaOption,
    MqttOption,
    PrefixOption,
    RulesOption,
    date_from,
    run_async,
    settings_from,
)
from monitor.cli.terminal import printable
from monitor.daemon.check import FAIL, OK, Result

if TYPE_CHECKING:
    from monitor.config.settings import Settings


def check(
    config: ConfigOption = None,
    kafka: KafkaOption = None,
    prefix: PrefixOption = None,
    rules: RulesOption = None,
    mqtt: MqttOption = None,
    holiday_file: HolidayFileOption = None,
    day: Annotated[
        str | None,
        typer.Option("--date", metavar="DATE", help="The default is the current Business Day."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Test the configuration, connections, topics and reference data. It writes nothing."""
    settings = settings_from(
        config, kafka=kafka, prefix=prefix, rules=rules, mqtt=mqtt, holiday_file=holiday_file
    )
    results = run_async(_results(settings, date_from(day) if day else None))
    for result in results:
        line = printable(f"{result.outcome:<5}{result.subject}: {result.detail}")
        print(json.dumps(result._asdict()) if as_json else line)
    if any(result.outcome == FAIL for result in results):
        raise typer.Exit(INCOMPLETE)


async def _results(settings: "Settings", day: date | None) -> list[Result]:
    from monitor.daemon.check.policy import check_policy
    from monitor.daemon.check.reference import check_reference
    from monitor.daemon.check.topics import check_topics
    from monitor.log.base import LogError
    from monitor.log.connect import open_log
    from monitor.market.calendar import Calendar
    from monitor.market.times import in_chicago
    from monitor.notify import check_destinations

    calendar = Calendar(settings.policy.calendar)
    session = calendar.session(day) if day else calendar.session_at(time.time_ns())
    detail = f"{settings.policy.rules}, {settings.clock} clock, Business Day {session.day}"
    today = day or in_chicago(time.time_ns()).date()
    results = [Result(OK, "configuration", detail), *check_policy(settings, today)]
    subject = "Kafka" if settings.kafka.address else "embedded log"
    try:
        async with open_log(settings, create=False) as log:
            # A writer without a name fences nobody, and shows that transactions work.
            async with log.writer():
                results.append(Result(OK, subject, settings.kafka.address or "opened"))
            if settings.kafka.address:
                results += await check_topics(settings)
            results += await check_reference(settings, log, session)
    except LogError as error:
        results.append(Result(FAIL, subject, str(error)))
    for name, problem in await check_destinations(settings):
        results.append(Result(FAIL, name, problem) if problem else Result(OK, name, "reached"))
    return results
